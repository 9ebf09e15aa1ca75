"""A gearbox stands between a dense stream of values, and one whose beats have holes."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import count_ones, delay, gate, ones_under, or_of, reg, select, wire
from .axi import axi_stream


def beats_signature(width: int, beat: int, holes: bool = True) -> wiring.Signature:
    """Returns a stream of `beat` values.

    `tkeep` has a bit for each, and `tuser` one for the frame.
    """
    members = dict(axi_stream(width * beat, last=True, user=True).members)
    return wiring.Signature(members | ({"tkeep": Out(beat)} if holes else {}))


def pattern_signature(beat: int) -> wiring.Signature:
    """A pattern tells its reader which places of each beat of a frame hold a value."""
    return wiring.Signature({"wanted": In(beat), "last": In(1), "step": Out(1), "clear": Out(1)})


def byte_keep(keep: Value, width: int) -> Value:
    """Returns AXI's TKEEP, from one that has a bit for each value of this width."""
    return Cat(bit.replicate(width // 8) for bit in keep)


class State(enum.Enum, shape=2):  # type: ignore[call-arg]
    IDLE = 0  # no frame has begun
    WALKING = 1  # the pattern gives the frame's beats
    DRAINING = 2  # its last beats are on their way to the window
    CLOSING = 3  # the very last waits there, until TLAST has come and the length is known


class Expander(Block):
    """Spreads a dense frame over beats with holes, which it fills with zeros.

    A frame ends at TLAST. Whatever its length, a whole frame goes out, and `tuser` on its last beat
    says that the length was wrong. Words of no bytes may follow the last that has any.

    The values that a beat needs lie in at most two input words, so each beat is cut from a
    *window*: what is left of the last word, and the start of the next.
    """

    latency = 3  # from the word that completes a frame: the window, the test of length, the beat

    def __init__(self, width: int, beat: int) -> None:
        self.width = width
        self.beat = beat
        ports: Ports = {
            "i": (In(axi_stream(width * beat, last=True, keep=width >= 8)), "the dense frames"),
            "o": (Out(beats_signature(width, beat, holes=False)), "the same, spread out"),
            "pattern": (Out(pattern_signature(beat)), "where the values go"),
            "hold": (In(1), "start no new frame"),
            "busy": (Out(1), "a frame is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        pattern = self.pattern
        beat = self.beat
        low = beat.bit_length() - 1
        state = Signal(State)
        walking = wire(m, state == State.WALKING)
        closing = wire(m, state == State.CLOSING)
        ended = Signal()  # the frame's TLAST has come
        wrong = Signal()  # its length is already known to be wrong
        # A beat goes through three stages. Each of these says that one holds a beat.
        counted = Signal()
        planned = Signal()
        cut = Signal()
        offset = Signal(low)  # the next value's place in its word
        takes = Signal(reset_less=True)  # the planned beat needs a new word
        moving = wire(m, ~o.tvalid | o.tready)
        needs_word = wire(m, planned & takes & ~ended)
        advance = wire(m, moving & (i.tvalid | ~needs_word))
        m.d.comb += i.tready.eq(moving & needs_word | closing & ~ended)
        taken = wire(m, i.tvalid & i.tready)
        finish = wire(m, closing & ended & moving)

        # Two clocks ahead of the data: count the beat's values, and then plan where each is from.
        m.d.comb += [pattern.step.eq(advance), pattern.clear.eq(~walking)]
        wanted = reg(m, pattern.wanted, advance)
        last = reg(m, pattern.last, advance)
        before = [reg(m, count_ones(pattern.wanted[:j]), advance) for j in range(beat + 1)]
        total = offset + before[-1]
        sources = reg(m, Cat((offset + count)[:low] for count in before[:-1]), advance)
        left_over = reg(m, gate(~ones_under(offset, beat), offset.any()), advance)
        plan = reg(m, Cat(wanted, last), advance)
        with m.If(advance):
            m.d.sync += [counted.eq(walking), planned.eq(counted), cut.eq(planned & ~plan[-1])]
            m.d.sync += takes.eq(Mux(offset.any(), total > beat, wanted.any()))
            with m.If(counted):
                m.d.sync += offset.eq(total)
            with m.If(planned & takes & ended):
                m.d.sync += wrong.eq(1)
        with m.Elif(moving):
            m.d.sync += cut.eq(0)

        with m.If((state == State.IDLE) & i.tvalid & ~self.hold):
            m.d.sync += state.eq(State.WALKING)
        with m.If(walking & advance & pattern.last):
            m.d.sync += state.eq(State.DRAINING)
        with m.If(advance & planned & plan[-1]):
            m.d.sync += state.eq(State.CLOSING)
        with m.If(finish):
            m.d.sync += state.eq(State.IDLE)

        word = gate(i.tdata, ~ended)
        held = reg(m, i.tdata, taken)
        cutting = wire(m, advance & planned)
        window = [
            reg(m, Mux(old, *(x.word_select(j, self.width) for x in (held, word))), cutting)
            for j, old in enumerate(left_over)
        ]
        places = reg(m, Cat(sources, plan), cutting)
        values = [
            gate(select(window, places.word_select(j, low)), places[len(sources) + j])
            for j in range(beat)
        ]
        misfit = self._misfit(m, taken, closing, finish, offset)
        with m.If(taken):
            m.d.sync += ended.eq(i.tlast)
            with m.If(misfit.early):
                m.d.sync += wrong.eq(1)
        bad_length = reg(m, wrong | misfit.at_end, finish)
        with m.If(finish):
            m.d.sync += [cut.eq(1), ended.eq(0), wrong.eq(0), offset.eq(0)]
        with m.If(moving):
            m.d.sync += o.tvalid.eq(cut)
        with m.If(moving & cut):
            m.d.sync += [o.tdata.eq(Cat(values)), o.tlast.eq(places[-1])]
            m.d.sync += o.tuser.eq(places[-1] & bad_length)
        m.d.comb += self.busy.eq((state != State.IDLE) | cut | o.tvalid)
        return m

    def _misfit(
        self, m: Module, taken: Value, closing: Value, finish: Value, offset: Value
    ) -> "Misfit":
        if self.width < 8:
            return Misfit(closing, Const(0))
        keep = self.i.tkeep
        kept = Signal.like(keep, init=2 ** len(keep) - 1)  # of the last word that was needed
        with m.If(taken & ~closing):
            m.d.sync += kept.eq(keep)
        with m.If(finish):
            m.d.sync += kept.eq(kept.init)
        expected = ones_under(offset, self.beat) | (~offset.any()).replicate(self.beat)
        return Misfit(
            Mux(closing, keep.any(), ~kept.all()), kept != byte_keep(expected, self.width)
        )


class Misfit(NamedTuple):
    """This says whether the words have too many values, or too few."""

    early: Value  # as a word is taken
    at_end: Value  # once the whole frame has been planned


class Compactor(Block):
    """Closes up the holes in a frame. Only its last beat can be partial, with zeros at the top.

    Each value goes straight to its place in a word: the count of those before it, modulo the beat.
    A frame's last beat must hold a value.
    """

    latency = 5  # count, place, choose, move, and join to the values that wait

    def __init__(self, width: int, beat: int) -> None:
        self.width = width
        self.beat = beat
        ports: Ports = {
            "i": (In(beats_signature(width, beat)), "frames with holes"),
            "o": (Out(beats_signature(width, beat)), "the same without"),
            "busy": (Out(1), "a value is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        beat = self.beat
        low = self.beat.bit_length() - 1
        flushing = Signal()  # a frame's last values are a beat more
        free = wire(m, ~o.tvalid | o.tready)
        moving = wire(m, free & ~flushing)
        valid = Signal(self.latency - 1)
        filled = Signal(low)
        m.d.comb += [i.tready.eq(moving), self.busy.eq(valid.any() | flushing | o.tvalid)]

        before = [delay(m, count_ones(i.tkeep[:j]), 1, "before", moving) for j in range(beat + 1)]
        ends = delay(m, i.tlast, 1, "last", moving)
        places = [delay(m, (filled + count)[:low], 1, "place", moving) for count in before[:-1]]
        with m.If(moving):
            m.d.sync += valid.eq(Cat(i.tvalid, valid))
            with m.If(valid[0]):
                m.d.sync += filled.eq(gate(filled + before[-1], ~ends))
        kept = delay(m, i.tkeep, 2, "keep", moving)
        data = delay(m, i.tdata, 3, "data", moving)
        values = [data.word_select(j, self.width) for j in range(beat)]
        moved = []
        for place in range(beat):
            source = or_of(
                [gate(Const(j, low), kept[j] & (x == place)) for j, x in enumerate(places)]
            )
            moved.append(
                delay(m, select(values, delay(m, source, 1, "source", moving)), 1, "moved", moving)
            )

        waiting = delay(m, ones_under(filled, beat), 3, "waiting", moving)
        total = delay(m, filled + before[-1], 2, "total", moving)
        present = delay(m, ones_under(total, 2 * beat), 1, "present", moving)
        last = delay(m, ends, 3, "ends", moving)
        user = delay(m, i.tuser, 4, "user", moving)
        arrives = moving & valid[-1]
        held = [
            reg(m, value, arrives & (~waiting[j] | present[beat - 1]), "held")
            for j, value in enumerate(moved)
        ]
        rest = reg(m, present[beat:], arrives)
        keep = Mux(flushing, rest, present[:beat])
        word = [gate(Mux(waiting[j] | flushing, held[j], moved[j]), keep[j]) for j in range(beat)]
        with m.If(free):
            m.d.sync += o.tvalid.eq(flushing | valid[-1] & (present[beat - 1] | last))
            m.d.sync += flushing.eq(arrives & last & present[beat])
        with m.If(free & (flushing | valid[-1])):
            m.d.sync += [o.tdata.eq(Cat(word)), o.tkeep.eq(keep)]
            m.d.sync += o.tlast.eq(flushing | last & ~present[beat])
        with m.If(arrives):
            m.d.sync += o.tuser.eq(user)
        return m

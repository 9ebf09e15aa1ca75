"""A gearbox stands between a dense stream of values, and one whose beats have holes."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import count_ones, delay, gate, ones_under, or_of, reg, select, wire
from ..streams import stream_of, transfers, values_stream


def pattern_signature(beat: int) -> wiring.Signature:
    """A pattern tells its reader which places of each beat of a frame hold a value."""
    return wiring.Signature({"wanted": In(beat), "last": In(1), "step": Out(1), "clear": Out(1)})


def byte_keep(keep: Value, width: int) -> Value:
    """Returns AXI's TKEEP, from one that has a bit for each value of this width."""
    return Cat(bit.replicate(width // 8) for bit in keep)


class Expander(Block):
    """Spreads a dense frame over beats with holes, which it fills with zeros.

    A frame ends at `last`. Whatever its length, a whole frame goes out, and `user` on its last beat
    says that the length was wrong. Words of no bytes may follow the last that has any.

    The values that a beat needs lie in at most two input words, so each beat is cut from a
    *window*: what is left of the last word, and the start of the next.

    Parameters:
        width: the bits in a value
        beat: the values in a beat, and in an input word
    """

    latency = 3  # from the word that completes a frame: the window, the test of length, the beat

    def __init__(self, width: int, beat: int) -> None:
        self.width = width
        self.beat = beat
        keep = {"keep": width * beat // 8} if width >= 8 else {}
        ports: Ports = {
            "i": (In(stream_of(data=width * beat, **keep, last=1)), "the dense frames"),
            "o": (Out(stream_of(data=width * beat, last=1, user=1)), "the same, spread out"),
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
        idle = Signal()  # these three are high in the states of their names
        scanning = Signal()
        closing = Signal()
        ended = Signal()  # the frame's `last` has come
        wrong = Signal()  # its length is already known to be wrong
        # A beat goes through three stages. Each of these says that one holds a beat.
        counted = Signal()
        planned = Signal()
        cut = Signal()
        offset = Signal(low)  # the next value's place in its word
        takes = Signal(reset_less=True)  # the planned beat needs a new word
        moving = wire(m, ~o.valid | o.ready)
        needs_word = wire(m, planned & takes & ~ended)
        advance = wire(m, moving & (i.valid | ~needs_word))
        m.d.comb += i.ready.eq(moving & needs_word | closing & ~ended)
        taken = wire(m, transfers(i))
        finish = wire(m, closing & ended & moving)

        # Two clocks ahead of the data: count the beat's values, and then plan where each is from.
        m.d.comb += [pattern.step.eq(advance), pattern.clear.eq(~scanning)]
        wanted = reg(m, pattern.wanted, advance)
        last = reg(m, pattern.last, advance)
        before = [reg(m, count_ones(pattern.wanted[:j]), advance) for j in range(beat + 1)]
        total = offset + before[-1]
        sources = reg(m, Cat((offset + count)[:low] for count in before[:-1]), advance)
        left_over = reg(m, gate(~ones_under(offset, beat), offset.any()), advance)
        plan = reg(m, Cat(wanted, last), advance)
        plan_is_last = plan[-1]
        with m.If(advance):
            m.d.sync += [counted.eq(scanning), planned.eq(counted), cut.eq(planned & ~plan_is_last)]
            m.d.sync += takes.eq(Mux(offset.any(), total > beat, wanted.any()))
            with m.If(counted):
                m.d.sync += offset.eq(total)
            with m.If(planned & takes & ended):
                m.d.sync += wrong.eq(1)
        with m.Elif(moving):
            m.d.sync += cut.eq(0)

        with m.FSM():
            with m.State("IDLE"):  # no frame has begun
                m.d.comb += idle.eq(1)
                with m.If(i.valid & ~self.hold):
                    m.next = "SCANNING"
            with m.State("SCANNING"):  # the pattern gives the frame's beats
                m.d.comb += scanning.eq(1)
                with m.If(advance & pattern.last):
                    m.next = "DRAINING"
            with m.State("DRAINING"):  # its last beats are on their way to the window
                with m.If(advance & planned & plan_is_last):
                    m.next = "CLOSING"
            with m.State("CLOSING"):  # the very last waits there, until the length is known
                m.d.comb += closing.eq(1)
                with m.If(finish):
                    m.next = "IDLE"

        word = gate(i.p.data, ~ended)
        held = reg(m, i.p.data, taken)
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
            m.d.sync += ended.eq(i.p.last)
            with m.If(misfit.early):
                m.d.sync += wrong.eq(1)
        bad_length = reg(m, wrong | misfit.at_end, finish)
        with m.If(finish):
            m.d.sync += [cut.eq(1), ended.eq(0), wrong.eq(0), offset.eq(0)]
        with m.If(moving):
            m.d.sync += o.valid.eq(cut)
        with m.If(moving & cut):
            m.d.sync += [o.p.data.eq(Cat(values)), o.p.last.eq(places[-1])]
            m.d.sync += o.p.user.eq(places[-1] & bad_length)
        m.d.comb += self.busy.eq(~idle | cut | o.valid)
        return m

    def _misfit(
        self, m: Module, taken: Value, closing: Value, finish: Value, offset: Value
    ) -> "Misfit":
        if self.width < 8:
            return Misfit(closing, Const(0))
        keep = self.i.p.keep
        last_keep = Signal.like(keep, init=2 ** len(keep) - 1)  # of the last word that was needed
        with m.If(taken & ~closing):
            m.d.sync += last_keep.eq(keep)
        with m.If(finish):
            m.d.sync += last_keep.eq(last_keep.init)
        expected = ones_under(offset, self.beat) | (~offset.any()).replicate(self.beat)
        return Misfit(
            Mux(closing, keep.any(), ~last_keep.all()), last_keep != byte_keep(expected, self.width)
        )


class Misfit(NamedTuple):
    """This says whether the words have too many values, or too few."""

    early: Value  # as a word is taken
    at_end: Value  # once the whole frame has been planned


class Compactor(Block):
    """Closes up the holes in a frame. Only its last beat can be partial, with zeros at the top.

    Each value goes straight to its place in a word: the count of those before it, modulo the beat.
    A frame's last beat must hold a value.

    Parameters:
        width: the bits in a value
        beat: the values in a beat
    """

    latency = 5  # count, place, choose, move, and join to the values that wait

    def __init__(self, width: int, beat: int) -> None:
        self.width = width
        self.beat = beat
        ports: Ports = {
            "i": (In(values_stream(width, beat)), "frames with holes"),
            "o": (Out(values_stream(width, beat)), "the same without"),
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
        free = wire(m, ~o.valid | o.ready)
        moving = wire(m, free & ~flushing)
        valid = Signal(self.latency - 1)
        filled = Signal(low)
        m.d.comb += [i.ready.eq(moving), self.busy.eq(valid.any() | flushing | o.valid)]

        before = [delay(m, count_ones(i.p.keep[:j]), 1, "before", moving) for j in range(beat + 1)]
        ends = delay(m, i.p.last, 1, "last", moving)
        places = [delay(m, (filled + count)[:low], 1, "place", moving) for count in before[:-1]]
        with m.If(moving):
            m.d.sync += valid.eq(Cat(i.valid, valid))
            with m.If(valid[0]):
                m.d.sync += filled.eq(gate(filled + before[-1], ~ends))
        keep_now = delay(m, i.p.keep, 2, "keep", moving)
        data = delay(m, i.p.data, 3, "data", moving)
        values = [data.word_select(j, self.width) for j in range(beat)]
        moved = []
        for place in range(beat):
            source = or_of(
                [gate(Const(j, low), keep_now[j] & (x == place)) for j, x in enumerate(places)]
            )
            moved.append(
                delay(m, select(values, delay(m, source, 1, "source", moving)), 1, "moved", moving)
            )

        waiting = delay(m, ones_under(filled, beat), 3, "waiting", moving)
        total = delay(m, filled + before[-1], 2, "total", moving)
        present = delay(m, ones_under(total, 2 * beat), 1, "present", moving)
        last = delay(m, ends, 3, "ends", moving)
        user = delay(m, i.p.user, 4, "user", moving)
        arrives = moving & valid[-1]
        word_is_full = present[beat - 1]
        overflows = present[beat]
        held = [
            reg(m, value, arrives & (~waiting[j] | word_is_full), "held")
            for j, value in enumerate(moved)
        ]
        rest = reg(m, present[beat:], arrives)
        keep = Mux(flushing, rest, present[:beat])
        word = [gate(Mux(waiting[j] | flushing, held[j], moved[j]), keep[j]) for j in range(beat)]
        with m.If(free):
            m.d.sync += o.valid.eq(flushing | valid[-1] & (word_is_full | last))
            m.d.sync += flushing.eq(arrives & last & overflows)
        with m.If(free & (flushing | valid[-1])):
            m.d.sync += [o.p.data.eq(Cat(word)), o.p.keep.eq(keep)]
            m.d.sync += o.p.last.eq(flushing | last & ~overflows)
        with m.If(arrives):
            m.d.sync += o.p.user.eq(user)
        return m

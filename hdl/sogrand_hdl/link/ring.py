"""The ring keeps the stream's latest samples, so that the search can go back over a frame."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from sogrand_model.link.level import SAMPLE_BITS

from ..block import Block, Ports
from ..logic import DelayLine, delay, gate, highest_one, reg, select, swap, wire
from ..ram import READ_CLOCKS, Ram
from ..streams import stream_of, transfers
from .screen import MarkerScreen
from .sizes import SAMPLE, SPARE_WORDS, LinkSizes

STORED = ("end", "address", "reads", "word")  # the ports by which a reader reaches its RAM


def samples_stream(sizes: LinkSizes) -> stream.Signature:
    return stream_of(data=SAMPLE_BITS * sizes.beat)


def sign_and_magnitude(sample: Value) -> Value:
    """The lowest sample, which has no opposite, is taken for the one above it."""
    sign = sample[-1]
    low = sample[:-1]
    # To negate, invert each bit above the lowest one. That needs no carry chain.
    magnitude = Cat(bit ^ sign & low[:i].any() for i, bit in enumerate(low))
    return Cat(Mux(sign & ~low.any(), -1, magnitude)[: len(low)], sign)


class Ring(Block):
    """Stores each word of samples, and the screen's answer for it. It has a reader for each.

    Parameters:
        sizes: the marker, the samples in a word, and the words in the ring
    """

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        self.reader = RunReader(sizes)
        self.scanner = Scanner(sizes)
        ports: Ports = {
            "i": (In(samples_stream(sizes)), "signed samples, the first in the lowest byte"),
            "oldest": (In(sizes.position), "that may still be read"),
        }
        for block in (self.reader, self.scanner):
            ports |= {name: block.port(name) for name in block.meanings if name not in STORED}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        m.submodules.screen = screen = MarkerScreen(sizes)
        taken = reg(m, transfers(self.i), resets=True)
        word = reg(m, self.i.p.data)
        samples = [word.word_select(lane, SAMPLE_BITS) for lane in range(sizes.beat)]
        m.d.comb += [screen.take.eq(taken), screen.signs.eq(Cat(x[-1] for x in samples))]
        storing = reg(m, taken, resets=True)
        converted = reg(m, Cat(map(sign_and_magnitude, samples)))

        stored = Signal(sizes.word)
        screened = Signal(sizes.word)  # the words before this one may be read
        m.d.sync += [stored.eq(stored + storing), screened.eq(screened + screen.valid)]
        held = reg(m, (stored - self.oldest[sizes.lane_bits :])[: len(stored)], resets=True)
        is_nearly_full = held[-1] | held[SPARE_WORDS.bit_length() - 1 : -1].all()
        m.d.sync += self.i.ready.eq(~is_nearly_full)

        writes = {
            "reader": (stored, storing, converted),
            "scanner": (screened, screen.valid, screen.o.as_value()),
        }
        for name, (address, enable, value) in writes.items():
            m.submodules[name] = block = getattr(self, name)
            m.submodules[f"{name}_ram"] = ram = Ram(sizes.address_bits, len(value))
            m.d.comb += [
                ram.write_address.eq(address),
                ram.write_enable.eq(enable),
                ram.write_data.eq(value),
                ram.read_address.eq(block.address),
                ram.read_enable.eq(block.reads),
                block.word.eq(delay(m, ram.read_data, READ_CLOCKS - 1, f"{name}_word")),
                block.end.eq(screened),
            ]
            for port in (port for port in block.meanings if port not in STORED):
                inner, outer = getattr(block, port), getattr(self, port)
                is_input = block.signature.members[port].flow == In
                m.d.comb += inner.eq(outer) if is_input else outer.eq(inner)
        return m


def _ram_ports(sizes: LinkSizes, word: Any) -> Ports:
    return {
        "end": (In(sizes.word), "the first word that may not be read yet"),
        "address": (Out(sizes.word), "of the next word to read"),
        "reads": (Out(1), "it is read in this clock"),
        "word": (In(word), f"{READ_CLOCKS} clocks later"),
    }


class RunReader(Block):
    """Reads a run of samples from any position on, and undoes their phase. Model: `Marker.undo`.

    Each beat is cut from two words, so a run takes one word more than it has beats.

    Parameters:
        sizes: the samples in a word, and the longest run
    """

    latency = READ_CLOCKS + 2  # from a read to its beat: the phase, and the cut

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        longest = sizes.beats(max(sizes.framing.spans))
        ports: Ports = {
            "begin": (In(1), "a run, once the last one has come out"),
            "first": (In(sizes.position), "with `begin`: its first sample"),
            "beats": (In(range(longest + 1)), "with `begin`"),
            "phase": (In(sizes.phase), "steady from `begin` on"),
            "room": (In(1), "while it is low, no word is read"),
            "run": (Out(sizes.run), "its beats"),
        }
        super().__init__(ports | _ram_ports(sizes, sizes.samples))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        reading = Signal()
        is_first = Signal(reset_less=True)
        left = Signal(len(self.beats) + 1, reset_less=True)  # its top bit marks the last word
        m.d.comb += self.reads.eq(reading & self.room & (self.address != self.end))
        with m.If(self.begin):
            m.d.sync += [self.address.eq(self.first[sizes.lane_bits :]), left.eq(self.beats - 1)]
            m.d.sync += [reading.eq(1), is_first.eq(1)]
        with m.Elif(self.reads):
            m.d.sync += [self.address.eq(self.address + 1), left.eq(left - 1)]
            m.d.sync += [reading.eq(~left[-1]), is_first.eq(0)]
        flags = Cat(self.reads, self.reads & ~is_first, self.reads & left[-1])
        flags = DelayLine(m, flags, "flags", flag_bits=len(flags))

        word = reg(m, Cat(self._as_sent()))
        previous = reg(m, word, flags[READ_CLOCKS + 1][0])
        offset = reg(m, self.first[: sizes.lane_bits], self.begin)
        window = [Cat(previous, word).word_select(i, SAMPLE.size) for i in range(2 * sizes.beat)]
        for bit in reversed(range(sizes.framing.alignment - 1, sizes.lane_bits)):
            pairs = zip(window[1 << bit :], window, strict=False)
            window = [Mux(offset[bit], later, earlier) for later, earlier in pairs]
        _, is_beat, is_last = flags[self.latency]
        m.d.comb += [self.run.valid.eq(is_beat), self.run.last.eq(is_last)]
        m.d.comb += self.run.samples.eq(reg(m, Cat(window[: sizes.beat]), name="cut"))
        return m

    def _as_sent(self) -> list[Value]:
        samples = [sample.as_value() for sample in self.word]
        negations = [self.phase[0]] * len(samples)
        if self.sizes.marker.qpsk:
            samples = swap(samples, self.phase[2:])
            negations = [self.phase[lane % 2] for lane in range(len(samples))]
        return [Cat(x[:-1], x[-1] ^ negate) for x, negate in zip(samples, negations, strict=True)]


class Scanner(Block):
    """Goes through the screen's answers, and waits at the first candidate.

    It runs while a frame is being read. So if the next marker is missing, little time is lost.

    Parameters:
        sizes: the samples in a word, and the words in the ring
    """

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        ports: Ports = {
            "restart": (In(1), "go on from just past `after`"),
            "after": (In(sizes.position), "with `restart`"),
            "scanned": (Out(sizes.position), "no candidate comes before this"),
            "found": (Out(1), "and one is there"),
            "found_phase": (Out(sizes.phase), "with `found`"),
        }
        super().__init__(ports | _ram_ports(sizes, sizes.candidates))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        lanes = sizes.lanes
        low = self.after[: sizes.lane_bits]
        under_way = Signal(READ_CLOCKS)
        allowed = Signal(len(lanes), init=-1)
        at = Signal(sizes.word)  # the word whose answer comes next
        lane = Signal(sizes.lane_bits)
        m.d.comb += self.reads.eq(~self.found & (self.address != self.end))
        m.d.comb += self.scanned.eq(Cat(lane, at))
        with m.If(self.reads):
            m.d.sync += self.address.eq(self.address + 1)
        m.d.sync += under_way.eq(Cat(self.reads, under_way))

        hits = wire(m, Cat(candidate.is_one for candidate in self.word) & allowed)
        first = wire(m, (~highest_one(hits[::-1]))[: (len(lanes) - 1).bit_length()])
        with m.If(under_way[-1] & ~self.found):
            m.d.sync += [self.found.eq(hits.any()), allowed.eq(-1)]
            m.d.sync += lane.eq(gate(first.shift_left(lanes.step - 1), hits.any()))
            m.d.sync += self.found_phase.eq(select([x.phase for x in self.word], first))
            with m.If(~hits.any()):
                m.d.sync += at.eq(at + 1)
        with m.If(self.restart):
            m.d.sync += [x.eq(self.after[sizes.lane_bits :]) for x in (self.address, at)]
            m.d.sync += [self.found.eq(0), under_way.eq(0), lane.eq(0)]
            m.d.sync += allowed.eq(Cat(low < each for each in lanes))
        return m

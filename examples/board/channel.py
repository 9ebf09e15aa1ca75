"""A Gaussian channel, made from the distribution of its quantised LLRs.

An LLR has only 64 values, so their 63 cumulative probabilities describe the channel exactly. A
random word is ranked among those by a binary search. That needs no multiplier, and is right to
2^-32, or past 6σ. The host works the probabilities out for each Eb/N0.
"""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .design import BEAT, LLR_BITS, STATE_WORDS, Write
from .generator import Generator
from .serial_port import BUS

CLOCKS_A_LEVEL = 2  # look the threshold up, and compare
QUEUE = 64  # beats. Half of it is for those on their way when it says that it is full


class Noise(wiring.Component):
    """Gives beats of LLRs, as for bits that were all 0. Twin: `twin.noise`."""

    def __init__(self) -> None:
        llrs = stream.Signature(data.ArrayLayout(signed(LLR_BITS), BEAT))
        super().__init__({"bus": In(BUS), "run": In(1), "o": Out(llrs)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = SyncFIFOBuffered(width=BEAT * LLR_BITS, depth=QUEUE)
        on_its_way = Signal(1 + Generator.latency + CLOCKS_A_LEVEL * LLR_BITS)
        m.d.sync += on_its_way.eq(Cat(self.run & (queue.level < QUEUE // 2), on_its_way))

        words = []
        for lane in range(BEAT):
            m.submodules[f"generator{lane}"] = generator = Generator()
            seed(m, generator, self.bus, lane)
            m.d.comb += generator.step.eq(on_its_way[0])
            words.append(generator.word)
        ranks = [Const(0, 0)] * BEAT
        for level in range(LLR_BITS):
            words, ranks = self._descend(m, level, words, ranks)

        # The lowest rank is the most negative LLR.
        m.d.comb += queue.w_data.eq(Cat(Cat(rank[:-1], ~rank[-1]) for rank in ranks))
        m.d.comb += queue.w_en.eq(on_its_way[-1])
        m.d.comb += [self.o.payload.eq(queue.r_data), self.o.valid.eq(queue.r_rdy)]
        m.d.comb += queue.r_en.eq(self.o.ready)
        return m

    def _descend(
        self, m: Module, level: int, words: list[Value], ranks: list[Value]
    ) -> tuple[list[Value], list[Value]]:
        """Find the next bit of each word's rank. This level of the tree has nodes 2^level on."""
        m.submodules[f"thresholds{level}"] = table = Memory(shape=32, depth=2**level, init=[])
        write = table.write_port()
        m.d.comb += [
            write.en.eq(self.bus.write & (self.bus.address >> level == 1)),
            write.addr.eq(self.bus.address),
            write.data.eq(self.bus.word),
        ]
        next_words = []
        next_ranks = []
        for word, rank in zip(words, ranks, strict=True):
            read = table.read_port(domain="comb")
            m.d.comb += read.addr.eq(rank)
            word = _late(m, word)
            next_ranks.append(_late(m, Cat(word >= _late(m, read.data), _late(m, rank))))
            next_words.append(_late(m, word))
        return next_words, next_ranks


def _late(m: Module, value: Value) -> Value:
    late = Signal(len(value), reset_less=True)
    m.d.sync += late.eq(value)
    return late


def seed(m: Module, generator: Generator, bus: Any, number: int) -> None:
    """Let the host write this generator's state."""
    first = Write.SEEDS + STATE_WORDS * number
    loads = Cat(bus.write & (bus.address == first + i) for i in range(STATE_WORDS))
    m.d.sync += [generator.load.eq(loads), generator.seed.eq(bus.word)]


class Channel(wiring.Component):
    """Turns the encoder's bytes into the decoder's beats of LLRs."""

    def __init__(self, code: stream.Signature, llrs: stream.Signature) -> None:
        super().__init__({"bus": In(BUS), "run": In(1), "i": In(code), "o": Out(llrs)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        m.submodules.noise = noise = Noise()
        wiring.connect(m, wiring.flipped(self.bus), noise.bus)
        m.d.comb += noise.run.eq(self.run)

        byte = Signal.like(i.payload)
        left = Signal(range(8 // BEAT + 1))  # of its beats
        free = ~o.valid | o.ready
        sending = Signal()
        m.d.comb += [sending.eq(free & left.any() & noise.o.valid), noise.o.ready.eq(sending)]
        with m.If(free):
            m.d.sync += [o.valid.eq(sending), o.payload.last.eq(byte.last & (left == 1))]
            # The channel is symmetric, and ~q is the negative of q.
            for llr, as_zero, bit in zip(o.payload.data, noise.o.payload, byte.data, strict=False):
                m.d.sync += llr.eq(as_zero ^ bit.as_signed())
        m.d.comb += o.payload.keep.eq(-1)
        with m.If(sending):
            m.d.sync += [left.eq(left - 1), byte.data.eq(byte.data >> BEAT)]

        # One more byte waits here, so that a stall need not reach the encoder within the clock.
        waiting = Signal.like(i.payload)
        full = Signal()
        m.d.comb += i.ready.eq(~full)
        with m.If(~full):
            m.d.sync += [waiting.eq(i.payload), full.eq(i.valid)]
        with m.Elif((left == 0) | (left == 1) & sending):
            m.d.sync += [byte.eq(waiting), left.eq(8 // BEAT), full.eq(0)]
        return m

"""The two ends of the link. Each makes the same random payloads, so none need be stored."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from .channel import seed
from .design import GENERATORS, Read, Write
from .generator import Generator
from .serial_port import BUS

QUEUE = 8  # words
COUNTS = [name for name in Read if name >= Read.FRAMES]


class Words(wiring.Component):
    """Gives the payloads' words. Each payload starts a new one. Twin: `twin.payloads`."""

    def __init__(self) -> None:
        super().__init__({"bus": In(BUS), "run": In(1), "o": Out(stream.Signature(32))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.generator = generator = Generator()
        m.submodules.queue = queue = SyncFIFOBuffered(width=32, depth=QUEUE)
        seed(m, generator, self.bus, GENERATORS - 1)
        on_its_way = Signal(1 + Generator.latency)
        m.d.sync += on_its_way.eq(Cat(self.run & (queue.level < QUEUE // 2), on_its_way))
        m.d.comb += [
            generator.step.eq(on_its_way[0]),
            queue.w_en.eq(on_its_way[-1]),
            queue.w_data.eq(generator.word),
        ]
        wiring.connect(m, queue.r_stream, wiring.flipped(self.o))
        return m


def _words(m: Module, end: Any) -> Any:
    m.submodules.words = words = Words()
    wiring.connect(m, wiring.flipped(end.bus), words.bus)
    m.d.comb += words.run.eq(end.run)
    return words.o


class Source(wiring.Component):
    """Gives the encoder as many payloads of k bits as the host has asked for."""

    def __init__(self, k: int, info: stream.Signature) -> None:
        self.bytes = math.ceil(k / 8)
        super().__init__({"bus": In(BUS), "run": In(1), "o": Out(info)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        o = self.o
        words = _words(m, self)
        frames = Signal(32)  # that are yet to be sent
        wanted = Signal()
        count = Signal(range(max(self.bytes, 4)))
        last = count == self.bytes - 1
        m.d.sync += wanted.eq(frames != 0)
        # A byte goes every other clock at most, which is plenty, and leaves time for `wanted`.
        with m.If(o.valid):
            m.d.sync += o.valid.eq(~o.ready)
        with m.Elif(wanted & words.valid):
            m.d.comb += words.ready.eq(last | count[:2].all())
            m.d.sync += [o.valid.eq(1), o.payload.data.eq(words.payload.word_select(count[:2], 8))]
            m.d.sync += [o.payload.last.eq(last), count.eq(Mux(last, 0, count + 1))]
            with m.If(last):
                m.d.sync += frames.eq(frames - 1)
        with m.If(self.bus.write & (self.bus.address == Write.START)):
            m.d.sync += frames.eq(self.bus.word)
        return m


class Sink(wiring.Component):
    """Compares the decoder's payloads with those that were sent, and counts."""

    def __init__(self, k: int, results: stream.Signature, status: stream.Signature) -> None:
        self.k = k
        counts = {name.name.lower(): Out(32) for name in COUNTS}
        super().__init__(
            {"bus": In(BUS), "run": In(1), "results": In(results), "status": In(status), **counts}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        results = self.results
        words = _words(m, self)
        # A frame's status is offered before its results, and is taken with the last of them.
        taken = Signal()
        m.d.comb += [results.ready.eq(words.valid), taken.eq(results.valid & words.valid)]
        m.d.comb += [words.ready.eq(taken), self.status.ready.eq(taken & results.payload.last)]
        status = Signal.like(self.status.payload)
        with m.If(self.status.ready):
            m.d.sync += status.eq(self.status.payload)

        # In three clocks: the wrong bits, their number in each byte, and in the word.
        used = Mux(results.payload.last, 2 ** ((self.k - 1) % 32 + 1) - 1, 2**32 - 1)
        wrong = Signal(32)
        in_bytes = [Signal(4, name=f"in_byte{i}") for i in range(4)]
        in_word = Signal(6)
        ends = Signal(4)
        m.d.sync += [
            wrong.eq(Mux(taken, (results.payload.data ^ words.payload) & used, 0)),
            *(total.eq(sum(wrong.word_select(i, 8))) for i, total in enumerate(in_bytes)),
            in_word.eq(sum(in_bytes)),
            ends.eq(Cat(self.status.ready, ends)),
        ]
        in_frame = Signal(range(self.k + 1))
        m.d.sync += in_frame.eq(Mux(ends[-1], 0, in_frame) + in_word)
        with m.If(ends[-1]):
            m.d.sync += [
                self.frames.eq(self.frames + 1),
                self.bit_errors.eq(self.bit_errors + in_frame),
                self.half_iterations.eq(self.half_iterations + status.half_iterations),
            ]
            with m.If(in_frame.any()):
                m.d.sync += self.block_errors.eq(self.block_errors + 1)
                m.d.sync += self.undetected_errors.eq(self.undetected_errors + status.ok)
        return m

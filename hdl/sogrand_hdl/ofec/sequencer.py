"""The sequencer starts every stage's jobs, a slot at a time."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import reg
from .array import Array


class Sequencer(Block):
    """Begins a slot when a frame has come in, and there is room for the one that will come out.

    A slot always runs to its end, so no stall ever reaches the stages. After a stream's last frame,
    it pads with empty slots until that frame has left them.

    Parameters:
        array: the stages, and the jobs in a slot
        period: the clocks from one job to the next
    """

    def __init__(self, array: Array, period: int) -> None:
        self.array = array
        self.period = period
        ports: Ports = {
            "has_frame": (In(1), "the loader has a whole frame"),
            "ended": (In(1), "it will get no more of this stream"),
            "has_room": (In(1), "the unloader can take another frame"),
            "take": (Out(1), "a slot begins, with the loader's next frame"),
            "reserve": (Out(1), "a slot begins, that will give the unloader a frame"),
            "restart": (Out(1), "the stream that ended has left the stages"),
            "start": (Out(1), "begins a job"),
            "job": (Out(array.job), "with `start`"),
            "busy": (Out(1), "the stages hold a frame"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        array = self.array
        span = array.blocks.span
        # Bit i is of the frame that came in i slots ago.
        real = Signal(array.delay + 1)
        linked = Signal(array.delay + 1)
        opened = Signal(range(span + 1))  # the stream's frames so far, up to the span
        holds_frames = reg(m, real[:-1].any(), resets=True)

        running = Signal()
        clock = Signal(range(self.period))
        number = Signal(range(array.jobs))
        slot = Signal(array.ring_bits)
        begins = Signal()
        has_frame = reg(m, self.has_frame, resets=True)
        padding = reg(m, self.ended & ~self.has_frame, resets=True)
        # Deciding a clock before a slot's end lets the next follow with no gap.
        may_begin = ~begins & (~running | (number == array.jobs - 1) & (clock == self.period - 2))
        m.d.sync += [
            begins.eq(may_begin & self.has_room & (has_frame | padding & holds_frames)),
            self.restart.eq(
                padding & ~holds_frames & ~running & ~begins & ~self.restart & self.ended
            ),
            self.start.eq(running & (clock == 0)),
            clock.eq(clock + running),
        ]
        with m.If(clock == self.period - 1):
            m.d.sync += [clock.eq(0), number.eq(number + 1)]
            with m.If(number == array.jobs - 1):
                m.d.sync += running.eq(0)

        is_real = reg(m, has_frame)
        with m.If(begins):
            m.d.sync += [
                running.eq(1),
                slot.eq(slot + 1),
                real.eq(Cat(is_real, real)),
                linked.eq(Cat(is_real & (opened == span), linked)),
                opened.eq(opened + (is_real & (opened != span))),
            ]
        with m.If(self.restart):
            m.d.sync += opened.eq(0)
        m.d.comb += [
            self.take.eq(begins & is_real),
            self.reserve.eq(begins & real[-2]),
            self.job.number.eq(number),
            self.job.slot.eq(slot),
            self.job.linked.eq(linked[:: array.lag]),
            self.job.fresh.eq(real[0]),
            self.job.real.eq(real[-1]),
            self.job.final.eq(~real[-2]),
            self.busy.eq(holds_frames | running | begins),
        ]
        return m

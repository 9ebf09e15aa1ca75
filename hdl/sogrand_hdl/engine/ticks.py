"""The engine's timekeeping: a job, and a count of clocks that travels down the pipeline."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block
from ..design import Design
from ..logic import reg

BUFFERS = 4  # jobs that can lie between a lane's input and its output


def job_layout(design: Design) -> data.StructLayout:
    """One word for each lane. A half-iteration, or *pass*, is a job for each group of words."""
    return data.StructLayout({
        "slot": range(design.slots),
        "epoch": 1,  # flips as each frame in the slot ends
        "fresh": 1,  # the frame's first pass, which has no a priori term
        "layer": 1,
        "group": range(design.groups),
        "last_group": 1,
        "buffer": range(BUFFERS),
    })  # fmt: skip


def tick_layout(design: Design, length: int | None = None) -> data.StructLayout:
    """`first` and `last` imply `valid`. The job stays until the next one starts."""
    t = range(length or design.span)
    return data.StructLayout({"valid": 1, "first": 1, "last": 1, "t": t, "job": job_layout(design)})


class Sweep(Block):
    """From the clock after `start`, counts t from 0 to `length` - 1."""

    def __init__(self, design: Design, longest: int) -> None:
        super().__init__({
            "start": In(1),
            "job": In(job_layout(design)),
            "length": In(range(longest + 1), init=longest),
            "o": Out(tick_layout(design, longest)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid, first, last = Signal(), Signal(), Signal()
        t = Signal.like(self.o.t, reset_less=True)
        m.d.sync += [first.eq(self.start), valid.eq(self.start | valid & ~last)]
        with m.If(self.start):
            m.d.sync += [t.eq(0), last.eq(self.length == 1)]
        with m.Else():
            m.d.sync += [t.eq(t + 1), last.eq(valid & ~last & (t == self.length - 2))]
        job = reg(m, self.job, self.start)
        m.d.comb += [self.o.valid.eq(valid), self.o.first.eq(first), self.o.last.eq(last)]
        m.d.comb += [self.o.t.eq(t), self.o.job.eq(job)]
        return m


class Taps:
    """`taps[i]` is the tick i clocks late. Its flags have a reset, so no job outlives one."""

    def __init__(self, m: Module, tick: data.View, name: str) -> None:
        self.m, self.name, self.ticks = m, name, [tick]

    def __getitem__(self, clocks: int) -> data.View:
        assert clocks >= 0
        while len(self.ticks) <= clocks:
            before, name = Value.cast(self.ticks[-1]), f"{self.name}{len(self.ticks)}"
            flags = Signal(3, name=f"{name}_flags")
            self.m.d.sync += flags.eq(before[:3])
            rest = reg(self.m, before[3:], name=name)
            self.ticks.append(self.ticks[0].shape()(Cat(flags, rest)))
        return self.ticks[clocks]

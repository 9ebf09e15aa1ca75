"""The engine's timekeeping: a job, and a count of clocks that travels down the pipeline."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..design import Design
from ..logic import reg

BUFFERS = 4  # jobs that can lie between a lane's input and its output


def job_layout(design: Design) -> data.StructLayout:
    """One word for each lane. A half-iteration, or *pass*, is a job for each group of words."""
    return data.StructLayout({
        "slot": range(design.slots),  # where its frame is in the memory
        "epoch": 1,  # flips as each frame in the slot ends
        "early": 1,  # one of the frame's first two passes
        "layer": 1,  # 0 for the rows
        "group": range(design.groups),  # lane l has word number group × lanes + l
        "last_group": 1,
        "buffer": range(BUFFERS),  # counts the jobs, so that those in flight keep apart
    })  # fmt: skip


def is_first_pass(job: data.View) -> Value:
    return job.early & ~job.layer


def tick_layout(design: Design, length: int | None = None) -> data.StructLayout:
    """Clock `t` of a phase. `first` and `last` imply `valid`. The job stays until the next."""
    t = range(length or design.span)
    return data.StructLayout({"valid": 1, "first": 1, "last": 1, "t": t, "job": job_layout(design)})


class Ticker(Block):
    """Counts the clocks of one phase of a job."""

    latency = 1

    def __init__(self, design: Design, length: int, variable: bool = False) -> None:
        self.longest, self.variable = length, variable
        ports: Ports = {
            "start": (In(1), "begins a phase, even in the last clock of another"),
            "job": (In(job_layout(design)), "read with `start`"),
            "o": (Out(tick_layout(design, length)), "counts from 0, in the clock after `start`"),
        }
        if variable:
            ports["length"] = (In(range(length + 1)), "the clocks that a phase lasts")
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        length = self.length if self.variable else self.longest
        valid, first, last = (Signal(name=name) for name in ("valid", "first", "last"))
        t = Signal.like(self.o.t, reset_less=True)
        m.d.sync += [first.eq(self.start), valid.eq(self.start | valid & ~last)]
        with m.If(self.start):
            m.d.sync += [t.eq(0), last.eq(length == 1)]
        with m.Else():
            m.d.sync += [t.eq(t + 1), last.eq(valid & ~last & (t == length - 2))]
        running = reg(m, self.job, self.start)
        m.d.comb += [self.o.valid.eq(valid), self.o.first.eq(first), self.o.last.eq(last)]
        m.d.comb += [self.o.t.eq(t), self.o.job.eq(running)]
        return m


class Taps:
    """`taps[i]` is the tick i clocks late. Its flags have a reset, so no job outlives one."""

    def __init__(self, m: Module, tick: data.View, name: str) -> None:
        self.m, self.name, self.ticks = m, name, [tick]

    def __getitem__(self, clocks: int) -> data.View:
        assert clocks >= 0
        layout = self.ticks[0].shape()
        flag_bits = layout["t"].offset
        while len(self.ticks) <= clocks:
            before, name = Value.cast(self.ticks[-1]), f"{self.name}{len(self.ticks)}"
            flags = Signal(flag_bits, name=f"{name}_flags")
            self.m.d.sync += flags.eq(before[:flag_bits])
            rest = reg(self.m, before[flag_bits:], name=f"{name}_place")
            self.ticks.append(Signal(layout, name=name))
            self.m.d.comb += self.ticks[-1].eq(Cat(flags, rest))
        return self.ticks[clocks]

    def later(self, clocks: int, name: str) -> "Taps":
        """The same ticks, counted from that many clocks on."""
        return Taps(self.m, self[clocks], name)

"""The engine keeps time by a job, and a count of clocks that travels down the pipeline."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import Stage

from ..block import Block, Ports
from ..codes import code_source
from ..design import Design
from ..logic import Taps, record, reg


def job_layout(design: Design) -> data.StructLayout:
    """A job is one word for each team.

    A half-iteration, or *pass*, is a job for each group of words.
    """
    return record(
        slot=range(design.slots),  # where its frame is in the memory
        epoch=1,  # flips as a frame in the slot ends, or begins its second look
        stage=range(len(Stage)),
        looked=int(design.looks),  # the frame's second look has begun
        layer=1,  # 0 for the rows
        group=range(design.groups),  # team u has word number group × teams + u
        last_group=1,
        buffer=range(design.buffers),  # counts the jobs, so that those in flight keep apart
    )


def is_first_pass(job: data.View) -> Value:
    return (job.stage == Stage.EARLY) & ~job.layer


def tick_layout(design: Design, length: int | None = None) -> data.StructLayout:
    """A tick is clock `t` of a phase.

    `first` and `last` imply `valid`. The job stays until the next.
    """
    t = range(length or design.span)
    return record(valid=1, first=1, last=1, t=t, job=job_layout(design))


def late_ticks(m: Module, tick: data.View, name: str) -> Taps:
    """Returns a delay line for ticks. Their flags have a reset, so that no job outlives one."""
    return Taps(m, tick, name, flag_bits=tick.shape()["t"].offset)


class Ticker(Block):
    """Counts the clocks in which a job's words are received, or are emitted."""

    latency = 1

    def __init__(
        self, design: Design, longest: int | None = None, more: Ports | None = None
    ) -> None:
        self.design = design
        ports: Ports = {
            "start": (In(1), "begins a phase, even in the last clock of another"),
            "job": (In(job_layout(design)), "read with `start`"),
            "o": (Out(tick_layout(design, longest)), "counts from 0, in the clock after `start`"),
        }
        super().__init__(ports | (more or {}))

    def _length(self, m: Module) -> Value | int:
        return self.design.span

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        length = self._length(m)
        valid = Signal()
        first = Signal()
        last = Signal()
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


class SearchTicker(Ticker):
    """Counts the clocks of a job's search, which the codes decide."""

    def __init__(self, design: Design) -> None:
        self.source = code_source(design)
        super().__init__(design, design.search_clocks, self.source.inputs())

    def _length(self, m: Module) -> Value:
        return self.source.search_clocks(m, self)

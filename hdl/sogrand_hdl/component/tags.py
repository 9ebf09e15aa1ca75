"""A pipeline tag travels beside the data, and says which clock of which job the data belongs to.

A *job* is a word for each team.
"""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import DelayLine, record, reg, wire


def tag_layout(job: data.StructLayout, clocks: int) -> data.StructLayout:
    """This is the tag for a phase of up to so many clocks."""
    return record(
        valid=1,  # the phase is under way
        first=1,  # this is its first clock
        last=1,  # or its last
        count=range(clocks),  # its clocks before this one
        job=job,  # it stays until the next job begins
    )


class TagLine:
    """This is a delay line for tags: `line[i]` is the tag of i clocks ago.

    The flags have a reset, so that no job outlives one. If a job stays for a `period` or longer,
    it needs a register only where it is read, and one for each period before that.
    """

    def __init__(self, m: Module, tag: data.View, name: str, period: int = 1) -> None:
        self.m = m
        self.name = name
        self.period = period
        flags = tag.as_value()[: tag.shape()["count"].offset]
        self.flags = DelayLine(m, flags, name, flag_bits=len(flags))
        self.counts = DelayLine(m, tag.count, f"{name}_count")
        self.taps = {0: tag}

    def __getitem__(self, clocks: int) -> data.View:
        if clocks not in self.taps:
            name = f"{self.name}_d{clocks}"
            source = self[(clocks - 1) // self.period * self.period]
            first = self.flags[clocks - 1][source.shape()["first"].offset]
            job = reg(self.m, source.job, first if self.period > 1 else None, f"{name}_job")
            tag = source.shape()(Cat(self.flags[clocks], self.counts[clocks], job))
            self.taps[clocks] = wire(self.m, tag, f"{name}_tag")
        return self.taps[clocks]


class PhaseCounter(Block):
    """Makes the tags for one phase of each job: while it is received, searched or emitted.

    Parameters:
        job: the layout of what the tags say of their job
        max_clocks: the longest that the phase can take
    """

    latency = 1

    def __init__(self, job: data.StructLayout, max_clocks: int) -> None:
        ports: Ports = {
            "start": (In(1), "begins a phase, even in the last clock of another"),
            "job": (In(job), "read with `start`"),
            "clocks": (In(range(max_clocks + 1)), "that the phase takes; steady"),
            "o": (Out(tag_layout(job, max_clocks)), "counts from 0, in the clock after `start`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid = Signal()
        first = Signal()
        last = Signal()
        count = Signal.like(self.o.count, reset_less=True)
        going_on = valid & ~last
        m.d.sync += [first.eq(self.start), valid.eq(self.start | going_on)]
        with m.If(self.start):
            m.d.sync += [count.eq(0), last.eq(self.clocks == 1)]
        with m.Else():
            m.d.sync += [count.eq(count + 1), last.eq(going_on & (count == self.clocks - 2))]
        running = reg(m, self.job, self.start)
        m.d.comb += [self.o.valid.eq(valid), self.o.first.eq(first), self.o.last.eq(last)]
        m.d.comb += [self.o.count.eq(count), self.o.job.eq(running)]
        return m

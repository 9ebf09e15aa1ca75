"""A pipeline tag travels beside the data, and says which clock of which job the data belongs to.

A *job* is a word for each team.
"""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import DelayLine, record, reg


def tag_layout(job: data.StructLayout, clocks: int) -> data.StructLayout:
    """This is the tag for a phase of up to so many clocks."""
    return record(
        valid=1,  # the phase is under way
        first=1,  # this is its first clock
        last=1,  # or its last
        count=range(clocks),  # its clocks before this one
        job=job,  # it stays until the next job begins
    )


def delayed_tags(m: Module, tag: data.View, name: str) -> DelayLine:
    """Returns a delay line for tags. Their flags have a reset, so that no job outlives one."""
    return DelayLine(m, tag, name, flag_bits=tag.shape()["count"].offset)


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

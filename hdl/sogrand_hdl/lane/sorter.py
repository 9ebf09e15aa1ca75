"""The reliability sorter."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block
from ..design import Design
from ..logic import delay, gate, reg
from .ranking import Ranking


def rank_layout(design: Design) -> data.StructLayout:
    """A bit is known by its column of H. Read as one number, this is the sorting key."""
    bits = design.config.widths.magnitude_bits
    return data.StructLayout({"column": design.capacity.syndrome_bits, "magnitude": bits})


def sorted_layout(design: Design) -> data.StructLayout:
    return data.StructLayout({
        "ranks": data.ArrayLayout(rank_layout(design), design.capacity.ranks),
        "syndrome": design.capacity.syndrome_bits,
        "parity": 1,
    })  # fmt: skip


class Sorter(Block):
    """Takes a word's bits in any order, one a clock, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. Model: `fixed.least_reliable`.
    """

    resets, latency = False, Ranking.latency + 1  # and a copy, which frees the ranking

    def __init__(self, design: Design) -> None:
        self.design = design
        super().__init__({
            "first": (In(1), "marks a word's first bit"),
            "last": (In(1), "marks its last"),
            "sign": (In(1), "the bit's hard decision; low for padding"),
            "symbol": (In(rank_layout(design)), "all ones for padding, which no real bit reaches"),
            "o": (Out(sorted_layout(design)), "from `latency` clocks after `last`, until the next"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry = data.StructLayout({"key": rank_layout(self.design)})
        ranking = self.add(m, "ranking", Ranking(entry, self.design.capacity.ranks))
        m.d.comb += [ranking.first.eq(self.first), ranking.i[0].key.eq(self.symbol)]

        checks = Signal(len(self.symbol.column) + 1, reset_less=True)
        term = gate(Cat(self.symbol.column, 1), self.sign)
        m.d.sync += checks.eq(Mux(self.first, 0, checks) ^ term)

        complete = delay(m, self.last, Ranking.latency)
        result = reg(m, Cat(ranking.o, checks), complete)
        m.d.comb += self.o.eq(result)
        return m

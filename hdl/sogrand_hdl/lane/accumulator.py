"""The probability accumulator."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import delay, less, reg, select
from .checker import word_layout
from .ranking import Ranking
from .sorter import sorted_layout

# Sorting networks, as the pairs to put in order in each clock.
NETWORKS = {1: [], 2: [[(0, 1)]], 4: [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(1, 2)]]}


class Accumulator(Coded):
    """Gathers the probability of a search, in the log domain, where a sum is its largest term.

    `words` are the L cheapest codewords found, `latency` clocks after the last one comes in.
    `missed` is the cost of all the others, 2 clocks after `sorted` and `layer`.
    Model: `fixed.likeliest` and `fixed.missed_cost`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        self.latency = len(NETWORKS[design.prefixes]) + 1
        super().__init__(design, {
            "sorted": (In(sorted_layout(design)), ""),
            "layer": (In(1), ""),
            "first": (In(1), ""),
            "i": (In(data.ArrayLayout(word_layout(design), design.prefixes)), ""),
            "words": (Out(data.ArrayLayout(word_layout(design), design.capacity.list_size)), ""),
            "missed": (Out(design.config.widths.cost_bits), ""),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count, word = self.design.prefixes, word_layout(self.design)
        # Each checker has its own stretch of the order, so its number breaks ties as time does.
        key = data.StructLayout({"share": range(count), "cost": word["cost"].shape})
        entry = data.StructLayout({"key": key, "flips": word.size - word["cost"].width})
        entries = [entry(Cat(Const(q, range(count)), found)) for q, found in enumerate(self.i)]
        for pairs in NETWORKS[count]:
            for i, j in pairs:
                a, b = entries[i], entries[j]
                crossed = less(b.key.as_value(), a.key.as_value())
                entries[i], entries[j] = entry(Mux(crossed, b, a)), entry(Mux(crossed, a, b))
            entries = [reg(m, each, name="ordered") for each in entries]

        ranking = self.add(m, "ranking", Ranking(entry, len(self.words), count))
        m.d.comb += ranking.first.eq(delay(m, self.first, self.latency - 1))
        m.d.comb += ranking.i.eq(Cat(entries))
        m.d.comb += self.words.eq(Cat(Cat(kept.key.cost, kept.flips) for kept in ranking.o))

        code = self.code(self.layer)
        magnitudes = [rank.magnitude for rank in self.sorted.ranks]
        total = reg(m, Cat(1, select([magnitudes[0], *magnitudes], code.ranks)) + code.offset)
        missed = Signal.like(self.missed, reset_less=True)
        m.d.sync += missed.eq(Mux(total[len(missed) :].any(), self.widths.max_cost, total))
        m.d.comb += self.missed.eq(missed)
        return m

"""The probability accumulator keeps what a search finds."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import delay, less, record, reg
from .checker import word_layout
from .ranking import Ranking
from .rules import soft_rule

# Sorting networks, as the pairs to put in order in each clock.
NETWORKS = {1: [], 2: [[(0, 1)]], 4: [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(1, 2)]]}


class Accumulator(Coded):
    """Gathers the probability of a search: the L likeliest codewords, and the mass of the rest.

    The list is complete `latency` clocks after a search's last step, and the cost of all the
    codewords that are not in it comes at `missed_latency`.

    Model: `fixed.accumulate`.

    Parameters:
        codes: for the list's size, the soft rule and the widths
        prefixes: the checkers that feed it, each with a step in every clock
    """

    resets = False

    def __init__(self, codes: Codes, prefixes: int) -> None:
        capacity = codes.capacity
        self.rule = rule = soft_rule(codes)
        summary = rule.summary_layout()
        weights = data.ArrayLayout(rule.weight_bits, prefixes)
        self.order_clocks = len(NETWORKS[prefixes])
        self.unlisted = rule.missed(codes, summary, weights, rule.sum_shape(), self.order_clocks)
        # Several checkers are there to save clocks. With one, a faster clock is worth one more.
        self.lag = int(prefixes == 1)
        self.latency = self.order_clocks + Ranking.latency + self.lag
        self.missed_latency = self.order_clocks + self.unlisted.latency
        self.missed_clock = self.missed_latency - self.latency  # after the list is complete
        ports: Ports = {
            "first": (In(1), "marks the first steps of a search"),
            "i": (In(data.ArrayLayout(word_layout(codes), prefixes)), "what each checker found"),
            "summary": (In(summary), "`order_clocks` after the last steps"),
            "words": (
                Out(data.ArrayLayout(word_layout(codes), capacity.list_size)),
                "cheapest first",
            ),
            "missed": (Out(rule.sum_shape()), "at `missed_latency`, for that one clock"),
            "weights": (In(weights), "with `i`: the probability of each step's base"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first = delay(m, self.first, self.order_clocks)
        costs = self._rank(m, first)
        m.submodules.unlisted = unlisted = self.unlisted
        self.pass_codes(m, unlisted)
        m.d.comb += [
            unlisted.first.eq(first),
            unlisted.weights.eq(self.weights),
            unlisted.summary.eq(self.summary),
            unlisted.costs.eq(Cat(costs)),
            self.missed.eq(unlisted.o),
        ]
        return m

    def _rank(self, m: Module, first: Value) -> list[Value]:
        """Fills `words`. Returns their costs `lag` clocks sooner, and that of any spare word."""
        count = len(self.i)
        word = word_layout(self.codes)
        # Each checker has its own stretch of the order, so its number breaks ties as time does.
        key = record(checker=range(count), cost=word["cost"].shape)
        entry = record(key=key, flips=word.size - word["cost"].width)
        entries = [entry(Cat(Const(q, range(count)), found)) for q, found in enumerate(self.i)]
        for pairs in NETWORKS[count]:
            for i, j in pairs:
                a, b = entries[i], entries[j]
                crossed = less(b.key.as_value(), a.key.as_value())
                entries[i] = entry(Mux(crossed, b, a))
                entries[j] = entry(Mux(crossed, a, b))
            entries = [reg(m, each, name="ordered") for each in entries]

        spare = self.rule.spare_words > 0
        m.submodules.ranking = ranking = Ranking(entry, len(self.words), count, spare, self.lag)
        m.d.comb += [ranking.first.eq(first), ranking.i.eq(Cat(entries))]
        for listed, ranked in zip(self.words, ranking.o, strict=True):
            m.d.comb += listed.eq(Cat(delay(m, ranked.key.cost, self.lag, "cost"), ranked.flips))
        costs = [ranked.key.cost for ranked in ranking.o]
        return costs + ([ranking.next_key.cost] if spare else [])

"""The probability accumulator."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model import fixed, mass

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, less, reg, select, sum_clock, sum_pipelined
from .checker import word_layout
from .log_domain import LOG_ADD_CLOCKS, level, log_add_parts, sum_shape, take
from .ranking import Ranking
from .tail import Tail

# Sorting networks, as the pairs to put in order in each clock.
NETWORKS = {1: [], 2: [[(0, 1)]], 4: [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(1, 2)]]}
GUESS_CLOCKS = 2  # max-log: add the offset, and saturate
UNSEARCHED_CLOCKS = 3  # the level of the bases' sum, its cost, and the product with the tail's


def summary_layout(design: Design) -> data.StructLayout:
    """What the missed cost needs to know of a word, beside its search."""
    most, bits = design.capacity, design.config.widths.magnitude_bits
    return data.StructLayout({
        "layer": 1,
        "tail": Tail(design).shape if most.true_sums else 0,
        "last_magnitude": bits if design.programmable or not most.true_sums else 0,  # of rank K
    })  # fmt: skip


class Accumulator(Coded):
    """Gathers the probability of a search: the L likeliest codewords, and the mass of the rest.

    With true sums, it adds up each step's base as the search goes. That sum, times a function of
    the tail's, is the unsearched mass. The codewords that fall off the list join it. Clocks count
    from a search's last step:

    clock               what is ready
    `latency`           the list, and the sum of the bases
    `latency` + 3       the cost of the codewords among the unsearched patterns
    `missed_latency`    the cost of all that are not in the list

    Model: `fixed.accumulate`, and `mass`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        most, count = design.capacity, design.prefixes
        self.latency = len(NETWORKS[count]) + Ranking.latency
        more = UNSEARCHED_CLOCKS + LOG_ADD_CLOCKS if most.true_sums else GUESS_CLOCKS - 1
        self.missed_latency = self.latency + more
        ports: Ports = {
            "first": (In(1), "marks the first steps of a search"),
            "i": (In(data.ArrayLayout(word_layout(design), count)), "what each checker found"),
            "summary": (In(summary_layout(design)), "a clock before the list is complete"),
            "words": (Out(data.ArrayLayout(word_layout(design), most.list_size)), "cheapest first"),
            "missed": (Out(sum_shape(design)), "at `missed_latency`, for that one clock"),
        }
        if most.true_sums:
            weights = data.ArrayLayout(mass.BASE_OCTAVES + 1, count)
            ports["weights"] = (In(weights), "with `i`: the probability of each step's base")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, true_sums = self.design, self.design.capacity.true_sums
        first = delay(m, self.first, self.latency - Ranking.latency)
        costs = self._rank(m, first)
        if not true_sums:
            m.d.comb += self.missed.eq(self._guess(m))
            return m

        layer = delay(m, self.summary.layer, 1, "layer")
        next_best = self.by_field(layer, "list_size", lambda size: costs[size])
        dropped = delay(m, next_best, UNSEARCHED_CLOCKS, "dropped")
        # The dropped words' credit is charged to the other term and then given to the sum, since
        # the tables on both ways can take in a constant for nothing.
        credit = fixed.dropped_credit(self.widths)
        unsearched = self._unsearched(m, first, layer, credit)
        parts = log_add_parts(m, unsearched, dropped, 1, design, "missed", credit)
        missed = take(m, *parts, design, "all_missed")
        if design.programmable:  # which keeps both rules
            clocks = self.missed_latency - (self.latency - 1)
            sums = self.code(delay(m, layer, clocks - 1)).true_sums
            missed = Mux(sums, missed, delay(m, self._guess(m), clocks - GUESS_CLOCKS))
        m.d.comb += self.missed.eq(missed)
        return m

    def _rank(self, m: Module, first: Value) -> list[Value]:
        """Fill `words`. Returns their costs, and with true sums that of one word more."""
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

        spare = self.design.capacity.true_sums
        ranking = self.add(m, "ranking", Ranking(entry, len(self.words), count, spare))
        m.d.comb += [ranking.first.eq(first), ranking.i.eq(Cat(entries))]
        m.d.comb += self.words.eq(Cat(Cat(kept.key.cost, kept.flips) for kept in ranking.o))
        return [kept.key.cost for kept in ranking.o] + ([ranking.next_key.cost] if spare else [])

    def _guess(self, m: Module) -> Value:
        """Max-log's missed cost, `GUESS_CLOCKS` after `summary`."""
        code, half_steps = self.code(self.summary.layer), Cat(1, self.summary.last_magnitude)
        tripled = (half_steps + (half_steps >> 1)) if self.design.capacity.flips == 2 else 0
        total = reg(m, Mux(code.two_flips, tripled, half_steps) + code.offset)
        guess = Signal(self.widths.cost_bits, reset_less=True)
        m.d.sync += guess.eq(Mux(total[len(guess) :].any(), self.widths.max_cost, total))
        return guess

    def _unsearched(self, m: Module, first: Value, layer: Value, charge: int) -> Value:
        """`UNSEARCHED_CLOCKS` after the list is complete, which is when `layer` comes."""
        most, count, widths = self.design.capacity, self.design.prefixes, self.widths
        step = sum_pipelined(m, list(self.weights), [0] * count, "step")
        step = delay(m, step, self.latency - Ranking.latency - sum_clock([0] * count))
        searched = Signal(range((most.steps << mass.BASE_OCTAVES) + 1), reset_less=True)
        # A lone checker's first base is the empty one, whose probability is 1.
        start = step if count > 1 else 1 << mass.BASE_OCTAVES
        m.d.sync += searched.eq(Mux(first, start, searched + step))
        # The sum is 1 or more, so only the bits from a half up decide its level.
        low = mass.BASE_OCTAVES - 1
        searched_level = reg(m, level(searched[low:]))
        costs = mass.base_costs(most.steps, widths)[2 * low :]
        bases = reg(m, select(costs, searched_level), name="bases")

        tail = delay(m, self.summary.tail, 1, "tail")
        levels = 2 ** len(tail)

        def tail_cost(flips: int, offset: int = 0) -> Value:
            return select(
                [x + offset + charge for x in mass.tail_costs(flips, widths)[:levels]], tail
            )

        if self.design.programmable:
            offset = self.code(delay(m, layer, 1)).offset
            beyond = reg(m, reg(m, tail_cost(1), name="tail_cost") + offset, name="beyond")
        else:
            parts = dict.fromkeys(self.design.config.components)
            each = [tail_cost(part.search.flips, part.offset) for part in parts]
            beyond = delay(m, select(each, layer), UNSEARCHED_CLOCKS - 1)
        unsearched = Signal(
            signed((2 * widths.max_cost + charge).bit_length() + 1), reset_less=True
        )
        m.d.sync += unsearched.eq(bases + beyond)
        return unsearched

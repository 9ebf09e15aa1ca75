"""The syndrome checkers try a search's prefixes, side by side."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model import log_domain, mass

from ..block import Ports
from ..codes import Coded, Codes
from ..lane_map import LaneMap
from ..logic import delay, gate, record, reg, sum_clock, sum_pipelined, wire, xor_of
from .last_flips import last_flips_of, store_layout
from .log_domain import weight
from .rules import soft_rule
from .sorter import column_of, sorted_layout

WANTED_CLOCK = 1  # the prefix's syndrome, and each of its ranks' costs


def word_layout(codes: Codes) -> data.StructLayout:
    """A codeword flips the ranks in `prefix`, and then the bits that have the labels `last`."""
    capacity = codes.capacity
    return record(
        cost=codes.widths.cost_bits,  # all ones if there is no word
        prefix=capacity.ranks,
        last=data.ArrayLayout(capacity.label_bits, capacity.flips),
    )


class Checker(Coded):
    """Takes one step a clock: finds the last flips that make a prefix a codeword, and prices it.

    clock           what is ready
    1               the syndrome that the prefix leaves, and the cost of each of its ranks
    `flips_clock`   the last flips and their costs
    `base_clock`    the cost of the base: the prefix, less the rank 1 that fixes a parity
    `latency` - 1   the sum of all the costs, in half steps, and whether there is a word
    `latency`       the word, and the base's probability

    Model: `fixed.try_prefix`.

    Parameters:
        codes: the codes whose last flips it finds
        lane_map: the lanes in a team, and the positions that they bring
    """

    resets = False

    def __init__(self, codes: Codes, lane_map: LaneMap) -> None:
        self.widths = codes.widths
        capacity = codes.capacity
        weight_bits = soft_rule(codes).weight_bits
        self.flips = last_flips_of(codes, lane_map)
        self.flips_clock = WANTED_CLOCK + self.flips.latency
        self.rank_clock = WANTED_CLOCK + self.flips.rank_clock
        # Rank 1 is part of the base or apart from it, and a core with both kinds of code has both.
        self.one_in_base = False in codes.evens
        self.one_apart = True in codes.evens
        self.base_clock = sum_clock([WANTED_CLOCK] * (capacity.ranks - 1 + self.one_in_base))
        # The base is summed apart only where it is weighed, or where a pair can undo it.
        self.has_base = weight_bits > 0 or capacity.flips == 2
        if capacity.flips == 2:
            self.prefix_clocks = [max(self.base_clock, self.flips_clock) + 1]
        elif self.has_base:
            self.prefix_clocks = [self.base_clock] + ([WANTED_CLOCK] if self.one_apart else [])
        else:
            self.prefix_clocks = [WANTED_CLOCK] * capacity.ranks
        self.ready = self.prefix_clocks + [self.flips_clock] * capacity.flips
        self.latency = sum_clock(self.ready) + 1
        ports: Ports = {
            "store": (In(store_layout(codes, lane_map)), "each bit of a word, before its search"),
            "sorted": (In(sorted_layout(codes)), "the word, with each of its prefixes"),
            "code": (In(codes.number_bits), "with each prefix"),
            "buffer": (In(1), "with each prefix: where the word was stored"),
            "first": (In(1), "marks the first prefix of the whole search"),
            "prefix": (In(capacity.ranks), "for a word of even parity; bit 0 is rank 1"),
            "live": (In(1), "low for a prefix that is not to count"),
            "ranks": (In(self.flips.ranks.shape()), "the labels of `sorted`, at `rank_clock`"),
            "o": (Out(word_layout(codes)), "`latency` clocks after its prefix"),
            "weight": (Out(weight_bits), "with `o`: the base's probability"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = self.sorted
        code = self.codes[self.code]
        end = self.latency - 1
        odd = code.even & word.parity
        flipped = wire(m, self.prefix ^ odd)
        columns = [gate(column_of(x), flip) for x, flip in zip(word.ranks, flipped, strict=True)]
        m.submodules.last_flips = flips = self.flips
        self.pass_codes(m, flips)
        m.d.comb += [
            flips.store.eq(self.store),
            flips.wanted.eq(reg(m, xor_of([word.syndrome, *columns]), name="wanted")),
            flips.prefix.eq(delay(m, flipped, WANTED_CLOCK)),
            flips.code.eq(self.code),
            flips.buffer.eq(delay(m, self.buffer, WANTED_CLOCK)),
            flips.ranks.eq(self.ranks),
        ]
        terms = self._prefix_terms(m, flipped, code.even, flips.undone)
        total = sum_pipelined(m, [*terms, *flips.terms], self.ready, "total")

        found = delay(m, flips.found, end - self.flips_clock - 1) & delay(m, self.live, end)
        bits = self.widths.cost_bits
        whole_steps, overflows = total[1 : bits + 1], total[bits + 1 :].any()
        cost = Mux(found & ~overflows, whole_steps, self.widths.max_cost)
        # With one flip, the first step finds nothing when the hard decision is a codeword, so that
        # takes its place. Its flips are right as they are: none, or rank 1 twice.
        is_codeword = (word.syndrome == 0) & ~odd
        clean = delay(m, self.first & is_codeword & ~code.two_flips, end)
        pattern = Cat(delay(m, flipped, end), delay(m, flips.labels, end - self.flips_clock))
        m.d.comb += self.o.eq(reg(m, Cat(gate(cost, ~clean), pattern), name="word"))
        return m

    def _prefix_terms(self, m: Module, flipped: Value, even: Value, undone: Value) -> list[Value]:
        """Returns costs in half steps that add up to the prefix's, at `prefix_clocks`."""
        capacity = self.codes.capacity
        ranks = self.sorted.ranks

        def term(rank: int, when: Value | int = 1) -> Value:
            cost = Cat(1, ranks[rank].key.magnitude)
            return reg(m, gate(cost, flipped[rank] & when), name=f"rank{rank + 1}_cost")

        if not self.has_base:
            return [term(rank) for rank in range(capacity.ranks)]
        parts = [term(rank) for rank in range(1, capacity.ranks)]
        parts += [term(0, ~even)] if self.one_in_base else []
        base = sum_pipelined(m, parts, [WANTED_CLOCK] * len(parts), "base")
        apart = [term(0, even)] if self.one_apart else []
        self._weigh(m, base)
        if capacity.flips == 1:
            return [base, *apart]
        clock = self.prefix_clocks[0] - 1
        whole = delay(m, base, clock - self.base_clock)
        whole += delay(m, apart[0], clock - WANTED_CLOCK) if apart else Const(0)
        undone = delay(m, undone, clock - self.flips_clock)
        return [reg(m, gate(whole, ~undone), name="prefix_cost")]

    def _weigh(self, m: Module, base: Value) -> None:
        each = (log_domain.weight(x, mass.BASE_OCTAVES, self.widths) for x in range(2 ** len(base)))
        weights = list(itertools.takewhile(bool, each))
        live = delay(m, self.live, self.base_clock)
        weighed = gate(weight(base, weights), live)
        m.d.comb += self.weight.eq(delay(m, weighed, self.latency - self.base_clock, "base_weight"))

"""Each bit needs two sums: of the listed codewords that keep it, and of those that flip it."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, gate, reg
from .log_domain import LOG_ADD_CLOCKS, correction, log_add_parts, take, true_sum_shape

FLIPS_CLOCK = 2  # after `load`: the costs are copied, and then summed in pairs


class Sum(NamedTuple):
    cost: Value  # the largest there is, if the sum has no term
    has_terms: Value
    lone: bool = False  # it is of one word alone


class ListSums(Block):
    """Sums the listed codewords that keep a bit, and those that flip it.

    Model: `log_domain.tree_sum`.
    """

    module = "list_sums"
    resets = False
    latency = 1  # after `flips`

    def __init__(self, design: Design, shape: Shape, rule_bits: int = 0) -> None:
        self.design = design
        self.widths = design.config.widths
        most = design.capacity
        costs = data.ArrayLayout(self.widths.cost_bits, most.list_size)
        ports: Ports = {
            "load": (In(1), "copy `costs`, in place of the last word's"),
            "costs": (In(costs), "cheapest first; all ones for no word"),
            "true_sums": (In(rule_bits), "with `load`: the word's rule"),
            "flips": (In(most.list_size), "from `FLIPS_CLOCK`: the words that flip each bit"),
            "held": (Out(costs), "the copy, with each of the word's `flips`"),
            "keep": (Out(shape), "`latency` clocks after `flips`"),
            "flip": (Out(shape), "with `keep`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        copied = reg(m, self.costs, self.load)
        m.d.comb += self.held.eq(delay(m, copied, FLIPS_CLOCK - 1))
        self._sum(m, copied)
        return m

    def _sum(self, m: Module, copied: data.View) -> None:
        """Drives `keep` and `flip`. `copied` comes a clock before `held`."""
        raise NotImplementedError


class FirstTerms(ListSums):
    """Sums the listed codewords that keep a bit, and those that flip it, by max-log.

    The list is in order, so a sum is its first term.
    """

    def _sum(self, m: Module, copied: data.View) -> None:
        flip = keep = Const(self.widths.max_cost)
        for flipped, cost in reversed(list(zip(self.flips, self.held, strict=True))):
            flip = Mux(flipped, cost, flip)
            keep = Mux(flipped, keep, cost)
        m.d.comb += self.flip.eq(reg(m, flip, name="flip_first"))
        m.d.comb += self.keep.eq(reg(m, keep, name="keep_first"))


class TreeSums(ListSums):
    """Sums the listed codewords that keep a bit, and those that flip it, in two trees.

    Their first level takes no time: the list stays while its bits go by, so each pair of neighbours
    is summed once, and a bit picks one of them, the other, or their sum.
    """

    def __init__(self, design: Design, rule_bits: int = 0) -> None:
        levels = (design.capacity.list_size - 1).bit_length()
        self.latency = 1 + LOG_ADD_CLOCKS * max(levels - 1, 0)
        super().__init__(design, true_sum_shape(design), rule_bits)

    def _sum(self, m: Module, copied: data.View) -> None:
        summing = reg(m, self.true_sums, self.load, "summing") if len(self.true_sums) else Const(1)
        found = [reg(m, ~cost.all(), name="found") for cost in copied]
        pairs = []
        for i in range(0, len(copied) - 1, 2):
            gap = reg(m, self.costs[i + 1] - self.costs[i], self.load)
            # The second costs no less, so the gap's sign is known.
            drop = correction(Cat(gap[:-1], 0).as_signed(), self.widths)
            pairs.append(Signal(self.keep.shape(), reset_less=True, name="pair"))
            m.d.sync += pairs[-1].eq(copied[i] - gate(drop, summing & ~copied[i + 1].all()))

        for out, name, members in (
            (self.keep, "keep", ~self.flips),
            (self.flip, "flip", self.flips),
        ):
            counted = members & Cat(found)
            sums = []
            for i in range(0, len(copied), 2):
                cost = Mux(members[i], self.held[i], self.widths.max_cost)
                lone = i + 1 == len(copied)
                if not lone:
                    cost = Mux(
                        members[i + 1], Mux(members[i], pairs[i // 2], self.held[i + 1]), cost
                    )
                has_terms = reg(m, counted[i : i + 2].any(), name=f"{name}_has_terms")
                sums.append(Sum(reg(m, cost, name=f"{name}_pair"), has_terms, lone))
            rule = delay(m, summing, FLIPS_CLOCK)
            while len(sums) > 1:
                groups = [sums[i : i + 2] for i in range(0, len(sums), 2)]
                sums = [self._join(m, group, rule, f"{name}_sum") for group in groups]
                rule = delay(m, rule, LOG_ADD_CLOCKS)
            m.d.comb += out.eq(sums[0].cost)

    def _join(self, m: Module, sums: list[Sum], rule: Value, name: str) -> Sum:
        a, b = sums[0], sums[-1]
        has_terms = delay(m, a.has_terms | b.has_terms, LOG_ADD_CLOCKS)
        if len(sums) == 1:
            return Sum(delay(m, a.cost, LOG_ADD_CLOCKS), has_terms, a.lone)
        both = a.has_terms & b.has_terms & rule
        if b.lone:
            # The list is in order, so a lone word is never likelier than those before it.
            least = reg(m, Mux(a.has_terms, a.cost, b.cost), name=f"{name}_least")
            gap = reg(m, (b.cost - a.cost)[: len(self.keep)], name=f"{name}_gap")
            drop = gate(
                correction(Cat(gap, 0).as_signed(), self.widths), reg(m, both, name=f"{name}_both")
            )
        else:
            least, drop = log_add_parts(m, a.cost, b.cost, both, self.design, name)
        return Sum(take(m, least, drop, self.design, name), has_terms)

"""Each bit needs two sums: of the listed codewords that keep it, and of those that flip it."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..logic import delay, gate, reg
from .log_domain import LOG_ADD_CLOCKS, Parts, correction, finish_sum, log_add_parts

MEMBERS_CLOCK = 2  # after `load`: the costs are copied, and then summed in pairs


class Sum(NamedTuple):
    cost: Value  # the largest there is, if the sum has no term
    has_terms: Value
    lone: bool = False  # it is of one word alone


class ListSums(Block):
    """Sums `count` subsets of the list in each clock. Model: `log_domain.tree_sum`.

    Parameters:
        widths: the number formats
        size: the words in the list
        count: the subsets that are summed in each clock
        shape: of a sum's cost
        rule_bits: 1 if each word chooses between true sums and max-log, and else 0
    """

    module = "list_sums"
    resets = False

    def __init__(
        self, widths: Widths, size: int, count: int, shape: Shape, rule_bits: int = 0
    ) -> None:
        self.shape = shape
        self.widths = widths
        costs = data.ArrayLayout(self.widths.cost_bits, size)
        ports: Ports = {
            "load": (In(1), "copy `costs`, in place of the last word's"),
            "costs": (In(costs), "cheapest first; all ones for no word"),
            "counted": (In(size), "with `load`: low for the places past the code's list"),
            "true_sums": (In(rule_bits), "with `load`: the word's rule"),
            "members": (In(data.ArrayLayout(size, count)), "of each subset, from `MEMBERS_CLOCK`"),
            "o": (Out(data.ArrayLayout(shape, count)), "their sums, `latency` clocks later"),
        }
        super().__init__(ports)

    @property
    def latency(self) -> int:
        """The clocks from `members` to their sums."""
        return 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        none = self.widths.max_cost
        costs = [Mux(x, cost, none) for x, cost in zip(self.counted, self.costs, strict=True)]
        copied = reg(m, self.costs.shape()(Cat(costs)), self.load)
        held = delay(m, copied, MEMBERS_CLOCK - 1)
        sums = self._sums(m, copied, held)
        m.d.comb += [out.eq(total) for out, total in zip(self.o, sums, strict=True)]
        return m

    def _sums(self, m: Module, copied: data.View, held: data.View) -> list[Value]:
        """`held` has the costs that go with `members`, and `copied` has them a clock sooner."""
        raise NotImplementedError


class FirstTerms(ListSums):
    """Sums subsets of the list by max-log. The list is in order, so a sum is its first term."""

    def _sums(self, m: Module, copied: data.View, held: data.View) -> list[Value]:
        sums = []
        for members in self.members:
            first = Const(self.widths.max_cost)
            for member, cost in reversed(list(zip(members, held, strict=True))):
                first = Mux(member, cost, first)
            sums.append(reg(m, first, name="first_term"))
        return sums


class TreeSums(ListSums):
    """Sums subsets of the list, each in a tree.

    The first level takes no time: the list stays while its subsets go by, so each pair of
    neighbours is summed once, and a subset picks one of them, the other, or their sum.
    """

    @property
    def latency(self) -> int:
        levels = (len(self.costs) - 1).bit_length()
        return 1 + self.join_clocks * max(levels - 1, 0)

    @property
    def join_clocks(self) -> int:
        """A lone tree can afford the registers that give its corrections a clock of their own."""
        return LOG_ADD_CLOCKS + (len(self.o) == 1)

    def _sums(self, m: Module, copied: data.View, held: data.View) -> list[Value]:
        summing = reg(m, self.true_sums, self.load, "summing") if len(self.true_sums) else Const(1)
        found = Cat(reg(m, ~cost.all(), name="found") for cost in copied)
        pairs = []
        for i in range(0, len(copied) - 1, 2):
            gap = reg(m, self.costs[i + 1] - self.costs[i], self.load)
            # The second costs no less, so the gap's sign is known.
            drop = correction(Cat(gap[:-1], 0).as_signed(), self.widths)
            pairs.append(Signal(self.shape, reset_less=True, name="pair"))
            m.d.sync += pairs[-1].eq(copied[i] - gate(drop, summing & ~copied[i + 1].all()))
        rule = delay(m, summing, MEMBERS_CLOCK)
        return [self._tree(m, x, x & found, held, pairs, rule) for x in self.members]

    def _tree(
        self,
        m: Module,
        members: Value,
        counted: Value,
        held: data.View,
        pairs: list[Value],
        rule: Value,
    ) -> Value:
        sums = []
        for i in range(0, len(held), 2):
            cost = Mux(members[i], held[i], self.widths.max_cost)
            lone = i + 1 == len(held)
            if not lone:
                cost = Mux(members[i + 1], Mux(members[i], pairs[i // 2], held[i + 1]), cost)
            has_terms = reg(m, counted[i : i + 2].any())
            sums.append(Sum(reg(m, cost, name="picked"), has_terms, lone))
        while len(sums) > 1:
            groups = [sums[i : i + 2] for i in range(0, len(sums), 2)]
            sums = [self._join(m, group, rule, "joined") for group in groups]
            rule = delay(m, rule, self.join_clocks)
        return sums[0].cost

    def _join(self, m: Module, sums: list[Sum], rule: Value, name: str) -> Sum:
        a, b = sums[0], sums[-1]
        has_terms = delay(m, a.has_terms | b.has_terms, self.join_clocks)
        if len(sums) == 1:
            return Sum(delay(m, a.cost, self.join_clocks), has_terms, a.lone)
        both = a.has_terms & b.has_terms & rule
        if b.lone:
            # The list is in order, so a lone word is never likelier than those before it.
            least = reg(m, Mux(a.has_terms, a.cost, b.cost), name=f"{name}_least")
            gap = reg(m, (b.cost - a.cost)[: self.shape.width], name=f"{name}_gap")
            drop = gate(
                correction(Cat(gap, 0).as_signed(), self.widths), reg(m, both, name=f"{name}_both")
            )
            parts = Parts(least, drop)
        else:
            parts = log_add_parts(m, a.cost, b.cost, both, self.widths, self.shape, name)
        parts = Parts(*(delay(m, x, self.join_clocks - LOG_ADD_CLOCKS, name) for x in parts))
        return Sum(finish_sum(m, parts, self.shape, name), has_terms)

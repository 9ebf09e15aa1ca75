"""A soft rule says how a lane adds probabilities. Each block asks it for the parts that differ."""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Const, Module, Shape, Value, unsigned
from amaranth.lib import data

from sogrand_model import mass

from ..codes import Coded, code_source
from ..design import Design
from ..logic import delay, minimum, record, reg
from .list_sums import FirstTerms, ListSums, TreeSums
from .log_domain import LOG_ADD_CLOCKS, Parts, log_add_parts, true_sum_shape
from .missed import Guessed, Missed, Summed, SummedOrGuessed
from .sorter import Sorter, spilling_sorter
from .tail import Tail


class SoftRule(ABC):
    missed: type[Missed]
    weight_bits: int  # of the probability of a step's base, which the checker gives
    spare_words: int  # past the list's end, whose costs the accumulator keeps
    add_clocks: int  # that `add` and `log_ratio` take together
    rule_bits = 0  # by which a code chooses its rule

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def sorter(self) -> Sorter:
        """Returns a sorter that gives all that the rule needs."""

    @abstractmethod
    def sum_shape(self) -> Shape:
        """Returns the shape of a sum's cost."""

    @abstractmethod
    def summary_layout(self) -> data.StructLayout:
        """Returns what the missed cost needs to know of a word, beside its search."""

    @abstractmethod
    def list_sums(self, count: int) -> ListSums:
        """Returns the block that sums so many subsets of the list in a clock."""

    @abstractmethod
    def tail(self, m: Module, team: Coded, sorter: Any) -> Value:
        """Returns the summary's `tail`, which is ready a few clocks after the sorter's result."""

    @abstractmethod
    def summing(self, chosen: Value) -> Value:
        """Returns whether a word gets true sums, from its code's `rule_bits`."""

    @abstractmethod
    def add(self, m: Module, a: Value, b: Value, both: Value, name: str) -> Parts:
        """Returns the sum of two probabilities, a clock later. `both` is `summing`."""

    @abstractmethod
    def log_ratio(self, m: Module, against: Parts, backing: Parts) -> Value:
        """Returns log(backing / against)."""

    def _summary(self, tail: Shape | int, last_magnitude: bool) -> data.StructLayout:
        bits = self.design.config.widths.magnitude_bits if last_magnitude else 0  # of rank K
        return record(layer=1, tail=tail, last_magnitude=bits)


class MaxLog(SoftRule):
    """A sum is its likeliest term, and the missed cost is a guess."""

    missed = Guessed
    weight_bits = 0
    spare_words = 0
    add_clocks = 1

    def sorter(self) -> Sorter:
        return Sorter(self.design)

    def sum_shape(self) -> Shape:
        return unsigned(self.design.config.widths.cost_bits)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(tail=0, last_magnitude=True)

    def list_sums(self, count: int) -> ListSums:
        return FirstTerms(self.design, count, self.sum_shape())

    def tail(self, m: Module, team: Coded, sorter: Any) -> Value:
        return Const(0, 0)

    def summing(self, chosen: Value) -> Value:
        return Const(0)

    def add(self, m: Module, a: Value, b: Value, both: Value, name: str) -> Parts:
        return Parts(reg(m, minimum(a, b), name=name), Const(0))

    def log_ratio(self, m: Module, against: Parts, backing: Parts) -> Value:
        return against.least - backing.least


class TrueSums(SoftRule):
    """This is the paper's rule: every term counts, and so does the mass that was not searched."""

    missed: type[Missed] = Summed
    weight_bits = mass.BASE_OCTAVES + 1
    spare_words = 1
    add_clocks = LOG_ADD_CLOCKS

    def sorter(self) -> Sorter:
        return spilling_sorter(self.design)

    def sum_shape(self) -> Shape:
        return true_sum_shape(self.design)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(Tail(self.design).shape, last_magnitude=False)

    def list_sums(self, count: int) -> ListSums:
        return TreeSums(self.design, count, self.rule_bits)

    def tail(self, m: Module, team: Coded, sorter: Any) -> Value:
        tail = team.add(m, "tail", Tail(self.design))
        clocks = spilling_sorter(self.design).spill_clock
        m.d.comb += [
            sorter.layer.eq(team.receive.layer),
            tail.more.eq(delay(m, team.receive.valid & ~team.receive.last, clocks + 1, "more")),
            tail.last.eq(delay(m, sorter.last, clocks)),
            tail.spill.eq(sorter.spill),
        ]
        return tail.level

    def summing(self, chosen: Value) -> Value:
        return chosen if self.rule_bits else Const(1)

    def add(self, m: Module, a: Value, b: Value, both: Value, name: str) -> Parts:
        return log_add_parts(m, a, b, both, self.design, name)

    def log_ratio(self, m: Module, against: Parts, backing: Parts) -> Value:
        lead = reg(m, against.least - backing.least)
        if isinstance(backing.drop, Const):
            return lead - reg(m, against.drop, name="drop")
        # The two small corrections are set against each other, which saves a wide subtractor.
        return lead + reg(m, backing.drop - against.drop, name="drops")


class EitherRule(TrueSums):
    """Each code chooses. Max-log is then the true sums, with their corrections left out."""

    missed = SummedOrGuessed
    rule_bits = 1

    def summary_layout(self) -> data.StructLayout:
        return self._summary(Tail(self.design).shape, last_magnitude=True)


def soft_rule(design: Design) -> SoftRule:
    choices = code_source(design).true_sums
    if len(choices) > 1:
        return EitherRule(design)
    return TrueSums(design) if True in choices else MaxLog(design)

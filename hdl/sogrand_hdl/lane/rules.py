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
from .log_domain import LOG_ADD_CLOCKS, log_add_parts, true_sum_shape
from .missed import Guessed, Missed, Summed, SummedOrGuessed
from .sorter import Sorter, SpillingSorter
from .tail import Tail


class SoftRule(ABC):
    sorter: type[Sorter]
    missed: type[Missed]
    weight_bits: int  # of the probability of a step's base, which the checker gives
    spare_words: int  # past the list's end, whose costs the accumulator keeps
    add_clocks: int  # that `log_ratio` takes

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def sum_shape(self) -> Shape:
        """Returns the shape of a sum's cost."""

    @abstractmethod
    def summary_layout(self) -> data.StructLayout:
        """Returns what the missed cost needs to know of a word, beside its search."""

    @abstractmethod
    def list_sums(self) -> ListSums:
        """Returns the block that sums the list for each bit."""

    @abstractmethod
    def tail(self, m: Module, lane: Coded, sorter: Any) -> Value:
        """Returns the summary's `tail`, from `Tail.latency` clocks after the sorter's result."""

    @abstractmethod
    def summing(self, code: data.View) -> Value:
        """Returns whether a word of this code gets true sums."""

    @abstractmethod
    def log_ratio(self, m: Module, keep: Value, flip: Value, missed: Value, both: Value) -> Value:
        """Returns log((keep + missed) / (flip + missed)) from their costs. `both` is `summing`."""

    def _summary(self, tail: Shape | int, last_magnitude: bool) -> data.StructLayout:
        bits = self.design.config.widths.magnitude_bits if last_magnitude else 0  # of rank K
        return record(layer=1, tail=tail, last_magnitude=bits)


class MaxLog(SoftRule):
    """A sum is its likeliest term, and the missed cost is a guess."""

    sorter = Sorter
    missed = Guessed
    weight_bits = 0
    spare_words = 0
    add_clocks = 1

    def sum_shape(self) -> Shape:
        return unsigned(self.design.config.widths.cost_bits)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(tail=0, last_magnitude=True)

    def list_sums(self) -> ListSums:
        return FirstTerms(self.design, self.sum_shape())

    def tail(self, m: Module, lane: Coded, sorter: Any) -> Value:
        return Const(0, 0)

    def summing(self, code: data.View) -> Value:
        return Const(0)

    def log_ratio(self, m: Module, keep: Value, flip: Value, missed: Value, both: Value) -> Value:
        against = reg(m, minimum(flip, missed))
        backing = reg(m, minimum(keep, missed))
        return against - backing


class TrueSums(SoftRule):
    """This is the paper's rule: every term counts, and so does the mass that was not searched."""

    sorter = SpillingSorter
    missed: type[Missed] = Summed
    weight_bits = mass.BASE_OCTAVES + 1
    spare_words = 1
    add_clocks = LOG_ADD_CLOCKS

    def sum_shape(self) -> Shape:
        return true_sum_shape(self.design)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(Tail(self.design).shape, last_magnitude=False)

    def list_sums(self) -> ListSums:
        return TreeSums(self.design)

    def tail(self, m: Module, lane: Coded, sorter: Any) -> Value:
        tail = lane.add(m, "tail", Tail(self.design))
        m.d.comb += [
            sorter.layer.eq(reg(m, lane.receive.layer)),
            tail.first.eq(delay(m, sorter.first, Sorter.latency)),
            tail.last.eq(delay(m, sorter.last, Sorter.latency)),
            tail.spill.eq(sorter.spill),
        ]
        return tail.level

    def summing(self, code: data.View) -> Value:
        return Const(1)

    def log_ratio(self, m: Module, keep: Value, flip: Value, missed: Value, both: Value) -> Value:
        against, against_drop = log_add_parts(m, flip, missed, both, self.design, "against")
        backing, backing_drop = log_add_parts(m, keep, missed, both, self.design, "backing")
        # The two small corrections are set against each other, which saves a wide subtractor.
        lead = reg(m, against - backing)
        drops = reg(m, backing_drop - against_drop)
        return lead + drops


class EitherRule(TrueSums):
    """Each code chooses. Max-log is then the true sums, with their corrections left out."""

    missed = SummedOrGuessed

    def summary_layout(self) -> data.StructLayout:
        return self._summary(Tail(self.design).shape, last_magnitude=True)

    def list_sums(self) -> ListSums:
        return TreeSums(self.design, rule_bits=1)

    def summing(self, code: data.View) -> Value:
        return code.true_sums


def soft_rule(design: Design) -> SoftRule:
    choices = code_source(design).true_sums
    if len(choices) > 1:
        return EitherRule(design)
    return TrueSums(design) if True in choices else MaxLog(design)

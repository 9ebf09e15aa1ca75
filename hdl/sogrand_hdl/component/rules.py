"""A soft rule says how a team adds probabilities. Each block asks it for the parts that differ."""

from abc import ABC, abstractmethod

from amaranth import Const, Module, Shape, Value, unsigned
from amaranth.lib import data

from sogrand_model import mass

from ..codes import Codes
from ..lane_map import LaneMap
from ..logic import minimum, record, reg
from .list_sums import FirstTerms, ListSums, TreeSums
from .log_domain import LOG_ADD_CLOCKS, Parts, log_add_parts, true_sum_shape
from .missed import Guessed, Missed, Summed, SummedOrGuessed
from .sorter import LoneSorter, Sorter, TeamSorter
from .tail import level_shape


class SoftRule(ABC):
    missed: type[Missed]
    weight_bits: int  # of the probability of a step's base, which the checker gives
    spare_words: int  # past the list's end, whose costs the accumulator keeps
    add_clocks: int  # that `add` and `log_ratio` take together
    rule_bits = 0  # by which a code chooses its rule

    def __init__(self, codes: Codes) -> None:
        self.codes = codes
        self.widths = codes.widths
        self.list_size = codes.capacity.list_size

    @abstractmethod
    def sorter(self, lane_map: LaneMap) -> Sorter:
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
    def summing(self, chosen: Value) -> Value:
        """Returns whether a word gets true sums, from its code's `rule_bits`."""

    @abstractmethod
    def add(self, m: Module, a: Value, b: Value, both: Value, name: str) -> Parts:
        """Returns the sum of two probabilities, a clock later. `both` is `summing`."""

    @abstractmethod
    def log_ratio(self, m: Module, against: Parts, backing: Parts) -> Value:
        """Returns log(backing / against)."""

    def _summary(self, tail: bool, last_magnitude: bool) -> data.StructLayout:
        return record(
            code=self.codes.number_bits,
            tail=level_shape(self.widths, self.codes.capacity.n) if tail else 0,
            last_magnitude=self.widths.magnitude_bits if last_magnitude else 0,  # of rank K
        )


class MaxLog(SoftRule):
    """A sum is its likeliest term, and the missed cost is a guess."""

    missed = Guessed
    weight_bits = 0
    spare_words = 0
    add_clocks = 1

    def sorter(self, lane_map: LaneMap) -> Sorter:
        return Sorter(self.codes, lane_map)

    def sum_shape(self) -> Shape:
        return unsigned(self.widths.cost_bits)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(tail=False, last_magnitude=True)

    def list_sums(self, count: int) -> ListSums:
        return FirstTerms(self.widths, self.list_size, count, self.sum_shape())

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

    def sorter(self, lane_map: LaneMap) -> Sorter:
        return (TeamSorter if lane_map.team > 1 else LoneSorter)(self.codes, lane_map)

    def sum_shape(self) -> Shape:
        return true_sum_shape(self.widths, self.list_size)

    def summary_layout(self) -> data.StructLayout:
        return self._summary(tail=True, last_magnitude=False)

    def list_sums(self, count: int) -> ListSums:
        return TreeSums(self.widths, self.list_size, count, self.sum_shape(), self.rule_bits)

    def summing(self, chosen: Value) -> Value:
        return chosen if self.rule_bits else Const(1)

    def add(self, m: Module, a: Value, b: Value, both: Value, name: str) -> Parts:
        return log_add_parts(m, a, b, both, self.widths, self.sum_shape(), name)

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
        return self._summary(tail=True, last_magnitude=True)


def soft_rule(codes: Codes) -> SoftRule:
    if len(codes.true_sums) > 1:
        return EitherRule(codes)
    return TrueSums(codes) if True in codes.true_sums else MaxLog(codes)

"""How the hardware decodes one layer's code. All of it is integers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from .code import Code
from .search import Search, mean_reach
from .shape import Shape
from .types import Ints
from .widths import Widths

ALPHA_BITS = 4  # the hardware's α is a number of sixteenths
LOOK_DIP = 2  # of those are taken from it as a second look begins


@dataclass(frozen=True)
class SoftRule(ABC):
    """A soft rule says how probabilities are summed. `soft_rules` has the two that there are."""

    name: ClassVar[str]
    true_sums: ClassVar[bool]  # or else a sum is its largest term

    @abstractmethod
    def add(self, a: int, b: int, widths: Widths) -> int:
        """Return the cost of the sum of two probabilities, from their costs."""

    @abstractmethod
    def flip_cost(self, magnitude: int) -> int:
        """Round the cost of flipping a bit, which is its magnitude and half a step."""

    @abstractmethod
    def missed_cost(
        self, ascending: Ints, next_best: int, part: "Component", widths: Widths
    ) -> int:
        """Return the cost of M, the mass of all the codewords that are not in the list.

        `ascending` has the word's magnitudes, and `next_best` is the cost of the likeliest codeword
        that fell off the list.
        """

    @abstractmethod
    def shape_cost(self, code: Code, search: Search, widths: Widths) -> int:
        """Return the part of the missed cost that the code decides, beside the user's offset."""

    @abstractmethod
    def usual_steps(self, shape: Shape, flips: int) -> int: ...

    @abstractmethod
    def usual_list_size(self, shape: Shape) -> int: ...

    @abstractmethod
    def usual_offset(self, shape: Shape, search: Search) -> float: ...

    @abstractmethod
    def usual_alpha(self, shape: Shape, search: Search, has_grids: bool, looks: bool) -> float: ...

    @abstractmethod
    def usual_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        """`looks` says that a second look may follow."""

    @abstractmethod
    def usual_late_boost(self, shape: Shape, search: Search, looks: bool) -> float: ...

    @abstractmethod
    def wants_second_look(self, shape: Shape, search: Search) -> bool: ...


@dataclass(frozen=True)
class Component:
    """A component is a layer's code, with every setting of its decoder."""

    code: Code
    search: Search
    rule: SoftRule
    list_size: int
    offset: int  # added to the cost of the codewords missed, in LLR steps
    alpha: int  # in sixteenths
    boost: int  # added to it in the early stage
    late_boost: int  # and in the late one
    settled: int = 0  # X: what a settled word gives its bits, in LLR steps; 0 decodes every word

    @property
    def alphas(self) -> tuple[int, ...]:
        """α for each `Stage`."""
        changes = (self.boost, 0, self.late_boost, -LOOK_DIP)
        return tuple(min(max(self.alpha + change, 0), 2**ALPHA_BITS) for change in changes)

    @cached_property
    def depth(self) -> int:
        """The ranks that count as within the search's reach."""
        return depth_of(self.search, self.code.even)

    def settings(self, widths: Widths) -> dict[str, Any]:
        """Return them as a user would give them."""
        built_in = self.rule.shape_cost(self.code, self.search, widths)
        return self.search._asdict() | {
            "soft_output": self.rule.name,
            "list_size": self.list_size,
            "alpha": self.alpha / 2**ALPHA_BITS,
            "boost": self.boost / 2**ALPHA_BITS,
            "late_boost": self.late_boost / 2**ALPHA_BITS,
            "settled": self.settled * widths.step,
            "offset": max(self.offset - built_in, 0) * widths.step,
        }


def depth_of(search: Search, even: bool) -> int:
    """A little beyond the mean reach, since the table overrates a tail that one bit dominates."""
    return min(math.ceil(mean_reach(search, even) + 0.25), search.ranks)

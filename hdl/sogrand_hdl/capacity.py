"""The capacity is the size of code and of search that a component decoder is built for."""

from dataclasses import dataclass, replace
from functools import cache

from sogrand_model.bch import algebra_of
from sogrand_model.component import Component
from sogrand_model.config import MAX_HARDWARE_RANKS
from sogrand_model.landslide import largest_size
from sogrand_model.revisions import REVISIONS, defaults_under
from sogrand_model.search import Search
from sogrand_model.settings import Settings
from sogrand_model.shape import Shape
from sogrand_model.soft_rules import SOFT_RULES

MOST_TABLED_BITS = 10  # of a BCH code's syndrome. So small a table of pairs fits one block RAM


def has_solver(part: Component) -> bool:
    """Whether the code's pairs of last flips are found by algebra, and not in a table."""
    is_large = part.search.flips == 2 and part.code.syndrome_bits > MOST_TABLED_BITS
    return is_large and algebra_of(part.code) is not None


@dataclass(frozen=True)
class Capacity:
    """Each number is the largest that any of a core's codes needs."""

    n: int
    syndrome_bits: int
    ranks: int
    steps: int
    list_size: int
    prefix_size: int  # the ranks that the landslide flips at once
    flips: int
    true_sums: bool  # the paper's soft output. A programmable core has max-log beside it
    searches: bool  # some code is not a parity code
    parity: bool  # some code is
    tabled_bits: int = 0  # of the syndrome of a code that has no solver

    @classmethod
    def of(cls, part: Component) -> "Capacity":
        needs = cls._for_search(
            Shape.of(part.code), part.search, part.list_size, part.rule.true_sums
        )
        return replace(needs, tabled_bits=0 if has_solver(part) else part.code.syndrome_bits)

    @classmethod
    def _for_search(cls, shape: Shape, search: Search, list_size: int, sums: bool) -> "Capacity":
        searches = not shape.parity
        # A parity code has no columns to tell its bits apart, so its positions stand in for them.
        syndrome_bits = shape.r - shape.even if searches else (shape.n - 1).bit_length()
        return cls(
            n=shape.n,
            syndrome_bits=syndrome_bits,
            ranks=search.ranks,
            steps=search.steps,
            list_size=list_size,
            prefix_size=max(largest_size(search.ranks - shape.even, search.steps), 1),
            flips=search.flips,
            true_sums=sums and searches,
            searches=searches,
            parity=shape.parity,
        )

    @classmethod
    @cache
    def up_to(cls, n: int, r: int, dense: bool = False) -> "Capacity":
        """Cover every code up to this size, with one last flip, at any revision's defaults.

        Or cover only the dense codes among them, at today's.
        """
        shapes = [
            Shape(length, checks, even)
            for checks in range(2, r + 1)
            for even in (False, True)
            for length in range(checks + 1, min(n, 2 ** (checks - even) - (not even)) + 1)
        ]
        shapes = [shape for shape in shapes if shape.dense or not dense] + [Shape(n, 1, True)]
        needs = []
        for revision in [None] if dense else REVISIONS:
            for rule in [None] if dense else SOFT_RULES:
                defaults = defaults_under(Settings(revision=revision, soft_output=rule))
                for shape in shapes:
                    search = defaults.search(shape, 1, MAX_HARDWARE_RANKS)
                    needs.append(cls._for_search(shape, search, defaults.list_size(shape), False))
        return cls.covering(needs)

    @classmethod
    def covering(cls, needs: list["Capacity"]) -> "Capacity":
        return cls(*map(max, zip(*(vars(need).values() for need in needs), strict=True)))

    @property
    def position_bits(self) -> int:
        return (self.n - 1).bit_length()

    @property
    def labels_are_columns(self) -> bool:
        """A lane knows a bit by its *label*. With one flip that is its column of H, which is what
        a step finds. A table of pairs can give shorter names."""
        return self.flips == 1

    @property
    def label_bits(self) -> int:
        return self.syndrome_bits if self.labels_are_columns else self.position_bits

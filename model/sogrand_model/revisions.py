"""The table of revisions. It is the only place that knows how earlier releases decoded.

A *revision* is a release's arithmetic and defaults. Each class here holds what the revision after
it changed, and inherits the rest. tests/release holds every one to what its release made.
"""

from dataclasses import fields, replace
from typing import Any, NamedTuple

from .code import Code
from .component import SoftRule
from .defaults import Defaults
from .search import Search
from .settings import MAX_LOG, NEWEST_REVISION, Settings, given_or
from .shape import Shape
from .soft_rules import SOFT_RULES
from .structure import Structure
from .widths import Widths


class _Third(Defaults):
    """It decoded every word in every pass, and gave all GLDPC codes one α."""

    largest_with_two_flips = (128, 15)

    def stalls(self, structure: Structure, shape: Shape) -> bool:
        return False

    def settled(self, shape: Shape, looks: bool) -> float:
        return given_or(self.given.settled, 0)


class _Second(_Third):
    """It had no second look, and some of its defaults went by whether a setting was given."""

    def wants_second_look(self, structure: Structure, searches: list[Search]) -> bool:
        return False

    def usual_steps(self, shape: Shape, flips: int) -> int:
        return shape.steps_needed(flips)

    def widths(self, structure: Structure, searches: list[Search]) -> Widths:
        usual = Widths.of(self.given)
        any_given = self.given.given().keys() & {field.name for field in fields(Widths)}
        if self.has_large_llrs(structure) and not any_given:
            return replace(usual, llr_bits=usual.llr_bits + 1)
        return usual

    def boost(self, structure: Structure, shape: Shape, search: Search, looks: bool) -> float:
        if self.given.alpha is not None:
            return given_or(self.given.boost, 0)
        return super().boost(structure, shape, search, looks)


class _First(_Second):
    """It had max-log alone, one last flip, and no α of their own for parity codes."""

    most_flips = 1

    @property
    def rule(self) -> SoftRule:
        return SOFT_RULES[self.given.soft_output or MAX_LOG]

    def float_alpha(self, code: Code) -> float:
        return given_or(self.given.alpha, 1 / 2)

    def unquantised_alpha(self, code: Code) -> float:
        return given_or(self.given.alpha, 1 / 2 if Shape.of(code).sparse else 9 / 16)


class Revision(NamedTuple):
    """A row of the table. All but `defaults` is for reading the runs that it stored."""

    defaults: type[Defaults]
    # The settings that came after it, so that its runs do not name them, as they then were.
    unnamed: dict[str, Any]
    sends_by_g: bool = True  # or else a G only spanned the code, whose encoder was systematic
    shuffles_gldpc: bool = True  # in the paper's figure


REVISIONS = {
    1: Revision(
        _First,
        {"soft_output": MAX_LOG, "flips": 1, "boost": 0.0},
        sends_by_g=False,
        shuffles_gldpc=False,
    ),
    2: Revision(_Second, {"second_look": 0, "doubt": 0.0, "late_boost": 0.0}),
    3: Revision(_Third, {"settled": 0.0}),
    NEWEST_REVISION: Revision(Defaults, {}),
}


def defaults_under(settings: Settings) -> Defaults:
    """Return the defaults of the settings' revision, with the settings laid over them."""
    return REVISIONS[settings.revision or NEWEST_REVISION].defaults(settings)

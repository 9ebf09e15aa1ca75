"""The defaults that a code without an end has in place of a product code's."""

from dataclasses import replace
from typing import Any

from .code import Code
from .settings import CHASE, FIXED, SOGRAND, UNQUANTISED, Settings
from .shape import Shape
from .structure import Structure

SOFT_SWEEPS, HARD_SWEEPS = 3, 2  # with which oFEC is rated
ALPHA = 3 / 4  # few sweeps leave little time for an echo to grow
FEW_STEPS = 32
NARROW_LLR_BITS = 5


def with_stream_defaults(structure: Structure, given: Settings, model: str | None) -> Settings:
    """Return the settings with those defaults filled in, for one of the model's decoders."""
    if not structure.endless:
        return given
    usual: dict[str, Any] = {"iterations": SOFT_SWEEPS, "hard_iterations": HARD_SWEEPS}
    if model != CHASE:  # whose soft output overstates, and which has a schedule of its own
        usual["alpha"] = ALPHA
    if model in (UNQUANTISED, FIXED):
        usual |= _search(structure.code, given)
    if model == FIXED:
        usual |= {"list_size": 2, "boost": 0.0, "late_boost": 0.0}
        if given.soft_output == SOGRAND or (given.soft_output, given.offset) == (None, None):
            usual |= {"soft_output": SOGRAND, "offset": 0.5}
    return replace(Settings(**usual | given.given()), second_look=0)


def _search(code: Code, given: Settings) -> dict[str, Any]:
    """The hard sweeps mend what a short search misses, so it takes a quarter of the steps.

    A long code with two flips works where the LLRs are large, and coarse ones will do.
    """
    flips = given.flips or (2 if (code.distance or 0) >= 5 else 1)
    needed = Shape.of(code).steps_needed(flips)
    usual: dict[str, Any] = {}
    if needed > FEW_STEPS or code.n > 4 * FEW_STEPS:
        usual["steps"] = max(FEW_STEPS, 1 << needed.bit_length() - 3)
    if flips == 2 and code.n > 4 * FEW_STEPS:
        usual["llr_bits"] = NARROW_LLR_BITS
    return usual

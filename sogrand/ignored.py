"""Find a setting that cannot change a decoder's result, and say why not."""

from functools import lru_cache
from typing import Any

import numpy as np

from sogrand_model.config import FixedConfig, floating_second_look
from sogrand_model.errors import SograndError
from sogrand_model.schedule import LATE_PASSES
from sogrand_model.settings import FIXED, SETTINGS, Settings, read_by
from sogrand_model.stream_defaults import with_stream_defaults
from sogrand_model.structure import Structure

REASONS = {
    "doubt": "no frame gets a second look, which --second-look turns on",
    "second_look": "a second look needs a later half-iteration, and a --doubt above 0",
    "late_boost": "no frame runs to a fifth iteration",
}


def why_ignored(
    name: str, model: str | None, structure: Structure, given: Settings, without: Settings
) -> str | None:
    """Return None if the setting counts, or if it only repeats the default, as `info` prints it.

    `without` has all the settings but this one. The reason is empty if `model` never reads it.
    """
    if name not in read_by(model):
        return ""
    if name == "hard_iterations" and not structure.endless:
        return "only ofec and staircase have hard sweeps"
    if name in ("second_look", "doubt", "app_bits") and structure.endless and getattr(given, name):
        return "a code without an end has no second look, and no soft output"
    try:
        used, usual = (_resolved(model, structure, each) for each in (given, without))
    except SograndError:
        return None  # the setting decides whether it can run at all, or the run will say why not
    if name not in used or getattr(given, name) in np.ravel(usual.get(name, [])).tolist():
        return None
    if _in_effect(used, structure) != _in_effect(usual, structure):
        return None
    if SETTINGS[name].iterative and not structure.iterative:
        return "a block is decoded in one pass"
    if name in REASONS and name not in _in_effect(used, structure):
        return REASONS[name]
    return f"this code is decoded with {used[name]} either way"


@lru_cache(maxsize=256)  # a program may call `decode` for each frame
def _resolved(model: str | None, structure: Structure, settings: Settings) -> dict[str, Any]:
    if model == FIXED:
        return FixedConfig.of(structure, settings).settings
    settings = with_stream_defaults(structure, settings, model)
    look = floating_second_look(structure, settings)
    return settings.given() | {"iterations": settings.iteration_limit} | look.settings()


def _in_effect(settings: dict[str, Any], structure: Structure) -> dict[str, Any]:
    """Leave out the settings of the stages that no frame can reach."""
    passes = structure.most_half_iterations(settings["iterations"])
    idle = [] if structure.iterative else [name for name, x in SETTINGS.items() if x.iterative]
    if not (0 < settings["second_look"] < passes and settings["doubt"]):
        idle += ["second_look", "doubt"]
    if passes <= LATE_PASSES:
        idle.append("late_boost")
    return {name: value for name, value in settings.items() if name not in idle}

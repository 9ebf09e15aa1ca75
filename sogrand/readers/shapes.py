"""Which axis of an array counts its frames."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, warn

from .values import Values

FRAME_AXES = ("first", "last")
Frames = NDArray[Any]  # [frames, values]
Likeness = Callable[[Frames], float]  # to frames of the code, in standard deviations


def frames_first(
    values: Values,
    array: NDArray[Any],
    shape: tuple[int, ...],
    frame_axis: str | None,
    likeness: Likeness | None,
) -> NDArray[Any]:
    """Frames of `shape` may be square or flat, and stacked or in one run, which may end early."""
    found = array.shape
    size = math.prod(shape)
    flat = bool(found) and sum(x > 1 for x in found) <= 1
    run = flat or (len(found) == 2 and found[1] == shape[-1])
    first = array.size > 0 and (found[1:] in (shape, (size,)) or run)
    last = array.size > 0 and found[:-1] in (shape, (size,))
    if frame_axis == "last" and last:
        return np.moveaxis(array, -1, 0)
    if frame_axis == "last" and (flat or found == shape) and array.size == size:
        return array
    if frame_axis != "last" and first and not (last and array.size % size):
        if last and not flat and frame_axis is None:
            _check_reading(values.name, array, size, likeness)
        return array
    sides = ", ".join(map(str, shape))
    wanted = f"({sides}, frames)" if frame_axis == "last" else f"(frames, {sides})"
    advice = f", or else a whole number of flat frames of {size:,}"
    if last:
        advice = "; put the frames first, or say --frame-axis last"
    if found[-1:] == (2,) and not (values.binary or values.iq):
        advice += "; if these are I and Q, say --iq"
    raise SograndError(
        f"{values.name} has shape {found}, but {values.what} for this code need {wanted}{advice}"
    )


def _check_reading(name: str, array: NDArray[Any], size: int, likeness: Likeness | None) -> None:
    """Frames come first unless the user says otherwise. But here they could be last."""
    readings = [x.reshape(-1, size) for x in (array, np.moveaxis(array, -1, 0))]
    lead = likeness(readings[0]) - likeness(readings[1]) if likeness else 0
    two_ways = f"{name} has shape {array.shape}, which reads two ways"
    if lead < -6:
        raise SograndError(
            f"{two_ways}, and far more checks pass with the frames last: say --frame-axis last"
        )
    if lead < 3 and not np.array_equal(readings[0], readings[1]):
        warn(f"{two_ways}; the frames were taken to come first: say --frame-axis first or last")

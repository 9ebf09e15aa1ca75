"""The Eb/N0 at which a curve reaches a BLER, from points that have few errors.

Over a decade or two, the BLER is near Q(a + b Eb/N0). So a straight line is fitted to the points'
Q⁻¹(BLER), which is called their *depth* here.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..runs.counts import Counts

NEAR = 1.0  # in depth: from 1e-3, up to 2e-2
CLEAR_SLOPE = 4.0  # standard deviations. Points farther off are taken until the slope is so clear


class Threshold(NamedTuple):
    ebn0_db: float
    spread: float  # its standard deviation
    errors: int  # that it rests on


def threshold(points: Mapping[float, Counts], bler: float) -> Threshold | None:
    """Return None if the points show no slope yet."""
    goal = -ndtri(bler)
    telling = [
        (x, -ndtri(point.bler), point)
        for x, point in points.items()
        if 0 < point.block_errors < point.frames
    ]
    telling.sort(key=lambda each: abs(each[1] - goal))
    near = sum(abs(depth - goal) < NEAR for _, depth, _ in telling)
    for count in range(max(near, 2), len(telling) + 1):
        x, depth = np.array([each[:2] for each in telling[:count]]).T
        counts = [each[2] for each in telling[:count]]
        # Each is one over the variance of a depth.
        weights = np.array([c.frames / c.bler / (1 - c.bler) for c in counts])
        weights *= np.exp(-(depth**2)) / (2 * math.pi)
        mean_x, mean_depth = (np.average(values, weights=weights) for values in (x, depth))
        moment = weights @ (x - mean_x) ** 2
        slope = weights @ ((x - mean_x) * depth) / moment
        if slope * math.sqrt(moment) < CLEAR_SLOPE:
            continue
        ebn0_db = mean_x + (goal - mean_depth) / slope
        misfit = weights @ (depth - mean_depth - slope * (x - mean_x)) ** 2 / max(count - 2, 1)
        variance = (1 / weights.sum() + (ebn0_db - mean_x) ** 2 / moment) * max(misfit, 1)
        errors = sum(c.block_errors for c in counts)
        return Threshold(float(ebn0_db), float(math.sqrt(variance) / slope), errors)
    return None

"""The frames' weights are summed here, into an estimate and its interval."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..runs.counts import CONFIDENCE, binomial_interval
from .sampler import Outcomes

TAIL = (1 - CONFIDENCE) / 2
# Fay and Feuer take 1. But these weights have a long tail, and a run that stops at a precision
# stops soonest when it has met none of it: with 1, a fifth of such intervals lay too low.
UNSEEN_WEIGHT = 3


@dataclass(frozen=True)
class Goal:
    """An estimate ends at the first of these."""

    precision: float = 0.0  # how far the interval may reach from the estimate, as a share of it
    frames: float = math.inf
    plain_errors: float = math.inf


class Estimate(NamedTuple):
    """These are the totals of the frames so far. Weights are kept as logs, as they can be tiny."""

    frames: int = 0
    hits: int = 0
    plain_frames: int = 0
    plain_errors: int = 0
    cut_short: int = 0
    log_sum: float = -math.inf
    log_squares: float = -math.inf
    log_largest: float = -math.inf

    def plus(self, outcomes: Outcomes, goal: Goal) -> "Estimate":
        """Add the frames in order, up to the one that reaches the goal.

        The result so does not depend on how the frames were cut into tasks.
        """
        weights = outcomes.log_weights
        steps: list[tuple[np.ufunc, Any]] = [
            (np.add, np.ones(len(weights), np.int64)),
            (np.add, weights > -np.inf),
            (np.add, outcomes.plain),
            (np.add, outcomes.plain & outcomes.wrong),
            (np.add, outcomes.cut_short),
            (np.logaddexp, weights),
            (np.logaddexp, 2 * weights),
            (np.maximum, weights),
        ]
        running = [
            operation.accumulate(np.append(total, values))[1:]
            for total, (operation, values) in zip(self, steps, strict=True)
        ]
        frames, _, _, plain_errors, _, *sums = running
        reached = (frames >= goal.frames) | (plain_errors >= goal.plain_errors)
        if goal.precision:
            hit = weights > -np.inf
            reached[hit] |= _upper_factor(*(x[hit] for x in sums)) <= 1 + goal.precision
        last = reached.argmax() if reached.any() else -1
        return Estimate(*(totals[last].item() for totals in running))

    def reaches(self, goal: Goal) -> bool:
        precise = self.hits > 0 and self._upper_factor <= 1 + goal.precision
        return precise or self.frames >= goal.frames or self.plain_errors >= goal.plain_errors

    @property
    def bler(self) -> float:
        return min(math.exp(self.log_sum) / self.frames, 1.0) if self.hits else 0.0

    @property
    def effective_hits(self) -> float:
        """So many hits of equal weight would be as precise."""
        return math.exp(2 * self.log_sum - self.log_squares) if self.hits else 0.0

    @property
    def plain_interval(self) -> tuple[float, float]:
        """This is for the whole BLER, from the frames that were not pushed."""
        return binomial_interval(self.plain_errors, self.plain_frames)

    @property
    def interval(self) -> tuple[float, float]:
        """This is Fay and Feuer's gamma interval, for a weighted sum of rare events.

        With no hit, all that is known is that the floor lies under the whole BLER.
        """
        if not self.hits:
            return 0.0, self.plain_interval[1]
        lower_factor = float(gammaincinv(self.effective_hits, TAIL)) / self.effective_hits
        return self.bler * lower_factor, min(self.bler * self._upper_factor, 1.0)

    @property
    def _upper_factor(self) -> float:
        return float(_upper_factor(self.log_sum, self.log_squares, self.log_largest))


def _upper_factor(log_sum: Any, log_squares: Any, log_largest: Any) -> Any:
    """Return the interval's top over the estimate. It allows for one more hit, heavier than any."""
    unseen = UNSEEN_WEIGHT * np.exp(log_largest - log_sum)
    mean = 1 + unseen
    variance = np.exp(log_squares - 2 * log_sum) + unseen**2
    return gammaincinv(mean**2 / variance, 1 - TAIL) * variance / mean

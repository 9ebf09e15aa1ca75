"""Rank codes by the Eb/N0 at which `fixed` reaches a BLER, in a limited time.

A point takes few frames where the BLER is high. So all the codes first climb together, with a few
errors at each point, and the poor ones cost little. The rest of the time goes to the leaders.
"""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..runs.counts import SIGMAS, Counts
from ..runs.montecarlo import Point
from ..runs.pools import Pool
from ..runs.run import GRACE_SECONDS
from ..runs.run_file import RunFile
from ..runs.tally import Tally
from ..runs.tasks import Limits, run_point
from .candidates import Candidate
from .thresholds import Threshold, threshold

LISTED = 8
CLIMB_ERRORS = 10  # at each point
CLIMB_SHARE = 0.5  # of the time, at most
MORE_POINTS = 3
FAR_BEHIND_DB = 2.0  # no code is followed farther past the leader
ROUND_ERRORS = (25, 50, 100, 200, 400, 800)  # at each leader's threshold
ENOUGH_ERRORS = 100  # past these, only those that may yet be the best go on


class Runner:
    """A candidate, and its counts so far."""

    def __init__(self, candidate: Candidate, seed: int) -> None:
        self.candidate = candidate
        self.link = Link(candidate.structure)
        self.decoder = Decoder("fixed", self.link.structure)
        self.seed = seed
        self.run = RunFile()
        self.points: dict[float, Counts] = {}
        self.step = float(np.clip(10 / math.sqrt(self.link.structure.k), 0.05, 1))  # in dB

    def point(self, ebn0_db: float) -> Point:
        return Point(self.link, self.decoder, ebn0_db, self.seed)

    def measure(self, ebn0_db: float, limits: Limits, pool: Pool) -> None:
        tally = Tally(self.point(ebn0_db := round(ebn0_db, 3)), "", self.run, None)
        run_point(tally, limits, pool, progress=False)
        if tally.total.frames:
            self.points[ebn0_db] = tally.total

    def has_reached(self, bler: float) -> bool:
        return any(point.bler <= bler for point in self.points.values())

    @property
    def next_step(self) -> float:
        """The Eb/N0 above its highest. The first is 1 dB over the Shannon limit."""
        if not self.points:
            rate = self.link.structure.k / self.link.n
            return 10 * math.log10((4**rate - 1) / (2 * rate)) + 1
        top = max(self.points)
        return top + self.step * (2 if self.points[top].bler > 0.9 else 1)

    def aim(self, bler: float) -> float:
        """Return the Eb/N0 at which more frames would say most about where it has this BLER."""
        above = [x for x, point in self.points.items() if point.bler > bler]
        below = [x for x, point in self.points.items() if point.bler <= bler]
        if found := threshold(self.points, bler):
            nearest = min(self.points, key=lambda x: abs(x - found.ebn0_db))
            if abs(nearest - found.ebn0_db) < self.step / 8:
                return nearest
            return min(found.ebn0_db, self.next_step)
        if not below:
            return self.next_step
        if self.points[lowest := min(self.points)].bler < 0.5:  # a cheap point that shows the slope
            return lowest - 2 * self.step
        return (min(below) + max(x for x in above if x < min(below))) / 2

    def lowest_bler(self, errors: int, seconds: float) -> float:
        """The lowest at which one worker would count so many errors in this time."""
        if not self.points:
            return 0.5
        top = self.points[max(self.points)]
        return min(errors * top.seconds / top.frames / seconds, 0.5)


Ranking = list[tuple[Runner, Threshold]]


def race(
    runners: Sequence[Runner], bler: float, seconds: float, pool: Pool, stage: Callable[[str], None]
) -> Ranking:
    """Return those that showed a threshold, best first."""
    runners[0].point(0).prepare()  # so that the time leaves out compiling
    end = time.monotonic() + seconds
    stage(f"trying {len(runners)} codes")
    _climb(runners, bler, CLIMB_SHARE * seconds, pool)
    for errors in ROUND_ERRORS:
        places = LISTED if errors <= ENOUGH_ERRORS else 0
        leaders = _leaders(runners, bler, places)
        if time.monotonic() >= end or (len(leaders) == 1 and not places):
            break
        stage(f"counting {errors} errors of the best {len(leaders)}")
        for i, runner in enumerate(leaders):
            if (share := (end - time.monotonic()) / (len(leaders) - i)) > 0:
                within_reach = max(bler, runner.lowest_bler(CLIMB_ERRORS, share * pool.size()))
                limits = Limits(errors, math.ceil(2 * errors / bler), share, end + GRACE_SECONDS)
                runner.measure(runner.aim(within_reach), limits, pool)
    return _ranking(runners, bler)


def _climb(runners: Sequence[Runner], bler: float, seconds: float, pool: Pool) -> None:
    """Take the lowest a step up, until enough have reached the BLER."""
    end = time.monotonic() + seconds
    limits = Limits(CLIMB_ERRORS, math.ceil(CLIMB_ERRORS / bler), seconds / LISTED)
    climbing, ceiling = list(runners), math.inf
    while climbing and len(runners) - len(climbing) < LISTED and time.monotonic() < end:
        runner = min(climbing, key=lambda runner: runner.next_step)
        if (ebn0_db := runner.next_step) > ceiling:
            return
        runner.measure(ebn0_db, limits, pool)
        if runner.has_reached(bler):
            # A curve that was met late, or stepped over, shows no slope yet.
            for _ in range(MORE_POINTS):
                if threshold(runner.points, bler) is None:
                    runner.measure(runner.aim(bler), limits, pool)
            climbing.remove(runner)
            ceiling = min(ceiling, ebn0_db + FAR_BEHIND_DB)


def _ranking(runners: Sequence[Runner], bler: float) -> Ranking:
    known = [(runner, found) for runner in runners if (found := threshold(runner.points, bler))]
    return sorted(known, key=lambda each: each[1].ebn0_db)


def _leaders(runners: Sequence[Runner], bler: float, places: int) -> list[Runner]:
    """Return those in the first so many places, and any other that may yet be the best."""
    ranking = _ranking(runners, bler)
    bar = min((x.ebn0_db + SIGMAS * x.spread for _, x in ranking), default=math.inf)
    leaders = [
        runner
        for place, (runner, x) in enumerate(ranking)
        if place < places or x.ebn0_db - SIGMAS * x.spread < bar
    ]
    unknown = [x for x in runners if threshold(x.points, bler) is None]
    return [x for x in unknown if x.has_reached(bler) or not leaders] + leaders


def chances_of_being_best(ranking: Ranking) -> list[float]:
    """Take each threshold's error as normal, and as independent of the others'."""
    means, spreads = np.array([(x.ebn0_db, x.spread) for _, x in ranking]).T
    draws = np.random.default_rng(0).normal(means, spreads, (10_000, len(ranking)))
    return (np.bincount(draws.argmin(axis=1), minlength=len(ranking)) / len(draws)).tolist()

"""A run estimates the floors of several decoders at several points, on a pool of workers."""

import math
import sys
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from tqdm import tqdm

from sogrand_model.errors import check_int, check_real

from ..kernels.deadline import OutOfTimeError, within
from ..runs.pools import Pool
from ..runs.run import GRACE_SECONDS, USUAL_ERRORS, USUAL_FRAMES, warn_of_cut_searches
from ..runs.tasks import TASK_SECONDS
from ..runs.workers import Arithmetic, Deadline, check_worker
from .estimate import Estimate, Goal
from .sampler import Outcomes, Sampler

USUAL_PRECISION = 0.1
MOST_TASK_FRAMES = 2**16  # which bounds the memory


class Floor(NamedTuple):
    """This is one decoder's estimate at one Eb/N0, with the sampler that made it."""

    sampler: Sampler
    estimate: Estimate


def goal_of(precision: float | None, frames: int | None, seconds: float | None) -> Goal:
    """The limits combine as those of `bler` do, with the precision in place of the errors."""
    if precision is not None:
        check_real("precision", precision, 0.001, 1)
    if frames is not None:
        check_int("frames", frames, 1, 10**15)
    if seconds is not None:
        check_real("seconds", seconds, 0.001, 1e9)
    if precision or frames:
        return Goal(precision or 0.0, frames or math.inf)
    # Once the plain frames have measured the whole BLER, the floor adds little.
    return Goal(USUAL_PRECISION, math.inf if seconds else USUAL_FRAMES, USUAL_ERRORS)


def estimate_floors(
    samplers: Sequence[Sampler], goal: Goal, seconds: float | None, pool: Pool, progress: bool
) -> list[Floor]:
    """Run each point to the goal. They share the `seconds`, which start once all is compiled."""
    for sampler in {x.point.decoder: x for x in samplers}.values():
        sampler.point.prepare()
    end = time.monotonic() + (seconds or math.inf)
    deadline = Deadline(end + GRACE_SECONDS)
    estimates = dict.fromkeys(samplers, Estimate())
    # Round by round, so that the time which easy points leave goes to the hard ones.
    left = list(samplers)
    while left and time.monotonic() < end:
        for i, sampler in enumerate(left):
            share = (end - time.monotonic()) / (len(left) - i)
            so_far = Floor(sampler, estimates[sampler])
            estimates[sampler] = _carry_on(so_far, goal, share, deadline, pool, progress)
        left = [sampler for sampler in left if not estimates[sampler].reaches(goal)]
    for sampler, estimate in estimates.items():
        warn_of_cut_searches(sampler.point.decoder.name, estimate.cut_short)
    return [Floor(*pair) for pair in estimates.items()]


def _carry_on(
    so_far: Floor, goal: Goal, seconds: float, deadline: Deadline, pool: Pool, progress: bool
) -> Estimate:
    """No task starts after so many `seconds`, and none is waited for after the deadline."""
    sampler, estimate = so_far
    expected = Arithmetic.of(sampler.point) if pool.remote else None
    last_start = time.monotonic() + seconds
    task_seconds = min(TASK_SECONDS, seconds / 8)  # or the last tasks would take another's time
    tasks: deque[Any] = deque()
    next_frame = estimate.frames
    size = 1  # since a frame may take seconds
    interval = 0.2 if sys.stderr.isatty() else 5.0
    bar = tqdm(
        desc=f"{sampler.point.decoder.name} at {sampler.point.ebn0_db:g} dB",
        unit=" frames",
        unit_scale=True,
        leave=False,
        disable=not progress,
        mininterval=interval,
        delay=interval,
    )
    try:
        while not estimate.reaches(goal):
            room = 2 * pool.size() if time.monotonic() < last_start else 0
            while len(tasks) < room and next_frame < goal.frames:
                frames = int(min(size, goal.frames - next_frame))
                tasks.append(pool.submit(_task, sampler, next_frame, frames, deadline, expected))
                next_frame += frames
            outcomes = pool.result(tasks[0], deadline.at) if tasks else None
            if outcomes is None:
                break
            tasks.popleft()
            estimate = estimate.plus(outcomes, goal)
            done = len(outcomes.plain)
            timed = task_seconds * done / max(outcomes.seconds, 1e-9)
            size = math.ceil(min(timed, 8 * done, estimate.frames + 32, MOST_TASK_FRAMES))
            bar.set_postfix_str(f"{estimate.bler:.1e}", refresh=False)
            bar.update(done)
    finally:
        bar.close()
        for task in tasks:
            task.cancel()
    return estimate


def _task(
    sampler: Sampler, first: int, frames: int, deadline: Deadline, expected: Arithmetic | None
) -> Outcomes | None:
    if expected:
        check_worker(sampler.point, expected)
    try:
        with within(deadline.seconds_left):
            return sampler.count(first, frames)
    except OutOfTimeError:
        return None

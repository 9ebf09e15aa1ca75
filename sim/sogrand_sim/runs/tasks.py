"""Run one point: cut its frames into tasks, and add the results up in frame order."""

import math
import sys
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from sogrand_model.settings import FIXED

from ..kernels.simd import ELEMENTS
from .counts import Counts
from .montecarlo import Point
from .pools import Pool
from .tally import Tally
from .workers import Arithmetic, Deadline, count_frames

TASK_SECONDS = 0.25
USERS_TASK_SECONDS = 2.0  # a user's decoder may cost much for each call, however few its words
# `fixed` takes as long over one frame as over a vector of them. With frames of more bits than this,
# that can outlast a task's time, and the tasks would never grow.
LONG_FRAME = 2**13
FIRST_OF_A_STREAM = 120  # frames in a point's first task
ROW_SECONDS = (1.0, 30.0)  # the time between rows grows from the first to the second


@dataclass(frozen=True)
class Limits:
    """A point ends at the first of these. `seconds` is for this call alone."""

    errors: float = math.inf
    frames: float = math.inf
    seconds: float = math.inf  # after which no task starts
    deadline: float = math.inf  # the reading of `time.monotonic` at which tasks are given up

    def reached_by(self, total: Counts) -> bool:
        return total.block_errors >= self.errors or total.frames >= self.frames


def run_point(tally: Tally, limits: Limits, pool: Pool, progress: bool) -> None:
    """Carry the tally on to a limit, and save it.

    The point stops at the very frame that reaches a limit, so the counts do not depend on how the
    frames were cut into tasks, on the workers, or on interruptions.
    """
    point = tally.point
    expected = Arithmetic.of(point) if pool.remote else None
    deadline = Deadline(limits.deadline)
    start = saved_at = time.monotonic()
    since_start = Counts()
    seconds = TASK_SECONDS
    if point.decoder.users:
        seconds = float(np.clip(limits.seconds / 10, TASK_SECONDS, USERS_TASK_SECONDS))
    tasks: deque[tuple[int, Any]] = deque()
    bar = _progress_bar(point, tally.total.frames, progress)
    try:
        while not limits.reached_by(tally.total):
            workers = pool.size()
            left = _frames_left(tally.total, limits)
            flying = sum(size for size, _ in tasks)
            in_time = time.monotonic() - start < limits.seconds
            # Beyond the frames that the errors seem to need, more would be thrown away.
            while in_time and len(tasks) < 2 * workers and flying < left:
                first = tally.next_frame + flying
                size = _task_size(since_start, left / workers, seconds)
                if point.decoder.name == FIXED and point.link.n > LONG_FRAME:
                    size = max(size, ELEMENTS)
                if end := point.block_end(first):  # each task must run its block from the start
                    size = end - first
                    if point.link.structure.endless:  # a slow decoder may need only a few frames
                        size = min(size, max(8 * first, FIRST_OF_A_STREAM))
                size = int(min(size, limits.frames - tally.total.frames - flying))
                task = pool.submit(count_frames, point, first, size, deadline, expected)
                tasks.append((size, task))
                flying += size
            batch = pool.result(tasks[0][1], limits.deadline) if tasks else None
            if batch is None:
                break
            tasks.popleft()
            counts = tally.add(batch, limits.errors)
            since_start += counts
            bar.total = tally.total.frames + _frames_left(tally.total, limits)
            bar.set_postfix_str(f"{tally.total.block_errors:,} errors", refresh=False)
            bar.update(counts.frames)
            if time.monotonic() - saved_at > np.clip((saved_at - start) / 10, *ROW_SECONDS):
                tally.save()
                saved_at = time.monotonic()
        tally.save()
    finally:
        bar.close()
        tally.save()  # after an interrupt, even one that fell in a save above
        for _, task in tasks:
            task.cancel()


def _frames_left(total: Counts, limits: Limits) -> float:
    per_error = max(total.frames, 16) / max(total.block_errors, 1)
    needed = (limits.errors - total.block_errors) * per_error
    return min(limits.frames - total.frames, needed // 1 + 1 if needed < math.inf else needed)


def _task_size(since_start: Counts, share: float, seconds: float) -> int:
    """Start with one frame, since it may take seconds, and grow to a steady time a task."""
    if not since_start.frames:
        return 1
    timed = seconds * since_start.frames / max(since_start.seconds, 1e-9)
    return math.ceil(min(timed, 8 * since_start.frames, max(share, 32), 2**20))


def _progress_bar(point: Point, frames: int, shown: bool) -> Any:
    interval = 0.2 if sys.stderr.isatty() else 5.0  # a log file keeps every update
    return tqdm(
        desc=f"{point.decoder.name} at {point.ebn0_db:g} dB",
        unit=" frames",
        unit_scale=True,
        initial=frames,
        leave=False,
        disable=not shown,
        mininterval=interval,
        delay=interval,
    )

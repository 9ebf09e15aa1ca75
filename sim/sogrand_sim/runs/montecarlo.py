"""Count errors at one point: cut the frames into tasks, and add the results up in frame order."""

import math
import sys
import time
from collections import deque
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from sogrand_model.errors import SograndError
from sogrand_model.types import Bits, Ints

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.channel import count_errors
from ..kernels.deadline import OutOfTimeError, within
from ..kernels.decoded import Decoded
from .counts import Counts
from .pools import Pool
from .run_file import Row, RunFile, Series

BATCH_BITS = 2**21  # LLRs decoded at a time, which bounds a worker's memory
TASK_SECONDS = 0.25
ROW_SECONDS = (1.0, 30.0)  # the time between rows grows from the first to the second
MAX_FAILURES = 10_000


@dataclass(frozen=True)
class Point:
    link: Link
    decoder: Decoder
    ebn0_db: float
    seed: int

    @cached_property
    def series(self) -> Series:
        link, structure = self.link, self.link.structure
        return Series(
            self.decoder.name, structure.name, link.n, structure.k,
            link.name, link.identity, self.decoder.identity,
        )  # fmt: skip

    def prepare(self) -> None:
        """Refuse what cannot run, and compile the rest, so that no task's time includes that."""
        if not self.decoder.own_code(self.link.n):
            self.decoder.prepare()
        self.link.frames(self.ebn0_db, self.seed, 0, 1)

    def decode(self, first: int, frames: int) -> tuple[Bits, NDArray[np.float32], Decoded]:
        """The bits that the decoder should give, the LLRs that it gets, and its results."""
        link = self.link
        if code := self.decoder.own_code(link.n):
            info, _, llr = link.frames(self.ebn0_db, self.seed, first, frames, code.encode)
            return info, llr, code(llr[:, link.structure.sent])
        _, sent, llr = link.frames(self.ebn0_db, self.seed, first, frames)
        return sent, llr, self.decoder(llr)


@dataclass
class Limits:
    """A point ends at the first of these. `seconds` is for this call alone."""

    errors: float = math.inf
    frames: float = math.inf
    seconds: float = math.inf  # after which no task starts
    deadline: float = math.inf  # the reading of `time.monotonic` at which tasks are given up
    failures: list[int] = field(default_factory=list)  # gains the numbers of failing frames


class Batch(NamedTuple):
    """Running totals at each block error and at the last frame: enough to stop at any error."""

    totals: Ints
    seconds: float

    def until(self, errors: float) -> Counts:
        row = self.totals[int(min(errors, len(self.totals))) - 1]
        share = int(row[0]) / int(self.totals[-1, 0])
        return replace(Counts(*row.tolist()), seconds=self.seconds * share)


def count_frames(point: Point, first: int, frames: int, until: float = math.inf) -> Batch | None:
    """One task, or None if it is still running at `until`, by the wall clock."""
    start, point = time.perf_counter(), _warm(point)
    step = max(BATCH_BITS // point.link.structure.n, 1)
    try:
        with within(until - time.time()):
            parts = [
                _frame_counts(point, first + i, min(step, frames - i))
                for i in range(0, frames, step)
            ]
    except OutOfTimeError:
        return None
    counts = np.concatenate(parts)
    kept = np.append(np.flatnonzero(counts[:, 1]), frames - 1)
    return Batch(counts.cumsum(axis=0)[kept], time.perf_counter() - start)


@cache
def _warm(point: Point) -> Point:
    """The first equal point seen: a cluster's worker gets a fresh copy with each task."""
    return point


def _frame_counts(point: Point, first: int, frames: int) -> Ints:
    """[frames, count], in the order of `Counts`."""
    decoder, (sent, llr, out) = point.decoder, point.decode(first, frames)
    structure, decided = point.link.structure, out.bits
    counted = np.ones(sent.shape[1], np.uint8)
    if not decoder.entry.own_code and structure.systematic:
        counted = np.isin(np.arange(structure.n), structure.info_positions).view(np.uint8)
    elif not decoder.entry.own_code:
        decided, sent, counted = *map(structure.message, (decided, sent)), counted[: structure.k]
    bit_errors, mismatch = np.empty(frames, np.int64), np.zeros(frames, np.bool_)
    count_errors(decided, sent, counted, bit_errors)
    if decoder.entry.equals:
        expected = replace(decoder, name=decoder.entry.equals)(llr)
        mismatch = out.differs(expected, decoder.rtl.carried)
    wrong = bit_errors > 0
    return np.column_stack([
        np.ones(frames, np.int64), wrong, bit_errors, wrong & out.ok, out.half_iterations,
        out.queries, out.parallel_queries, out.cut_short, mismatch,
    ])  # fmt: skip


def run_point(point: Point, limits: Limits, run: RunFile, pool: Pool, progress: bool) -> Counts:
    """Carry on from what `run` holds, and return the point's total.

    The point stops at the very frame that reaches a limit, so the counts do not depend on how the
    frames were cut into tasks, on the workers, or on interruptions.
    """
    series, start = point.series, time.monotonic()
    total, saved_to = _so_far(point, run)
    unsaved, session, next_frame, saved_at = Counts(), Counts(), saved_to, start
    tasks: deque[tuple[int, Any]] = deque()
    bar = _progress_bar(point, total.frames, progress)

    def save() -> None:
        nonlocal unsaved, saved_to, saved_at
        row, unsaved = Row(series, point.seed, point.ebn0_db, saved_to, unsaved), Counts()
        if row.counts.frames:
            run.add(row)
        saved_to, saved_at = row.end, time.monotonic()

    try:
        while total.block_errors < limits.errors and total.frames < limits.frames:
            workers, left = pool.size(), _frames_left(total, limits)
            flying = sum(size for size, _ in tasks)
            in_time = time.monotonic() - start < limits.seconds
            # Beyond the frames that the errors seem to need, more would be thrown away.
            while in_time and len(tasks) < 2 * workers and flying < left:
                size = _task_size(session, left / workers)
                size = int(min(size, limits.frames - total.frames - flying))
                until = time.time() + limits.deadline - time.monotonic()
                tasks.append((size, pool.submit(count_frames, point, next_frame, size, until)))
                next_frame, flying = next_frame + size, flying + size
            batch = pool.result(tasks[0][1], limits.deadline) if tasks else None
            if batch is None:
                break
            tasks.popleft()
            counts = batch.until(limits.errors - total.block_errors)
            room = min(counts.block_errors, MAX_FAILURES - len(limits.failures))
            limits.failures += (batch.totals[:room, 0] + saved_to + unsaved.frames - 1).tolist()
            total, session, unsaved = total + counts, session + counts, unsaved + counts
            bar.total = total.frames + _frames_left(total, limits)
            bar.set_postfix_str(f"{total.block_errors:,} errors", refresh=False)
            bar.update(counts.frames)
            if time.monotonic() - saved_at > np.clip((saved_at - start) / 10, *ROW_SECONDS):
                save()
    finally:
        bar.close()
        save()
        for _, task in tasks:
            task.cancel()
    return total


def _so_far(point: Point, run: RunFile) -> tuple[Counts, int]:
    """The counts in the file, and the first frame past them."""
    total, end, key = Counts(), 0, point.series.key
    for row in sorted(run.rows, key=lambda row: row.first_frame):
        if (row.series.key, row.ebn0_db) == (key, point.ebn0_db):
            if row.first_frame < end:
                raise SograndError(
                    f"{run.path} counts frame {row.first_frame} of {row.series.decoder} at "
                    f"{row.ebn0_db:g} dB twice: delete the repeated rows"
                )
            total, end = total + row.counts, row.end
    return total, end


def _frames_left(total: Counts, limits: Limits) -> float:
    per_error = max(total.frames, 16) / max(total.block_errors, 1)
    needed = (limits.errors - total.block_errors) * per_error
    return min(limits.frames - total.frames, needed // 1 + 1 if needed < math.inf else needed)


def _task_size(session: Counts, share: float) -> int:
    """Start with one frame, since it may take seconds, and grow to a steady time a task."""
    if not session.frames:
        return 1
    timed = TASK_SECONDS * session.frames / max(session.seconds, 1e-9)
    return math.ceil(min(timed, 8 * session.frames, max(share, 32), 2**20))


def _progress_bar(point: Point, frames: int, shown: bool) -> Any:
    interval = 0.2 if sys.stderr.isatty() else 5.0  # a log file keeps every update
    return tqdm(
        desc=f"{point.decoder.name} at {point.ebn0_db:g} dB", unit=" frames", unit_scale=True,
        initial=frames, leave=False, disable=not shown, mininterval=interval, delay=interval,
    )  # fmt: skip

"""A run: several decoders at several points, on the same frames."""

import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sogrand_model.errors import SograndError, SograndWarning, check_int, check_real
from sogrand_support.tables import counted

from .counts import Counts
from .curves import Curve, to_curves
from .digests import arithmetic_digest
from .failures import FailureFile
from .montecarlo import Point
from .pools import Pool
from .run_file import RunFile
from .tally import Tally
from .tasks import Limits, run_point

USUAL_ERRORS, USUAL_FRAMES = 100, 1_000_000
GRACE_SECONDS = 0.5  # past a time limit, for the tasks that are under way


@dataclass(frozen=True)
class Budget:
    """A point ends at `errors` or `frames`. `seconds` is shared among all the points."""

    errors: int | None = None
    frames: int | None = None
    rtl_frames: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        for name in ("errors", "frames", "rtl_frames"):
            if getattr(self, name) is not None:
                check_int(name.replace("_", " "), getattr(self, name), 1, 10**15)
        if self.seconds is not None:
            check_real("seconds", self.seconds, 0.001, 1e9)
            object.__setattr__(self, "seconds", float(self.seconds))  # a float32 cannot hold a time

    def limits(self, decoder: str) -> Limits:
        if self.frames is None:
            unbounded = self.errors is not None or self.seconds is not None
            limits = Limits(self.errors or USUAL_ERRORS, math.inf if unbounded else USUAL_FRAMES)
        else:
            limits = Limits(self.errors or math.inf, self.frames)
        if decoder == "rtl" and self.rtl_frames:
            return replace(limits, frames=min(limits.frames, self.rtl_frames))
        return limits


def simulate(
    points: Sequence[Point],
    budget: Budget,
    run: RunFile,
    pool: Pool,
    progress: bool = False,
    failures: FailureFile | None = None,
) -> list[Curve]:
    """Return the curves of `points`, with whatever `run` held for them already."""
    firsts = {point.decoder: point for point in points}.values()
    for point in firsts:
        run.check(point.series, point.seed)
    digests = dict.fromkeys((point.decoder for point in firsts), "")
    for point in firsts:
        point.prepare()
        if run.path or pool.remote:  # or else all the counts come from this process
            digests[point.decoder] = arithmetic_digest(point.link, point.decoder)
            run.check_digest(point.decoder.name, digests[point.decoder])
            run.check_source(point.decoder.name, point.decoder.source)

    def advance(point: Point, seconds: float, deadline: float) -> tuple[Counts, bool]:
        limits = replace(budget.limits(point.decoder.name), seconds=seconds, deadline=deadline)
        tally = Tally(point, digests[point.decoder], run, failures)
        run_point(tally, limits, pool, progress)
        return tally.total, limits.reached_by(tally.total)

    if budget.seconds is None:
        for point in points:
            advance(point, math.inf, math.inf)
    else:
        # Round by round, so that the time which easy points leave goes to the hard ones.
        end, left = time.monotonic() + budget.seconds, sorted(points, key=lambda p: p.ebn0_db)
        while left and time.monotonic() < end:
            unfinished, silent = [], set()
            for i, point in enumerate(left):
                share = (end - time.monotonic()) / (len(left) - i)
                # Past a point that has shown no error, there is nothing to learn yet.
                if point.decoder not in silent and share > 0:
                    total, finished = advance(point, share, end + GRACE_SECONDS)
                    if not total.block_errors:
                        silent.add(point.decoder)
                    if finished:
                        continue
                unfinished.append(point)
            left = unfinished

    wanted = {(point.series.key, point.ebn0_db) for point in points}
    order = [point.decoder.name for point in firsts]
    curves = to_curves(row for row in run.rows if (row.series.key, row.ebn0_db) in wanted)
    _check(curves)
    if idle := [name for name in order if name not in {curve.series.decoder for curve in curves}]:
        warnings.warn(
            f"no frame of {' or '.join(idle)} was finished in {budget.seconds:g} s: give more "
            "--seconds",
            SograndWarning,
            stacklevel=2,
        )
    return sorted(curves, key=lambda curve: order.index(curve.series.decoder))


def _check(curves: list[Curve]) -> None:
    for curve in curves:
        total = sum(curve.points.values(), Counts())
        if total.mismatches:
            raise SograndError(
                f"rtl differs from fixed on {total.mismatches} of {total.frames} frames"
            )
        warn_of_cut_searches(curve.series.decoder, total.cut_short)


def warn_of_cut_searches(decoder: str, count: int) -> None:
    if count:
        warnings.warn(
            f"{decoder} stopped {counted(count, 'search', 'searches')} at the query limit; "
            "--query-limit raises it",
            SograndWarning,
            stacklevel=2,
        )

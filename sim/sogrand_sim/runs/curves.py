"""A run's rows as points and curves, and the gap between two curves in dB."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sogrand_model.errors import SograndError

from ..channels.modulation import bits_in
from .counts import SIGMAS, Counts
from .rows import Row, Series


class Metric(NamedTuple):
    axis: str  # its label in a plot
    value: Callable[[Counts, Series], float]


# All but the last are the paper's.
METRICS = {
    "bler": Metric("block error rate", lambda x, _: x.bler),
    "ber": Metric("bit error rate", lambda x, code: x.bit_errors / code.k / x.frames),
    "queries_per_coded_bit": Metric(
        "queries per coded bit", lambda x, code: x.queries / code.n / x.frames
    ),
    "parallel_queries_per_coded_bit": Metric(
        "queries per coded bit, words in parallel",
        lambda x, code: x.parallel_queries / code.n / x.frames,
    ),
    "iterations": Metric("iterations", lambda x, _: x.half_iterations / 2 / x.frames),
    "ml_bound": Metric("ML errors a frame: a lower bound on any BLER", lambda x, _: x.ml_bound),
}


@dataclass(frozen=True)
class Curve:
    series: Series
    points: dict[float, Counts]  # by ascending Eb/N0

    def esn0_db(self, ebn0_db: float) -> float:
        """The energy of a symbol over N0."""
        series = self.series
        return ebn0_db + 10 * math.log10(series.k / series.n * bits_in(series.channel))

    def values(self, metric: str) -> list[float]:
        return [METRICS[metric].value(point, self.series) for point in self.points.values()]


def to_curves(rows: Iterable[Row]) -> list[Curve]:
    """Rows add up where all but their seeds and frames agree. Frames seen twice count once."""
    alike: dict[Series, list[Row]] = defaultdict(list)
    for row in rows:
        alike[replace(row.series, code="")].append(row)
    curves = []
    for members in itertools.chain.from_iterable(map(_by_arithmetic, alike.values())):
        points: dict[float, Counts] = defaultdict(Counts)
        ends: dict[tuple[float, int], int] = defaultdict(int)
        for row in sorted(members, key=lambda row: (row.ebn0_db, row.first_frame, -row.end)):
            if row.first_frame >= ends[row.ebn0_db, row.seed]:
                points[row.ebn0_db] += row.counts
                ends[row.ebn0_db, row.seed] = row.end
        curves.append(Curve(members[0].series, dict(points)))
    return curves


def _by_arithmetic(rows: list[Row]) -> list[list[Row]]:
    """Rows with no digest join the others, unless those are of several arithmetics."""
    digests = dict.fromkeys(row.digest for row in rows)
    if len(digests.keys() - {""}) < 2:
        return [rows]
    return [[row for row in rows if row.digest == digest] for digest in digests]


class Loss(NamedTuple):
    """In dB. The margin is half the width of the 95% interval."""

    db: float
    margin: float

    def __str__(self) -> str:
        return f"{self.db:+.3f} ± {self.margin:.3f}"


def loss_db(curve: Curve, reference: Curve) -> dict[float, Loss]:
    """How much more Eb/N0 `curve` needs than `reference`, at each point that tells.

    This is the ratio of their BLERs over the local slope, taken from both curves together. The
    margin treats the two counts as independent. On the same frames they err together, so it is
    on the wide side.
    """
    shared = [
        x
        for x, point in curve.points.items()
        if point.block_errors and x in reference.points and reference.points[x].block_errors
    ]
    if len(shared) < 2:
        return {}
    ours, theirs = (np.log([c.points[x].bler for x in shared]) for c in (curve, reference))
    slopes = -np.gradient((ours + theirs) / 2, shared)
    spreads = [
        math.hypot(curve.points[x].log_spread, reference.points[x].log_spread) for x in shared
    ]
    # Where the curve is nearly flat, noise in the slope would swamp the answer.
    return {
        x: Loss(float((a - b) / slope), float(SIGMAS * spread / slope))
        for x, a, b, slope, spread in zip(shared, ours, theirs, slopes, spreads, strict=True)
        if slope > 0.2 and b < math.log(0.5)
    }


def loss_at(curve: Curve, reference: Curve, bler: float) -> Loss | None:
    """The gap between the two curves at this BLER, if both cross it."""
    ours, theirs = crossing(curve, bler), crossing(reference, bler)
    if ours is None or theirs is None:
        return None
    return Loss(ours[0] - theirs[0], SIGMAS * math.hypot(ours[1], theirs[1]))


def crossing(curve: Curve, bler: float) -> tuple[float, float] | None:
    """The Eb/N0 and its standard deviation, between two points that have errors."""
    points = [(x, point) for x, point in curve.points.items() if point.block_errors]
    for (x0, above), (x1, below) in itertools.pairwise(points):
        if above.bler >= bler > below.bler:
            slope = math.log(above.bler / below.bler) / (x1 - x0)
            share = math.log(above.bler / bler) / slope / (x1 - x0)
            spread = math.hypot((1 - share) * above.log_spread, share * below.log_spread)
            return x0 + share * (x1 - x0), spread / slope
    return None


def ebn0_values(given: str | float | Iterable[float]) -> list[float]:
    values = values_of(given, "Eb/N0", "2:0.25:3")
    for value in values:
        if not -50 <= value <= 100:
            raise SograndError(f"Eb/N0 must be from -50 to 100 dB, not {value}")
    return list(dict.fromkeys(round(value, 6) + 0.0 for value in values))


def values_of(given: str | float | Iterable[float], name: str, example: str) -> list[float]:
    """From one value, a comma list, start:step:stop with the stop included, or numbers."""
    try:
        if isinstance(given, str):
            values = [
                x for part in given.split(",") if part.strip() for x in _span(part, name, example)
            ]
        else:
            values = [float(x) for x in (given if isinstance(given, Iterable) else [given])]
    except (ValueError, TypeError, OverflowError) as error:
        if isinstance(error, SograndError):
            raise
        raise SograndError(
            f"{name} {given!r} is not a value, a comma list or start:step:stop, such as {example}"
        ) from None
    if not values:
        raise SograndError(f"{name} {given!r} is empty: give a value, or a range such as {example}")
    return values


def _span(text: str, name: str, example: str) -> list[float]:
    if ":" not in text:
        return [float(text)]
    start, step, stop = map(float, text.split(":"))
    count = math.floor((stop - start) / step + 1e-9) + 1 if step else 0
    if not 1 <= count <= 1000:
        raise SograndError(
            f"{name} range {text} {'is empty' if count < 1 else 'has over 1,000 points'}: "
            f"write start:step:stop, with a step that leads to the stop, such as {example}"
        )
    return [start + i * step for i in range(count)]

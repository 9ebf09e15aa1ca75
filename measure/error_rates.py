"""The fixed-point loss and the error floors: `make results`. It redoes only what is stale."""

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sogrand_sim.channels.link import Link
from sogrand_sim.reports.reproduce import CURVES, Setup
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.pools import open_pool
from sogrand_sim.runs.run import Budget, simulate
from sogrand_sim.runs.run_file import open_run

from . import DATA, calibration
from .provenance import Measurement, refresh_all, run_measurement

TARGETS = (1e-1, 1e-2)  # the BLERs at which the loss is read
COMPARED = ("float", "unquantised", "fixed")
LOSS_ERRORS, MOST_LOSS_FRAMES = 500, 50_000  # at each point
FLOOR_ERRORS = 100

# The paper's codes, with `float` as each caption sets it; then other families and lengths.
OTHERS = ("bch-31-21", "crc-22-16-21", "crc-40-32-97", "rlc-20-14-7", "rlc-36-27-11", "rlc-48-41-5")
LOSSES = {
    "ebch-16-11": CURVES[5],
    "ebch-16-7": CURVES[8],
    "crc-25-15-2b9": CURVES[6],
    "drm-32-21": CURVES[1],
    "ebch-32-26": Setup("ebch-32-26"),
    "ebch-64-57": CURVES[7],
    **{code: Setup(code) for code in OTHERS},
    "gldpc": CURVES[10],
    "rician-32-21": CURVES[11],
    "rician-32-26": CURVES[12],
    "rician-64-57": CURVES[13],
}
# Eb/N0, and the most frames a point for each decoder.
FLOORS = {
    "ebch-32-26": ((2, 2.5, 3, 3.5, 4), {"fixed": 40_000_000, "float": 1_000_000}),
    "ebch-16-11": ((2, 2.5, 3, 3.5, 4, 4.5, 5), {"fixed": 100_000_000, "float": 4_000_000}),
}


def count(point: Point, budget: Budget, path: Path | None = None) -> Counts:
    with open_pool() as pool, open_run(path) as run:
        (curve,) = simulate([point], budget, run, pool, progress=path is not None)
    return curve.points[point.ebn0_db]


def points(
    setup: Setup, decoders: Sequence[str], ebn0: float, link: Link | None = None
) -> list[Point]:
    return [Point(link or setup.link, setup.decoder(name), ebn0, 0) for name in decoders]


def measure_loss(setup: Setup, path: Path) -> None:
    """On a grid, from above the first target until every decoder is under the last."""
    link = setup.link
    step = 0.8 if link.channel.draws(link.symbols) else 0.2  # fading curves are shallow

    def scouted(place: int) -> float:
        """The BLER on other frames than those that the loss is measured on."""
        point = Point(link, setup.decoder("fixed"), round(place * step, 6), seed=1)
        return count(point, Budget(errors=100, frames=10 * MOST_LOSS_FRAMES)).bler

    first = next(place for place in itertools.count() if scouted(place + 1) < 1.3 * TARGETS[0])
    for place in itertools.count(first):
        frames = min(round(LOSS_ERRORS / max(scouted(place), 1e-9), -2), MOST_LOSS_FRAMES)
        each = points(setup, COMPARED, round(place * step, 6), link)
        counts = [count(point, Budget(frames=max(int(frames), 3000)), path) for point in each]
        if all(x.bler < TARGETS[-1] for x in counts):
            return


def measure_floor(code: str, path: Path) -> None:
    values, most = FLOORS[code]
    for point in (x for ebn0 in values for x in points(Setup(code), list(most), float(ebn0))):
        count(point, Budget(FLOOR_ERRORS, most[point.decoder.name]), path)


def measurements() -> list[Measurement]:
    found = [calibration.MEASUREMENT]
    for name, setup in LOSSES.items():
        path, samples = DATA / f"loss-{name}.csv", points(setup, COMPARED, 2.0)
        found.append(run_measurement(path, samples, partial(measure_loss, setup, path)))
    for code, (_, most) in FLOORS.items():
        path, samples = DATA / f"floor-{code}.csv", points(Setup(code), list(most), 2.0)
        found.append(run_measurement(path, samples, partial(measure_floor, code, path)))
    return found


if __name__ == "__main__":
    refresh_all(measurements())

"""The paper's figures: `make figures`. It redoes only what is stale, and needs Sionna."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import sogrand
from sogrand_model.errors import SograndError
from sogrand_model.families import by_name
from sogrand_model.structure import Structure
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.baselines import MissingExtraError
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.reports import reproduce
from sogrand_sim.runs.curves import to_curves
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.pools import open_pool
from sogrand_sim.runs.run import Budget, simulate
from sogrand_sim.runs.run_file import open_run

from . import DOCS
from .provenance import Measurement, output_digest, refresh_all, run_measurement
from .setups import Chosen, count, points

FIGURES = DOCS / "figures"
SECONDS = 60  # for each decoder but `fixed`, on all of a figure's points
ERRORS, FEWEST_ERRORS = 100, 20  # at a point of `fixed`: where frames are cheap, and anywhere
CHEAP_BITS = 10**9
DEPTH = 1e-5  # `fixed` goes on until a point is under this
DEEPER = {1: 2.5e-6, 10: 1e-6}  # where the paper's claim needs it
CALIBRATION_WORDS = 400_000
# The hardware against the 5G LDPC code of the same size, beyond the paper's channels.
AGAINST_LDPC = {
    "16qam": (Chosen({"code": "ebch-32-26", "modulation": "16qam"}), (4.5, 5, 5.5, 6, 6.5)),
}
LDPC_FRAMES = 50_000  # at a point


def runnable(figure: int) -> dict[str, list[Point]]:
    """Without a baseline whose code Sionna cannot build."""
    found = reproduce.curve_points(figure, seed=0)
    for name, series in list(found.items()):
        try:
            series[0].prepare()
        except MissingExtraError:
            raise
        except SograndError:
            del found[name]
    return found


def continued(series: list[Point]) -> Iterator[Point]:
    """The paper's points, and on AWGN more at the same step. Fading curves are too flat."""
    yield from series
    before, last = series[-2:]
    for steps in () if last.link.channel.fades else itertools.count(1):
        yield replace(last, ebn0_db=last.ebn0_db + steps * (last.ebn0_db - before.ebn0_db))


def measure_curves(figure: int, path: Path) -> None:
    with open_pool() as pool, open_run(path) as run:
        series, held = runnable(figure), {row.series.decoder for row in run.rows}
        for point in continued(series.pop("fixed")):
            cheap = Budget(ERRORS, math.ceil(CHEAP_BITS / point.link.n))
            for budget in (cheap, Budget(FEWEST_ERRORS)):
                (curve,) = simulate([point], budget, run, pool, progress=True)
            if curve.points[point.ebn0_db].bler < DEEPER.get(figure, DEPTH):
                break
        for name in series.keys() - held:
            simulate(series[name], Budget(ERRORS, seconds=SECONDS), run, pool, progress=True)
        reproduce.draw(figure, to_curves(run.rows), path.with_suffix(".png"))


def curve_makers(figure: int) -> dict[str, str]:
    return {name: output_digest(x[len(x) // 3]) for name, x in runnable(figure).items()}


def calibration_makers() -> dict[str, str]:
    return {
        f"{name} on {block.code.name}": output_digest(
            Point(Link(block), Decoder(name, block), reproduce.CALIBRATION_DB, 0)
        )
        for block in (Structure(by_name(code), "block") for code in reproduce.CALIBRATED)
        for name in ("float", "fixed", "pyndiah")
    }


def measure_calibration(figure: int) -> None:
    sogrand.reproduce(figure, FIGURES, seconds=1e6, frames=CALIBRATION_WORDS)


def measure_against_ldpc(name: str, path: Path) -> None:
    chosen, values = AGAINST_LDPC[name]
    for ebn0 in values:
        ours, theirs = points(chosen, ("fixed", "ldpc-bp"), float(ebn0))
        count(ours, Budget(ERRORS, CHEAP_BITS // ours.link.n), path)
        count(theirs, Budget(ERRORS, LDPC_FRAMES), path)
    sogrand.plot(path, path.with_suffix(".png"))


def measurements() -> list[Measurement]:
    paths = {figure: FIGURES / f"figure-{figure}.csv" for figure in reproduce.FIGURES}
    against = [
        run_measurement(
            path := FIGURES / f"ldpc-{name}.csv",
            points(chosen, ("fixed", "ldpc-bp"), values[1]),
            partial(measure_against_ldpc, name, path),
        )
        for name, (chosen, values) in AGAINST_LDPC.items()
    ]
    return against + [
        Measurement(path, calibration_makers, partial(measure_calibration, figure))
        if figure in reproduce.CALIBRATIONS
        else Measurement(
            path, partial(curve_makers, figure), partial(measure_curves, figure, path), is_run=True
        )
        for figure, path in paths.items()
    ]


if __name__ == "__main__":
    refresh_all(measurements())

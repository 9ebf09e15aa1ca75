"""The paper's results figures, run again."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

from sogrand_model.config import Settings
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.families import by_name
from sogrand_model.structure import Structure
from sogrand_model.support.storage import write_text
from sogrand_model.support.tables import table

from ..channels.link import Link
from ..decoders.baselines import BASELINES
from ..decoders.registry import Decoder
from ..runs.curves import METRICS
from ..runs.montecarlo import Point
from ..runs.pools import Pool
from ..runs.run import Budget, simulate
from ..runs.run_file import open_run
from . import calibration, plots, published
from .results import bler_table


class Setup(NamedTuple):
    """From the figure's caption."""

    code: str
    threshold: float = 1e-5
    fading: tuple[float, int] | None = None  # K-factor, blocks
    alpha: float | None = None
    gldpc_bits: int | None = None


CURVES = {
    1: Setup("drm-32-21"),
    5: Setup("ebch-16-11"),
    6: Setup("crc-25-15-2b9"),
    7: Setup("ebch-64-57", 1e-6),
    8: Setup("ebch-16-7"),
    10: Setup("ebch-32-26", alpha=0.6, gldpc_bits=640),
    11: Setup("drm-32-21", 1e-4, (5, 4)),
    12: Setup("ebch-32-26", 1e-4, (8, 2)),
    13: Setup("ebch-64-57", 1e-5, (6, 8)),
}
CALIBRATIONS = {2: "block", 4: "bit"}
CALIBRATED = ("ebch-64-57", "ebch-32-26", "drm-32-21", "ebch-16-11")
CALIBRATION_DB = 2.0
FIGURES = tuple(sorted(CURVES | CALIBRATIONS))


def reproduce(
    figure: int, picture: Path, budget: Budget, seed: int, pool: Pool, progress: bool
) -> str:
    """Write the picture, and a CSV beside it. Returns the figures as a table."""
    if figure in CALIBRATIONS:
        return _calibration(figure, picture, budget, seed)
    setup = CURVES[figure]
    kind = "gldpc" if setup.gldpc_bits else "product"
    structure = Structure(by_name(setup.code), kind, info_bits=setup.gldpc_bits)
    link = Link(structure, "rician", *setup.fading) if setup.fading else Link(structure)
    paper = published.curves(figure, "bler")
    points = []
    for name, given in ({"float": paper["float"], "fixed": paper["float"]} | paper).items():
        # The hardware keeps its own defaults, and Pyndiah's rule its own schedule.
        settings = (
            Settings(threshold=setup.threshold, alpha=setup.alpha)
            if name == "float"
            else Settings()
        )
        series = [Point(link, Decoder(name, structure, settings), x, seed) for x, _ in given]
        try:
            series[0].prepare()
            points += series
        except SograndError as error:
            if name not in BASELINES:
                raise
            warnings.warn(
                f"{error}; showing the paper's points alone", SograndWarning, stacklevel=2
            )
    with open_run(picture.with_suffix(".csv")) as run:
        curves = simulate(points, budget, run, pool, progress)
    metrics = [metric for metric in METRICS if published.curves(figure, metric)]
    plots.plot_curves(curves, picture, metrics, figure)
    return bler_table(curves)


def _calibration(figure: int, picture: Path, budget: Budget, seed: int) -> str:
    level, panels, rows = CALIBRATIONS[figure], [], list[list[Any]]()
    header = ["code", "estimate", "predicted", "observed", "errors", "trials"]
    counts = picture.with_suffix(".csv")
    if counts.exists() and not counts.read_bytes().startswith(",".join(header).encode()):
        raise SograndError(f"{counts} holds something else: choose another --out")
    for code in map(by_name, CALIBRATED):
        share = (budget.seconds or 0) / len(CALIBRATED)
        link, words = Link(Structure(code, "block")), budget.frames or 10**15
        estimates = calibration.calibrate(
            link, Settings(), level, CALIBRATION_DB, seed, words, share
        )
        panels.append((code, estimates))
        rows += [
            [
                code.name,
                name,
                f"{b.predicted:.3e}",
                f"{b.observed:.3e}",
                str(b.errors),
                str(b.trials),
            ]
            for name, bins in estimates.items()
            for b in bins
        ]
    calibration.plot_calibration(panels, level, CALIBRATION_DB, picture, figure)
    write_text(counts, "".join(",".join(row) + "\n" for row in (header, *rows)))
    return table(header, rows)

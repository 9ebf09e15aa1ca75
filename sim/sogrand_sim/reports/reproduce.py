"""The paper's results figures, run again."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.families import by_name
from sogrand_model.grids import warn_of_grids
from sogrand_model.revisions import Revision
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_support.storage import write_text
from sogrand_support.tables import table

from ..channels.channel import Awgn, Channel, Rician
from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..runs.curves import METRICS, Curve
from ..runs.montecarlo import Point
from ..runs.pools import Pool
from ..runs.resume import as_stored
from ..runs.run import Budget, simulate
from ..runs.run_file import open_run
from . import calibration, plots, published
from .results import bler_table


class Setup(NamedTuple):
    """From the figure's caption."""

    code: str
    threshold: float = 1e-5
    channel: Channel = Awgn()
    alpha: float | None = None
    gldpc_bits: int | None = None
    shuffle: int | None = None

    @property
    def link(self) -> Link:
        kind = "gldpc" if self.gldpc_bits else "product"
        code = (
            by_name(self.code) if self.shuffle is None else by_name(self.code).shuffle(self.shuffle)
        )
        return Link(Structure(code, kind, info_bits=self.gldpc_bits), self.channel)

    def link_under(self, revision: Revision) -> Link:
        return (self if revision.shuffles_gldpc else self._replace(shuffle=None)).link

    def decoder(self, name: str) -> Decoder:
        """The hardware keeps its own defaults, and Pyndiah's rule its own schedule."""
        paper = Settings(threshold=self.threshold, alpha=self.alpha)
        return Decoder(name, self.link.structure, paper if name == "float" else Settings())


CURVES = {
    1: Setup("drm-32-21"),
    5: Setup("ebch-16-11"),
    6: Setup("crc-25-15-2b9"),
    7: Setup("ebch-64-57", 1e-6),
    8: Setup("ebch-16-7"),
    10: Setup("ebch-32-26", alpha=0.6, gldpc_bits=640, shuffle=1),
    11: Setup("drm-32-21", 1e-4, Rician(5, 4)),
    12: Setup("ebch-32-26", 1e-4, Rician(8, 2)),
    13: Setup("ebch-64-57", 1e-5, Rician(6, 8)),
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
    with open_run(picture.with_suffix(".csv")) as run:
        points = []
        for series in curve_points(figure, seed).values():
            try:
                series[0].prepare()
                points += series
            except SograndError as error:
                if not series[0].decoder.entry.own_code:
                    raise
                warnings.warn(
                    f"{error}; showing the paper's points alone", SograndWarning, stacklevel=2
                )
        points = as_stored(points, run, CURVES[figure].link_under)
        warn_of_grids(points[0].link.structure)
        curves = simulate(points, budget, run, pool, progress)
    draw(figure, curves, picture)
    return bler_table(curves)


def draw(figure: int, curves: list[Curve], picture: Path) -> None:
    metrics = [metric for metric in METRICS if published.curves(figure, metric)]
    plots.plot_curves(curves, picture, metrics, figure)


def curve_points(figure: int, seed: int) -> dict[str, list[Point]]:
    """By decoder, at the paper's values of Eb/N0."""
    setup = CURVES[figure]
    link = setup.link
    paper = published.curves(figure, "bler")
    given = {"float": paper["float"], "fixed": paper["float"]} | paper
    decoders = {name: setup.decoder(name) for name in given}
    return {name: [Point(link, decoders[name], x, seed) for x, _ in given[name]] for name in given}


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

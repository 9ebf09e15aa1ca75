"""What the measurements of error rates share: a setup, its points, and their counts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sogrand.options import SETTINGS, Options, channel_options
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.reports.reproduce import Setup
from sogrand_sim.runs import run_file
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.curves import Curve, to_curves
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.pools import open_pool
from sogrand_sim.runs.run import Budget, simulate
from sogrand_sim.runs.run_file import open_run


class Chosen(NamedTuple):
    """A setup from the options of `sogrand bler`."""

    options: dict[str, Any]

    @property
    def _resolved(self) -> Options:
        given = dict(self.options)
        return Options(given.pop("code"), given, SETTINGS, channel_options())

    @property
    def link(self) -> Link:
        return self._resolved.link

    def decoder(self, name: str) -> Decoder:
        return Decoder(name, self._resolved.structure, self._resolved.settings)


def curves_of(path: Path) -> dict[str, Curve]:
    """By decoder. Empty until it has been measured."""
    rows = run_file.read(path) if path.exists() else []
    return {curve.series.decoder: curve for curve in to_curves(rows)}


def count(point: Point, budget: Budget, path: Path | None = None) -> Counts:
    with open_pool() as pool, open_run(path) as run:
        (curve,) = simulate([point], budget, run, pool, progress=path is not None)
    return curve.points[point.ebn0_db]


def points(
    setup: Setup | Chosen, decoders: Sequence[str], ebn0: float, link: Link | None = None
) -> list[Point]:
    return [Point(link or setup.link, setup.decoder(name), ebn0, 0) for name in decoders]

"""Floors are shown here as a user reads them: records, a table, a picture and warnings."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sogrand_support.storage import PathLike
from sogrand_support.tables import counted, table

from ..reports import plots
from .run import Floor

FEW_HITS = 30  # effective hits, under which the interval rests on too few weights
FEW_ERRORS = 3  # among the plain frames, under which they may be chance
HEADER = (
    "decoder",
    "Eb/N0",
    "frames",
    "hits",
    "effective",
    "floor",
    "95% interval",
    "union bound",
)
LEFT_OUT = "errors to heavier codewords, and frames that fail their checks"


def by_decoder(floors: Sequence[Floor]) -> dict[str, list[Floor]]:
    groups: dict[str, list[Floor]] = {}
    for floor in sorted(floors, key=lambda floor: floor.sampler.point.ebn0_db):
        groups.setdefault(floor.sampler.point.decoder.name, []).append(floor)
    return groups


def records(floors: Sequence[Floor]) -> np.recarray[Any, Any]:
    rows = [
        {
            "ebn0_db": sampler.point.ebn0_db,
            "decoder": sampler.point.decoder.name,
            "bler": estimate.bler,
            "bler_low": estimate.interval[0],
            "bler_high": estimate.interval[1],
            "union_bound": sampler.union_bound,
            "frames": estimate.frames,
            "hits": estimate.hits,
            "effective_hits": estimate.effective_hits,
            "reliable": doubt_of(Floor(sampler, estimate)) is None,
            "leaves_out": LEFT_OUT,
        }
        for sampler, estimate in floors
    ]
    columns: Any = [np.array([row[name] for row in rows]) for name in rows[0]]
    return np.rec.fromarrays(columns, names=list(rows[0]))  # type: ignore[call-overload]


def doubt_of(floor: Floor) -> str | None:
    """Say why this estimate should not be taken for the decoder's floor, if there is a reason."""
    sampler, estimate = floor
    point = sampler.point
    where = f"{point.decoder.name} at {point.ebn0_db:g} dB"
    highest = estimate.interval[1] if estimate.hits else 0
    if estimate.plain_errors >= FEW_ERRORS and estimate.plain_interval[0] > 2 * highest:
        return (
            f"{where} is above its floor: {estimate.plain_errors:,} of "
            f"{counted(estimate.plain_frames, 'plain frame')} failed, so measure its BLER with bler"
        )
    if not estimate.hits:
        return (
            f"{where} had no hit in {counted(estimate.frames, 'frame')}, so its floor is not "
            "known: give more --frames or --seconds"
        )
    if estimate.effective_hits < FEW_HITS:
        return (
            f"a few weights dominate {where}: its {counted(estimate.hits, 'hit')} count as "
            f"{estimate.effective_hits:.1f}, so the floor may lie above the interval; give more "
            "--frames or --seconds"
        )
    return None


def floor_table(floors: Sequence[Floor]) -> str:
    rows = []
    for sampler, estimate in sorted(floors, key=lambda floor: floor.sampler.point.ebn0_db):
        low, high = estimate.interval
        rows.append(
            [
                sampler.point.decoder.name,
                f"{sampler.point.ebn0_db:g}",
                f"{estimate.frames:,}",
                f"{estimate.hits:,}",
                f"{estimate.effective_hits:,.0f}",
                f"{estimate.bler:.2e}" if estimate.hits else f"< {high:.1e}",
                f"{low:.1e} to {high:.1e}" if estimate.hits else "",
                f"{sampler.union_bound:.2e}",
            ]
        )
    sizes = Counter[int]()
    for grids in floors[0].sampler.sets:
        sizes[grids.weight] += grids.size
    grids_counted = ", ".join(f"{sizes[weight]:,} of weight {weight}" for weight in sorted(sizes))
    lines = [
        _title(floors),
        table(HEADER, rows),
        f"The floor counts errors to grids: {grids_counted}.",
        f"It leaves out {LEFT_OUT}, so the BLER is higher.",
        f"The union bound is its first term alone, for weight {min(sizes)}.",
    ]
    return "\n".join(lines)


def plot_floors(floors: Sequence[Floor], path: PathLike) -> None:
    figure, (panel,) = plots.new_figure(1)
    for name, own in by_decoder(floors).items():
        points = records(own)
        look = {"color": plots.colour_of(name), "markersize": 4, "capsize": 2}
        joined = {"fmt": "-o", "label": plots.visible(name)}
        apart = {"fmt": "o", "fillstyle": "none"}
        doubtful = ~points.reliable & (points.hits > 0)
        for shown, style in ((points[points.reliable], joined), (points[doubtful], apart)):
            bars = [shown.bler - shown.bler_low, shown.bler_high - shown.bler]
            panel.errorbar(shown.ebn0_db, shown.bler, bars, **look, **style)
        unseen = points[points.hits == 0]
        panel.plot(unseen.ebn0_db, unseen.bler_high, "v", color=look["color"], fillstyle="none")
    panel.plot(points.ebn0_db, points.union_bound, ":k_", label="union bound, first term")
    panel.set(xlabel="Eb/N0, dB", ylabel="rate of errors to the lightest grids", yscale="log")
    plots.legend(panel, loc="lower left")
    key = "bars: 95% intervals; hollow: doubtful; ▽: upper bound, no hit"
    figure.suptitle(f"{_title(floors)}\n{key}", parse_math=False, fontsize="medium")
    plots.save(figure, path)


def _title(floors: Sequence[Floor]) -> str:
    link = floors[0].sampler.point.link
    return f"{link.structure.name}: n = {link.n}, k = {link.structure.k}, {link.name}"

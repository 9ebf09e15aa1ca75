"""Curves as a user reads them: a table, or NumPy records."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from sogrand_model.settings import MAX_LOG
from sogrand_support.tables import table

from ..decoders.registry import DECODERS
from ..runs.counts import COUNT_NAMES, Counts
from ..runs.curves import METRICS, Curve, loss_at, loss_db
from ..runs.rows import Series

HEADER = (
    "decoder", "Eb/N0", "Es/N0", "frames", "errors", "BLER", "95% interval", "BER", "iterations",
    "queries/bit", "in parallel",
)  # fmt: skip


class Records(np.recarray[Any, Any]):
    """A curve's points. They remember what they are of, so that any part of them can be drawn."""

    series: Series | None

    def __array_finalize__(self, source: Any) -> None:
        super().__array_finalize__(source)
        self.series = getattr(source, "series", None)

    def curve(self, series: Series) -> Curve:
        points = {
            x["ebn0_db"].item(): Counts(*(x[name].item() for name in COUNT_NAMES)) for x in self
        }
        return Curve(series, dict(sorted(points.items())))


def records(curve: Curve) -> Records:
    points = curve.points.values()
    columns = {"ebn0_db": list(curve.points)}
    columns |= dict(
        zip(COUNT_NAMES, map(list, zip(*map(astuple, points), strict=True)), strict=True)
    )
    columns |= {metric: curve.values(metric) for metric in METRICS}
    columns |= {
        "bler_low": [p.interval[0] for p in points],
        "bler_high": [p.interval[1] for p in points],
        "esn0_db": list(map(curve.esn0_db, curve.points)),
    }
    arrays: Any = [np.array(x) for x in columns.values()]
    made = np.rec.fromarrays(arrays, names=list(columns)).view(Records)  # type: ignore[call-overload]
    made.series = curve.series
    return made


def bler_table(curves: Sequence[Curve]) -> str:
    """With the loss of the hardware's decoders against `float`, where both were run."""
    if not curves:
        return "no frames were run"
    reference = next((c for c in curves if c.series.decoder == "float"), None)
    rows, notes = [], []
    for curve in curves:
        name = curve.series.decoder
        losses = loss_db(curve, reference) if reference and name in ("fixed", "unquantised") else {}
        rates = zip(*map(curve.values, METRICS[1:]), strict=True)
        for (ebn0, point), (ber, queries, parallel, iterations) in zip(
            curve.points.items(), rates, strict=True
        ):
            low, high = point.interval
            seen = point.block_errors > 0
            rows.append((ebn0, [
                name, f"{ebn0:g}", f"{curve.esn0_db(ebn0):.2f}", f"{point.frames:,}",
                f"{point.block_errors:,}",
                f"{point.bler:.2e}" if seen else f"< {high:.1e}",
                f"{low:.1e} to {high:.1e}" if seen else "", f"{ber:.2e}" if seen else "",
                *(f"{x:.3g}" if x < 1000 else f"{x:,.0f}" for x in (iterations, queries, parallel)),
                str(losses.get(ebn0, "")),
            ]))  # fmt: skip
        if losses and reference and (loss := loss_at(curve, reference, 1e-2)):
            notes.append(f"{name} loses {loss} dB against float at BLER 1e-2")
        if curve.series.arithmetic.get("soft_output") == MAX_LOG:
            notes.append(f"{name} ran with --soft-output {MAX_LOG}")
        if twin := DECODERS[name].equals:
            total = sum(curve.points.values(), Counts())
            notes.append(
                f"{name} equals {twin}, bit for bit, on {total.frames - total.mismatches:,} of "
                f"{total.frames:,} frames"
            )
    cells = [row for _, row in sorted(rows, key=lambda row: row[0])]
    width = len(HEADER) + any(row[-1] for row in cells)
    series = curves[0].series
    title = f"{series.code}: n = {series.n}, k = {series.k}, {series.channel}"
    body = table((*HEADER, "loss, dB")[:width], [row[:width] for row in cells])
    return "\n".join([title, body, *notes])

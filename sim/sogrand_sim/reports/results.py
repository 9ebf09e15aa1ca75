"""Curves as a user reads them: a table, or NumPy records."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sogrand_model.settings import MAX_LOG
from sogrand_support.tables import counted, table

from ..decoders.registry import entry_of
from ..runs.counts import COUNT_NAMES, LINK_COUNTS, STREAM_COUNTS, Counts
from ..runs.curves import METRICS, Curve, loss_at, loss_db
from ..runs.rows import Series
from . import streams

LOSS = "loss, dB"


class Records(np.recarray[Any, Any]):
    """A curve's points. They remember what they are of, so that any part of them can be drawn."""

    series: Series | None
    all_fields: tuple[str, ...]

    def __array_finalize__(self, source: Any) -> None:
        super().__array_finalize__(source)
        self.series = getattr(source, "series", None)
        self.all_fields = getattr(source, "all_fields", ())

    def curve(self, series: Series) -> Curve:
        points = {x["ebn0_db"].item(): _counts_in(x) for x in self}
        return Curve(series, dict(sorted(points.items())))

    @property
    def whole_curve(self) -> Curve | None:
        """It is None where a table would mislead: for some of the fields, or another order."""
        if not self.series or self.ndim != 1 or self.dtype.names != self.all_fields:
            return None
        curve = self.curve(self.series)
        return curve if len(self) and list(curve.points) == self.ebn0_db.tolist() else None

    def __repr__(self) -> str:
        return bler_table([curve]) if (curve := self.whole_curve) else super().__repr__()

    def __str__(self) -> str:
        return repr(self) if self.whole_curve else super().__str__()

    def _repr_html_(self) -> str | None:
        return _html([curve]) if (curve := self.whole_curve) else None


class Run(dict[str, Records]):
    """This is what `bler` returns: each decoder's records, which show as one table."""

    def _curves(self) -> list[Curve]:
        curves = [getattr(each, "whole_curve", None) for each in self.values()]
        names = [curve.series.decoder if curve else None for curve in curves]
        links = {curve.series.link for curve in curves if curve}
        return list(filter(None, curves)) if names == list(self) and len(links) == 1 else []

    def __repr__(self) -> str:
        return bler_table(curves) if (curves := self._curves()) else super().__repr__()

    def _repr_html_(self) -> str | None:
        return _html(curves) if (curves := self._curves()) else None


def _counts_in(record: Any) -> Counts:
    counts = {name: record[name].item() for name in COUNT_NAMES if name in record.dtype.names}
    counts["ml_errors"] = int(counts["ml_errors"]) if counts["ml_frames"] else 0
    return Counts(**counts)


def records(curve: Curve) -> Records:
    points = curve.points.values()
    columns = {"ebn0_db": list(curve.points)}
    columns |= {name: [getattr(p, name) for p in points] for name in COUNT_NAMES}
    columns |= {metric: curve.values(metric) for metric in METRICS}
    columns |= {
        "ml_errors": [p.ml_errors if p.ml_frames else math.nan for p in points],
        "bler_low": [p.interval[0] for p in points],
        "bler_high": [p.interval[1] for p in points],
        "esn0_db": list(map(curve.esn0_db, curve.points)),
    }
    # Fields are only ever added at the end, for programs that take them by position.
    names = sorted(columns, key=lambda name: (name in LINK_COUNTS, name.startswith("ml_")))
    names = [name for name in names if name not in STREAM_COUNTS]
    if curve.series.endless:
        own = streams.columns(curve)
        columns |= own
        names += [*own, *STREAM_COUNTS]
    arrays: Any = [np.array(columns[name]) for name in names]
    made = np.rec.fromarrays(arrays, names=names).view(Records)  # type: ignore[call-overload]
    made.series, made.all_fields = curve.series, tuple(names)
    return made


def bler_table(curves: Sequence[Curve]) -> str:
    if not curves:
        return "no frames were run"
    title, header, rows, notes = _laid_out(curves)
    return "\n".join([title, table(header, rows), *notes])


def _html(curves: Sequence[Curve]) -> str:
    title, header, rows, notes = _laid_out(curves)

    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    lines = [tagged("th", header), *(tagged("td", row) for row in rows)]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{tagged('caption', [title])}{body}</table>{tagged('p', notes)}"


def _laid_out(curves: Sequence[Curve]) -> tuple[str, list[str], list[list[str]], list[str]]:
    """Return the title, the header, the rows and the notes. The hardware's decoders have their
    loss against `float`, if it ran."""
    reference = next((c for c in curves if c.series.decoder == "float"), None)
    rows = []
    notes = []
    for curve in curves:
        name = curve.series.decoder
        is_endless = curve.series.endless
        has_loss = name in ("fixed", "unquantised") and not is_endless
        losses = loss_db(curve, reference) if reference and has_loss else {}
        cells_of = streams.cells if is_endless else _cells
        rows += [(x, cells_of(curve, x) | {LOSS: str(losses.get(x, ""))}) for x in curve.points]
        if is_endless and not all(point.bit_errors for point in curve.points.values()):
            notes.append(streams.UNSEEN)
        if losses and reference and (loss := loss_at(curve, reference, 1e-2)):
            change = f"{'gains' if loss.db < 0 else 'loses'} {abs(loss.db):.3f} ± {loss.margin:.3f}"
            notes.append(f"{name} {change} dB against float at BLER 1e-2")
        if curve.series.arithmetic.get("soft_output") == MAX_LOG:
            notes.append(f"{name} ran with --soft-output {MAX_LOG}")
        if twin := entry_of(name).equals:
            total = sum(curve.points.values(), Counts())
            notes.append(
                f"{name} equals {twin}, bit for bit, on {total.frames - total.mismatches:,} of "
                f"{total.frames:,} frames"
            )
            if total.cut_frames:
                notes[-1] += f", with {twin} stopped as early on the {total.cut_frames:,} cut short"
        notes += [
            f"{name} at {x:g} dB: {link_summary(point)}"
            for x, point in curve.points.items()
            if point.cut_frames or point.link_latency_cycles
        ]
    cells = [row for _, row in sorted(rows, key=lambda row: row[0])]
    header = [name for name in cells[0] if name != LOSS or any(row[LOSS] for row in cells)]
    series = curves[0].series
    title = f"{series.code}: n = {series.n}, k = {series.k}, {series.channel}"
    return title, header, [[row[x] for x in header] for row in cells], list(dict.fromkeys(notes))


def link_summary(counts: Counts) -> str:
    """Say how frames fared on a link. Only one with an interval has stalls and a latency."""
    cut = f"{counted(counts.cut_frames, 'frame')} cut short"
    if not counts.link_latency_cycles:
        return cut
    return (
        f"{counted(counts.stalls, 'stall')}, {cut}, latency under load "
        f"{counts.link_latency_cycles / counts.frames:,.0f} clocks on average and "
        f"{counts.worst_link_latency_cycles:,} at worst"
    )


def _cells(curve: Curve, ebn0_db: float) -> dict[str, str]:
    point = curve.points[ebn0_db]
    low, high = point.interval
    seen = point.block_errors > 0

    def value(metric: str) -> float:
        return METRICS[metric].value(point, curve.series)

    def effort(metric: str) -> str:
        return f"{value(metric):.3g}" if value(metric) < 1000 else f"{value(metric):,.0f}"

    return {
        "decoder": curve.series.decoder,
        "Eb/N0": f"{ebn0_db:g}",
        "Es/N0": f"{curve.esn0_db(ebn0_db):.2f}",
        "frames": f"{point.frames:,}",
        "errors": f"{point.block_errors:,}",
        "BLER": f"{point.bler:.2e}" if seen else f"< {high:.1e}",
        "95% interval": f"{low:.1e} to {high:.1e}" if seen else "",
        "BER": f"{value('ber'):.2e}" if seen else "",
        "iterations": effort("iterations"),
        "queries/bit": effort("queries_per_coded_bit"),
        "in parallel": effort("parallel_queries_per_coded_bit"),
        "undetected": f"{point.undetected_errors:,}",
        "ML errors": _ml_errors(point),
    }


def _ml_errors(point: Counts) -> str:
    if not point.ml_frames:
        return "unknown"
    if point.ml_frames < point.frames:
        return f"{point.ml_errors:,} in {counted(point.ml_frames, 'frame')}"
    return f"{point.ml_errors:,}"

"""Curves as pictures, over the paper's points where it has any."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_model.errors import SograndError, check_choice
from sogrand_model.support.storage import PathLike, check_output, whole_file

from ..decoders.registry import DECODERS
from ..runs.curves import METRICS, Curve
from . import published

FORMATS = (".png", ".svg", ".pdf")
AXES = dict(zip(METRICS, (
    "block error rate", "bit error rate", "queries per coded bit",
    "queries per coded bit, words in parallel", "iterations",
), strict=True))  # fmt: skip
COLOURS = {name: entry.colour for name, entry in DECODERS.items()}


def check_picture(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in FORMATS:
        raise SograndError(f"cannot draw {path}: its name must end in {', '.join(FORMATS)}")
    return check_output(path)


def new_figure(panels: int) -> tuple[Any, list[Any]]:
    """Not through pyplot, so that no display is needed and a user's own figures are left alone."""
    from matplotlib.figure import Figure

    columns = min(panels, 2)
    rows = -(-panels // columns)
    figure = Figure(figsize=(1 + 5.2 * columns, 0.6 + 4.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    for each in axes:
        each.grid(which="both", alpha=0.25, linewidth=0.5)
    return figure, axes


def save(figure: Any, path: PathLike) -> None:
    with whole_file(check_picture(path)) as draft:
        figure.savefig(draft, dpi=100)


def plot_curves(
    curves: Sequence[Curve], path: PathLike, metrics: Sequence[str] = ("bler",),
    figure_number: int | None = None,
) -> None:  # fmt: skip
    """Given a figure's number, show all that the paper does; else its points for our decoders."""
    for metric in metrics:
        check_choice("metric", metric, METRICS)
    figure, axes = new_figure(len(metrics))
    sizes = dict.fromkeys((c.series.n, c.series.k, c.series.channel) for c in curves)
    numbers = [figure_number] if figure_number else [published.figure_of(*size) for size in sizes]
    names = {curve.series.decoder for curve in curves}
    by_name = len(names) == len(curves)  # else a decoder's name cannot choose its colour
    for panel, metric in zip(axes, metrics, strict=True):
        spare = itertools.cycle(COLOURS.values())
        for curve, label in zip(curves, _labels(curves), strict=True):
            colour = COLOURS.get(curve.series.decoder) if by_name else next(spare)
            _draw(panel, curve, metric, label, colour)
        for number in filter(None, numbers):
            for name, points in published.curves(number, metric).items():
                if figure_number or name in names or name == "float":
                    alone = "" if name in names else ", not run here"
                    colour = COLOURS[name] if by_name else "grey"
                    panel.plot(
                        *zip(*points, strict=True), ":s", color=colour, fillstyle="none",
                        linewidth=1, label=f"{name}: paper, figure {number}{alone}",
                    )  # fmt: skip
        panel.set(
            xlabel="Eb/N0, dB",
            ylabel=AXES[metric],
            yscale="linear" if metric == "iterations" else "log",
        )
    for text in axes[0].legend(fontsize="small", loc="lower left").get_texts():
        text.set_parse_math(False)
    titles = dict.fromkeys(f"{c.series.code}, {c.series.channel}" for c in curves)
    key = "bars: 95% intervals; ▽: upper bound, no errors seen"
    figure.suptitle(
        f"{next(iter(titles))}\n{key}" if len(titles) == 1 else key,
        parse_math=False,
        fontsize="medium",
    )
    save(figure, path)


def _draw(panel: Any, curve: Curve, metric: str, label: str, colour: str | None) -> None:
    x, y = np.array(list(curve.points)), np.array(curve.values(metric))
    seen, bars = y > 0, None
    if metric == "bler":
        low, high = np.array([point.interval for point in curve.points.values()]).T
        bars = np.array([y - low, high - y])[:, seen]
        panel.plot(x[~seen], high[~seen], "v", color=colour, fillstyle="none", markersize=8)
    # The RTL repeats a sample of the model's frames, so it gets no line of its own.
    style = "x" if curve.series.decoder == "rtl" else "-o"
    if seen.any() or metric == "bler":
        panel.errorbar(
            x[seen], y[seen], bars, fmt=style, color=colour, markersize=4, capsize=2, label=label
        )


def _labels(curves: Sequence[Curve]) -> list[str]:
    """The decoder, and whatever else tells its curves apart."""
    facts = [
        {"": c.series.code, "n": c.series.n, "on": c.series.channel} for c in curves
    ]  # fmt: skip
    labels = []
    for curve, own in zip(curves, facts, strict=True):
        peers = [
            json.loads(c.series.settings)
            for c in curves
            if (c.series.decoder, c.series.link) == (curve.series.decoder, curve.series.link)
        ]
        differences = [
            f"{name} {value}".strip()
            for mine, others in ((own, facts), (json.loads(curve.series.settings), peers))
            for name, value in mine.items()
            if any(other.get(name) != value for other in others)
        ]
        labels.append(", ".join([curve.series.decoder, *differences]))
    return labels

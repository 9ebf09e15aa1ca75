"""Curves as pictures, over the paper's points where it has any."""

import itertools
import json
import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_model.errors import SograndError, check_choice
from sogrand_support.storage import PathLike, check_output, whole_file

from ..decoders.registry import DECODERS, USERS_ENTRY
from ..decoders.users import is_users
from ..runs.counts import binomial_interval
from ..runs.curves import METRICS, Curve
from . import published, streams

FORMATS = (".png", ".svg", ".pdf")
COLOURS = {name: entry.colour for name, entry in DECODERS.items()}
STYLES = ("-o", "--^", "-.D", "-P", "--*", "-.X", "-<", "-->")  # for one decoder's curves
FEWEST_ERRORS = 5  # a point with fewer stands alone: a line through it would show a false slope
KEY = f"bars: 95% intervals; hollow: under {FEWEST_ERRORS} errors; ▽: upper bound, none seen"


def colour_of(decoder: str) -> str:
    return USERS_ENTRY.colour if is_users(decoder) else COLOURS.get(decoder, "grey")


def legend(panel: Any, **look: Any) -> None:
    for text in panel.legend(fontsize="small", **look).get_texts():
        text.set_parse_math(False)


def visible(label: str) -> str:
    """Matplotlib leaves out a label that starts with an underscore, as `__main__:decode` does."""
    return f" {label}" if label.startswith("_") else label


def check_picture(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in FORMATS:
        raise SograndError(f"cannot draw {path}: its name must end in {', '.join(FORMATS)}")
    return check_output(path)


def new_figure(panels: int) -> tuple[Any, list[Any]]:
    """Not through pyplot, so that no display is needed and a user's own figures are left alone."""
    from .figure import ShownFigure

    columns = min(panels, 2)
    rows = -(-panels // columns)
    figure = ShownFigure(figsize=(1 + 5.2 * columns, 0.6 + 4.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    for each in axes:
        each.grid(which="both", alpha=0.25, linewidth=0.5)
    return figure, axes


def save(figure: Any, path: PathLike) -> None:
    with whole_file(check_picture(path)) as draft:
        figure.savefig(draft, dpi=100)


def plot_curves(
    curves: Sequence[Curve],
    path: PathLike | None,
    metrics: Sequence[str] | None = None,
    figure_number: int | None = None,
    labels: Sequence[str] | None = None,
    ax: Any = None,
) -> Any:
    """Given a figure's number, show all that the paper does; else its points for our decoders.

    Codes without an end are drawn against the channel's BER, and their usual metric is the BER.
    """
    endless = bool(curves) and all(curve.series.endless for curve in curves)
    metrics = ["ber" if endless else "bler"] if metrics is None else metrics
    for metric in metrics:
        check_choice("metric", metric, tuple(METRICS))
    points_known = (point.ml_frames for curve in curves for point in curve.points.values())
    if "ml_bound" in metrics and not any(points_known):
        raise SograndError(
            "ml_bound cannot be drawn, since no ML errors were counted on these frames: run more "
            "with a decoder of this code"
        )
    figure, axes = new_figure(len(metrics)) if ax is None else _users_axes(ax, len(metrics))
    sizes = dict.fromkeys((c.series.n, c.series.k, c.series.channel) for c in curves)
    numbers = [figure_number] if figure_number else [published.figure_of(*size) for size in sizes]
    names = {curve.series.decoder for curve in curves}
    for panel, metric in zip(axes, metrics, strict=True):
        styles = {colour: _unused_styles(panel, colour) for colour in map(colour_of, names)}
        for curve, label in zip(curves, labels or usual_labels(curves), strict=True):
            label = visible(label)
            style = next(styles[colour_of(curve.series.decoder)])
            draw(panel, curve, metric, label, style, endless)
            if metric == "ml_bound":
                _draw_faint_bler(panel, curve, label)
        for number in dict.fromkeys(filter(None, numbers)):
            for name, points in published.curves(number, metric).items():
                if figure_number or name in names or name == "float":
                    alone = "" if name in names else ", not run here"
                    label = f"{name}: paper, figure {number}{alone}"
                    if label not in panel.get_legend_handles_labels()[1]:
                        draw_published(panel, points, COLOURS[name], label)
        panel.set(
            xlabel=streams.AXIS if endless else "Eb/N0, dB",
            ylabel=METRICS[metric].axis,
            yscale="linear" if metric == "iterations" else "log",
        )
        if panel is axes[0] or metric == "ml_bound":  # which has lines that no other panel has
            legend(panel, loc="best" if endless else "lower left")
    titles = dict.fromkeys(f"{c.series.code}, {c.series.channel}" for c in curves)
    if ax is None:
        title = f"{next(iter(titles))}\n{KEY}" if len(titles) == 1 else KEY
        figure.suptitle(title, parse_math=False, fontsize="medium")
    if path:
        save(figure, path)
    return figure


def _users_axes(ax: Any, count: int) -> tuple[Any, list[Any]]:
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.array(ax, object)))
    if len(axes) != count or not all(isinstance(each, Axes) for each in axes):
        raise SograndError(
            f"ax must be Matplotlib's axes, one for each metric ({count}), not {reprlib.repr(ax)}"
        )
    return axes[0].figure.figure, axes  # the whole figure, even of a subfigure


def _unused_styles(panel: Any, colour: str) -> Iterator[str]:
    """A user's axes may have curves of this colour already."""
    handles = panel.get_legend_handles_labels()[0]
    lines = [handle.lines[0] for handle in handles if hasattr(handle, "lines")]
    used = sum(line is not None and line.get_color() == colour for line in lines)
    return itertools.islice(itertools.cycle(STYLES), used, None)


def draw(
    panel: Any,
    curve: Curve,
    metric: str,
    label: str,
    style: str = STYLES[0],
    by_input_ber: bool = False,
) -> None:
    """Draw the points where the metric is known, in the decoder's own colour."""
    points = curve.points.values()
    if metric == "ml_bound":
        outcomes = np.array([(point.ml_errors, point.ml_frames) for point in points])
    else:
        outcomes = np.array([(point.block_errors, point.frames) for point in points])
    known = outcomes[:, 1] > 0
    if not known.any():
        return
    outcomes = outcomes[known]
    x = np.array(streams.input_bers(curve) if by_input_ber else list(curve.points))[known]
    y = np.array(curve.values(metric))[known]
    look = {"color": colour_of(curve.series.decoder), "markersize": 4, "capsize": 2}
    # A stream's frames fail together, so no binomial interval holds for them.
    has_interval = metric in ("bler", "ml_bound") and not curve.series.endless
    firm = outcomes[:, 0] >= FEWEST_ERRORS if has_interval or metric == "ber" else y > 0
    few = ~firm & (y > 0)
    bars = None
    if has_interval:
        low, high = np.array([binomial_interval(*each) for each in outcomes]).T
        bars = np.array([y - low, high - y])
    if curve.series.endless and metric == "ber":
        low, high = np.array([point.ber_interval(curve.series.k) for point in points]).T
        has_interval, bars = True, np.array([y - low, high - y])
    if has_interval:
        panel.plot(
            x[y == 0], high[y == 0], "v", color=look["color"], fillstyle="none", markersize=8
        )
    # The RTL repeats a sample of the model's frames, so it gets no line of its own.
    style = "x" if curve.series.decoder == "rtl" else style
    if (y > 0).any() or has_interval:
        joined = {"fmt": style, "label": label}
        apart = {"fmt": style[-1], "fillstyle": "none"}
        for shown, more in ((firm, joined), (few, apart)):
            lengths = None if bars is None else bars[:, shown]
            panel.errorbar(x[shown], y[shown], lengths, **look, **more)


def _draw_faint_bler(panel: Any, curve: Curve, label: str) -> None:
    """Draw it beside its bound, since the gap is the most that a better decoder could gain."""
    rates = {x: point.bler for x, point in curve.points.items() if point.block_errors}
    colour = colour_of(curve.series.decoder)
    panel.plot(
        list(rates), list(rates.values()), ".-", color=colour, alpha=0.35, label=f"{label}: BLER"
    )


def draw_published(panel: Any, points: Sequence[Sequence[float]], colour: str, label: str) -> None:
    look = {"color": colour, "fillstyle": "none", "linewidth": 1}
    panel.plot(*zip(*points, strict=True), ":s", label=label, **look)


def usual_labels(curves: Sequence[Curve]) -> list[str]:
    """The decoder, and whatever else tells its curves apart."""
    facts = [{"": x.code, "n": x.n, "k": x.k, "on": x.channel} for x in (c.series for c in curves)]
    labels = []
    for curve, own in zip(curves, facts, strict=True):
        peers = [
            json.loads(c.series.settings)
            for c in curves
            if (c.series.decoder, c.series.code) == (curve.series.decoder, curve.series.code)
        ]
        differences = [
            f"{name} {value}".strip()
            for mine, others in ((own, facts), (json.loads(curve.series.settings), peers))
            for name, value in mine.items()
            if any(other.get(name) != value for other in others)
        ]
        labels.append(", ".join([curve.series.decoder, *differences]))
    return [
        f"{label} ({labels[: i + 1].count(label)})" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]

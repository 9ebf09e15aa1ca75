"""The tables of error rates and speed, from the runs in docs/."""

import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

import sogrand
from sogrand_sim.reports import plots, published
from sogrand_sim.reports.reproduce import CURVES
from sogrand_sim.runs.counts import SIGMAS, Counts
from sogrand_sim.runs.curves import METRICS, Curve, Loss, crossing, loss_at
from sogrand_support.tables import markdown

from . import DATA, DOCS, calibration, chase, claims, common_codes, defaults_table, ok
from .error_rates import FLOAT_TOO_SLOW, FLOORS, LINK_TARGET, LOSSES, TARGETS, paper_figure
from .setups import curves_of

COMPARED = ("float", "fixed", "pyndiah", "ldpc-bp", "ldpc-min-sum", "polar-scl")
ENOUGH_ERRORS = 20  # for a point to be compared with the paper's
COUNTS = "errors (undetected) in frames"

# Frames a second of the authors' program, `float` and `fixed`. docs/results.md has the method.
BESIDE_THE_AUTHORS = {
    "(32,26)² at 2.25 dB": (104, 1859, 19_787),
    "(32,21)² at 1.75 dB": (4.9, 295, 28_155),
}


def floor_curves(code: str) -> dict[str, Curve]:
    return curves_of(DATA / f"floor-{code}.csv")


def _loss_at_link_target(name: str, curves: dict[str, Curve]) -> str:
    """Against the paper's own curve, where `float` was not run that far."""
    if name not in FLOAT_TOO_SLOW:
        return str(loss_at(curves["fixed"], curves["float"], LINK_TARGET) or "")
    if not (figure := paper_figure(name)) or not (ours := crossing(curves["fixed"], LINK_TARGET)):
        return ""
    ebn0, bler = np.array(published.curves(figure, "bler")["float"]).T
    theirs = np.interp(-math.log(LINK_TARGET), -np.log(bler), ebn0, right=math.nan)
    return f"{Loss(ours[0] - float(theirs), SIGMAS * ours[1])} (paper)"


def _losses() -> str:
    rows = []
    for code in LOSSES:
        curves = curves_of(DATA / f"loss-{code}.csv")
        exact = curves["float"]
        shared = exact.points.keys() & curves["fixed"].points.keys()
        errors = [
            sum(curves[name].points[x].block_errors for x in shared) for name in ("float", "fixed")
        ]
        rows.append(
            [
                f"({exact.series.n},{exact.series.k}) {exact.series.code}",
                exact.series.channel,
                *(f"{x:,}" for x in errors),
                *(str(loss_at(curves["fixed"], exact, target) or "") for target in TARGETS),
                _loss_at_link_target(code, curves),
                str(loss_at(curves["unquantised"], exact, TARGETS[-1]) or ""),
            ]
        )
    header = ["code", "channel", "`float` errors", "`fixed` errors"]
    losses = [f"`fixed` at {target:g}, dB" for target in (*TARGETS, LINK_TARGET)]
    return markdown([*header, *losses, f"`unquantised` at {TARGETS[-1]:g}, dB"], rows)


def _calibration() -> str:
    rows = [
        [
            case,
            *(x for gap, (low, high) in rules for x in (f"{gap:.3f}", f"{low:.2f} to {high:.2f}")),
        ]
        for case, rules in json.loads(calibration.STORED.read_text()).items()
    ]
    header = [f"`{rule}`: {figure}" for rule in calibration.RULES for figure in ("gap", "ratio")]
    return markdown(["code", *header], rows)


def _rate(point: Counts | None) -> list[str]:
    if point is None:
        return ["", ""]
    bler = f"{point.bler:.1e}" if point.block_errors else f"< {point.interval[1]:.1e}"
    return [bler, f"{point.block_errors} ({point.undetected_errors}) in {point.frames:,}"]


def _floors() -> str:
    rows = [
        [code, f"{ebn0:g}", *_rate(point), *_rate(curves["float"].points.get(ebn0))]
        for code, curves in ((code, floor_curves(code)) for code in FLOORS)
        for ebn0, point in curves["fixed"].points.items()
        if ebn0 >= 3
    ]
    return markdown(["product of", "Eb/N0, dB", "`fixed`", COUNTS, "`float`", COUNTS], rows)


def _agreement() -> str:
    rows = []
    for figure in CURVES:
        curves, paper = (
            curves_of(DOCS / "figures" / f"figure-{figure}.csv"),
            published.curves(figure, "bler"),
        )
        row = [str(figure)]
        for name in COMPARED:
            theirs = dict(paper.get("float" if name == "fixed" else name, ()))
            ours = curves[name].points if name in curves else {}
            ratios = [
                math.log(point.bler / theirs[ebn0])
                for ebn0, point in ours.items()
                if point.block_errors >= ENOUGH_ERRORS and theirs.get(ebn0, 1) < 0.5
            ]
            ratio = f"{math.exp(np.mean(ratios)):.2f} ({len(ratios)})" if ratios else "none"
            row.append(ratio if theirs else "")
        rows.append(row)
    return markdown(["figure", *(f"`{name}`" for name in COMPARED)], rows)


def _qam() -> str:
    curves = curves_of(DOCS / "figures" / "ldpc-16qam.csv")
    rows = [
        [f"{ebn0:g}", *_rate(point), *_rate(curves["ldpc-bp"].points.get(ebn0))]
        for ebn0, point in curves["fixed"].points.items()
    ]
    return markdown(["Eb/N0, dB", "`fixed`", COUNTS, "5G LDPC", COUNTS], rows)


def _speed() -> str:
    if not (DATA / "speed.json").exists():
        return "Not measured."
    rows = json.loads((DATA / "speed.json").read_text(encoding="utf-8"))
    return markdown(["measure", "result"], list(rows.items()))


def _authors() -> str:
    rows = [
        [case, f"{theirs:g}", *(f"{x:,} ({float(f'{x / theirs:.2g}'):,.0f} times)" for x in ours)]
        for case, (theirs, *ours) in BESIDE_THE_AUTHORS.items()
    ]
    return markdown(["frames/s", "the authors'", "`float`", "`fixed`"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "common-codes": common_codes.table,
    "defaults": defaults_table.table,
    "half-iterations": claims.half_iterations_table,
    "authors": _authors,
    "claims": claims.claims_table,
    "held-out": claims.held_out_table,
    "losses": _losses,
    "chase": chase.comparison_table,
    "chase-ofec": chase.ofec_table,
    "chase-published": chase.published_table,
    "calibration": _calibration,
    "floors": _floors,
    "agreement": _agreement,
    "qam": _qam,
    "speed": _speed,
    "random-bits": ok.random_table,
    "right-frames-lost": ok.lost_table,
}


def plot_floors(path: Path) -> None:
    sogrand.plot([DATA / f"floor-{code}.csv" for code in FLOORS], path)


def plot_headline(path: Path) -> None:
    """Figure 1 for the README, in words that need no other page."""
    ours, paper = curves_of(DOCS / "figures" / "figure-1.csv"), published.curves(1, "bler")
    figure, (panel,) = plots.new_figure(1)
    plots.draw(panel, ours["fixed"], "bler", "our core on dRM(32,21)², with 95% intervals")
    plots.draw_published(
        panel, paper["float"], plots.COLOURS["float"], "SOGRAND in floating point, published"
    )
    plots.draw_published(
        panel, paper["ldpc-bp"], plots.COLOURS["ldpc-bp"], "5G LDPC, belief propagation, published"
    )
    plots.draw_published(
        panel, paper["ldpc-min-sum"], plots.COLOURS["ldpc-min-sum"], "5G LDPC, min-sum, published"
    )
    panel.set(xlabel="Eb/N0, dB", ylabel=METRICS["bler"].axis, yscale="log")
    panel.legend(fontsize="small", loc="lower left")
    panel.set_title("441 message bits in 1,024, on AWGN", fontsize="medium")
    plots.save(figure, path)

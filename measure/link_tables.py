"""The datasheet's tables and plot of the core on a link."""

import json
from pathlib import Path
from typing import Any

from sogrand_sim.reports import plots
from sogrand_sim.runs.counts import binomial_interval
from sogrand_support.tables import markdown

from . import link
from .hardware import stored_report

MAX_BLER_SHOWN = 1e-3


def _stored() -> dict[str, Any]:
    return json.loads(link.STORED.read_text())


def rated() -> int:
    """The interval at which the stored run had its bursts of noise."""
    return _stored()["rtl"][0]["interval"]


def mbps(interval: int) -> float:
    """At the `balanced` core's routed clock."""
    return _stored()["k"] * stored_report("balanced")["fmax_mhz"] / interval


def rates() -> str:
    rows = [
        [
            f"{x['interval']:,}",
            f"{mbps(x['interval']):.0f}",
            f"{x['block_errors'] / x['frames']:.1e} ({x['block_errors']} errors)",
            f"{x['cut_frames'] / x['frames']:.1e}" if x["cut_frames"] else "none",
            f"{x['stalls']}",
            f"{x['mean_latency']:,.0f}",
            f"{x['worst_latency']:,}",
        ]
        for x in _stored()["points"]
        if x["ebn0_db"] == link.RATED_DB and x["block_errors"] < MAX_BLER_SHOWN * x["frames"]
    ]
    header = ["clocks a frame", "Mb/s", "BLER", "share cut short", "stalls"]
    checked = sum(x["frames"] for x in _stored()["rtl"])
    return markdown([*header, "mean latency, clocks", "worst latency, clocks"], rows) + (
        f"\n\nThe RTL equalled both to the clock, on {checked:,} frames with bursts of noise."
    )


def bursts() -> str:
    rows = [
        [
            f"{x['length']}",
            f"{x['noise_frames']:,}",
            f"{x['good_frames_lost']} ({x['good_frames_lost'] / x['noise_frames']:.3f} for each)",
            f"{x['stalls']}",
            f"{x['worst_latency']:,}",
        ]
        for x in _stored()["bursts"]
    ]
    header = ["frames of noise in a row", "in all", "good frames lost", "stalls"]
    pace = f"At {rated()} clocks a frame, and {link.RATED_DB:g} dB:\n\n"
    return pace + markdown([*header, "worst latency, clocks"], rows)


def plot(path: Path) -> None:
    figure, (panel,) = plots.new_figure(1)
    points = _stored()["points"]
    for ebn0_db in link.MOST_FRAMES:
        own = [x for x in points if x["ebn0_db"] == ebn0_db]
        speeds = [mbps(x["interval"]) for x in own]
        low, high = zip(
            *(binomial_interval(x["block_errors"], x["frames"]) for x in own), strict=True
        )
        blers = [x["block_errors"] / x["frames"] for x in own]
        (line,) = panel.plot(speeds, blers, "-o", markersize=4, label=f"{ebn0_db:g} dB")
        panel.fill_between(speeds, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    panel.set(xlabel="the link's rate, Mb/s", ylabel="BLER", yscale="log")
    panel.set_title("(32,26)² with --keep-up: no stall at any of these", fontsize="medium")
    panel.legend(title="with 95% intervals", fontsize="small", title_fontsize="small")
    plots.save(figure, path)

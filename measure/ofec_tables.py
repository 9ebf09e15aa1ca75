"""The datasheet's tables and plot for oFEC, and for the product code of length 256."""

import json
import math
from collections.abc import Callable
from pathlib import Path

from sogrand_sim.reports import plots, streams
from sogrand_sim.runs import run_file
from sogrand_sim.runs.curves import Curve, to_curves
from sogrand_support.tables import markdown

from . import DATA, datasheet_tables, ofec
from .hardware import stored_report
from .setups import curves_of

NOT_MEASURED = "Not measured."
LABELS = {
    "ofec-curve": "3 + 2",
    "ofec-rated": "3 + 2",
    "ofec-16qam": "3 + 2, on a 16QAM line",
    "ofec-two-stages": "2 + 2",
}
COLUMNS = ("BER in", "Eb/N0", "bits", "bit errors", "BER out", "95% interval")
CORES = {"3 + 2 stages": "ofec", "2 + 2 stages": "ofec-two-stages"}
FIGURES = (
    "luts", "ffs", "brams", "fmax_mhz", "worst_latency_cycles", "worst_latency_us",
    "bits_per_clock", "throughput_mbps", "mbps_per_klut",
)  # fmt: skip
CHIP_MHZ = 500  # that of Viasat's core
LINE_STREAMS = 4


def _curves() -> list[tuple[str, Curve]]:
    found = ((label, curves_of(DATA / f"{run}.csv").get("fixed")) for run, label in LABELS.items())
    return [(label, curve) for label, curve in found if curve]


def _rates() -> str:
    rows = [
        [label, *(streams.cells(curve, x)[name] for name in COLUMNS)]
        for label, curve in _curves()
        for x in curve.points
    ]
    return markdown(["soft + hard sweeps", *COLUMNS], rows) if rows else NOT_MEASURED


def _cores() -> str:
    cores = {label: stored_report(name) for label, name in CORES.items()}
    return datasheet_tables.comparison(cores, FIGURES).replace("worst latency", "latency")


def _chips() -> str:
    if not (core := stored_report("ofec-asic")):
        return NOT_MEASURED
    gbps = core["bits_per_clock"] * CHIP_MHZ / 1000
    gates, bits = core["gate_equivalents"] / 1e6, core["memory_bits"] / 1e6
    rows = [["One core, by Yosys", f"{gbps:.2f}", f"{gates:.2f}", f"{bits:.2f}"]]
    for rate in (100, 400):
        copies = math.ceil(rate / gbps)
        memory = f"{copies * bits:.0f}; or {LINE_STREAMS * bits:.0f} for the line's four streams"
        rows.append([f"{copies} copies, on paper", str(rate), f"{copies * gates:.0f}", memory])
    rows.append(["Viasat's ECC66100, as published", "100", "25.8", "not given apart"])
    return markdown(["", f"Gb/s at {CHIP_MHZ} MHz", "million gates", "Mbit of memory"], rows)


def _speeds() -> str:
    if not ofec.SPEED.exists():
        return NOT_MEASURED
    rates = json.loads(ofec.SPEED.read_text())
    return markdown(["on one core", "Mb/s"], [[name, f"{x:.3g}"] for name, x in rates.items()])


def _product() -> str:
    if not (curve := curves_of(ofec.PRODUCT_RUN).get("fixed")):
        return NOT_MEASURED
    rows = [
        [f"{theirs:g}", f"{bler:.2e}", f"{ours:g}", datasheet_tables.bler_cell(point)]
        for (theirs, bler), (ours, point) in zip(
            ofec.CHASE.items(), curve.points.items(), strict=False
        )
    ]
    return markdown(["Chase: Eb/N0, dB", "BLER", "`fixed`: Eb/N0, dB", "BLER"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "ofec-rates": _rates,
    "ofec-cores": _cores,
    "ofec-chips": _chips,
    "ofec-speeds": _speeds,
    "product-256": _product,
}


def plot(path: Path) -> None:
    runs = (DATA / f"{run}.csv" for run in LABELS)
    rows = [row for run in runs if run.exists() for row in run_file.read(run)]
    plots.plot_curves(to_curves(rows), path)

"""The link guide's tables and plot."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_sim.reports import plots
from sogrand_support.tables import markdown

from . import datasheet_tables, receiver
from .hardware import stored_report
from .ofec_tables import NOT_MEASURED

CORES = {
    "the decoder alone": "balanced",
    "the receiver": "receiver",
    "for QPSK, with `--sample-clock`": "receiver-qpsk",
    "with the four modes": "modes",
}
FIGURES = (
    "luts",
    "ffs",
    "brams",
    "fmax_mhz",
    "latency_cycles",
    "shortest_interval",
    "throughput_mbps",
)


def _from(name: str, table: Callable[[Any], str]) -> Callable[[], str]:
    path = receiver.STORED[name]
    return lambda: table(json.loads(path.read_text())) if path.exists() else NOT_MEASURED


def _loss(stored: Any) -> str:
    rows = [
        [
            f"{x['ebn0_db']:g}",
            *(f"{x[name]:,}" for name in ("frames", "known", "worse")),
            *(f"{x[name]:,} ({x[f'{name}_lost']})" for name in receiver.MODULATIONS),
        ]
        for x in stored["loss"]
    ]
    known = ["errors with known frames", f"the same, at {receiver.WORSE_DB:g} dB less"]
    return markdown(["Eb/N0, dB", "frames", *known, "BPSK (not found)", "QPSK (not found)"], rows)


def _bursts(stored: Any) -> str:
    rows = [
        [
            f"{x['ebn0_db']:g}",
            x["modulation"].upper(),
            f"{x['right']:,} of {x['bursts']:,}",
            f"{x['found'] - x['right']}",
            f"{x['wrong']}",
        ]
        for x in stored["bursts"]
    ]
    return markdown(["Eb/N0, dB", "", "decoded", "other frames found", "of those, `ok`"], rows)


def _mishaps(stored: Any) -> str:
    plain, checked = ([x for x in stored["mishaps"] if bool(x["crc"]) == has] for has in (0, 1))
    rows = [
        [
            x["kind"],
            x["modulation"].upper(),
            f"{(x['frames'] - x['right']) / x['mishaps']:.2f}",
            *(f"{each['wrong']} in {each['mishaps']:,}" for each in (x, with_crc)),
        ]
        for x, with_crc in zip(plain, checked, strict=True)
    ]
    return markdown(["", "", "frames lost for each", "wrong and `ok`", "with `--crc 16`"], rows)


def _rated_link(stored: Any) -> str:
    x = stored["rated_link"]
    return (
        f"With `--keep-up`, and a frame every {x['interval']} clocks at 3 dB, the RTL stalled its "
        f"samples in {x['stalls']} of {x['frames']:,} frames, and cut {x['cut_frames']} short."
    )


def _cores() -> str:
    cores = {label: stored_report(name) for label, name in CORES.items()}
    return datasheet_tables.comparison(cores, FIGURES)


def _modes(stored: Any) -> str:
    report = stored_report("modes")
    speeds = [f"{x['bits_per_clock'] * report['fmax_mhz']:.0f}" for x in report.get("modes", ())]
    rows = [
        [f"{number}", x["code"], f"{x['bits_per_symbol']:.3f}", speeds[number] if speeds else ""]
        for number, x in enumerate(stored["curves"])
    ]
    headers, clocks = stored["headers"], stored["clocks"]
    return (
        markdown(["mode", "code", "payload bits a BPSK symbol", "routed Mb/s at 3 dB"], rows)
        + f"\n\nThe header has {headers['bits']} bits. At {headers['ebn0_db']:g} dB in mode 0, "
        f"{headers['wrong']} of {headers['headers']:,} were misread. The RTL took "
        f"{clocks['mixed']:,} clocks for {clocks['frames']} frames in a random order, and "
        f"{clocks['sorted']:,} for the same frames sorted by mode."
    )


TABLES: dict[str, Callable[[], str]] = {
    "receiver-loss": _from("receiver", _loss),
    "receiver-bursts": _from("receiver", _bursts),
    "receiver-mishaps": _from("receiver", _mishaps),
    "receiver-rated": _from("receiver", _rated_link),
    "receiver-cores": _cores,
    "modes": _from("modes", _modes),
}


def plot(path: Path) -> None:
    if not receiver.STORED["modes"].exists():
        return
    curves = json.loads(receiver.STORED["modes"].read_text())["curves"]
    figure, (panel,) = plots.new_figure(1)
    end = max(curve["points"][-1][0] for curve in curves) + 0.5
    for number, curve in enumerate(curves):
        esn0_db, errors, frames = np.array(curve["points"]).T
        carried = curve["bits_per_symbol"] * (1 - errors / frames)
        label = f"{number}: {curve['code'].removeprefix('product of ')}"
        (line,) = panel.plot(esn0_db, carried, "-o", markersize=3, label=label)
        panel.plot([esn0_db[-1], end], carried[[-1, -1]], ":", color=line.get_color())
    panel.set(xlabel="Es/N0 on BPSK, dB", ylabel="right payload bits a symbol")
    panel.legend(title="mode", fontsize="small", title_fontsize="small")
    plots.save(figure, path)

"""The datasheet's tables and plot, from the reports of `sogrand synth`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sogrand_model.support.tables import markdown
from sogrand_sim.reports import plots

from . import DATA
from .hardware import CODES, PROFILES, REPORTS
from .result_tables import floor_curves

Report = dict[str, Any]
# dshekhalev/FEC `btc_dec` at 4 iterations. docs/datasheet.md says how it was measured.
CHASE = {
    "luts": 11_439, "ffs": 5992, "brams": 5, "dsps": 0, "fmax_mhz": 127, "latency_cycles": 1584,
    "latency_us": 1584 / 127, "bits_per_clock": 0.43, "throughput_mbps": 54.7, "mbps_per_klut": 4.8,
}  # fmt: skip
FIGURES = {
    "lanes": ("lanes", "d"),
    "beat": ("LLRs a beat", "d"),
    "prefixes": ("prefixes a clock", "d"),
    "slots": ("frames held", "d"),
    "ebn0_db": ("Eb/N0, dB", "g"),
    "luts": ("LUT4", ","),
    "ffs": ("flip-flops", ","),
    "brams": ("block RAMs", "g"),
    "dsps": ("DSPs", "d"),
    "fmax_mhz": ("clock, MHz", ".0f"),
    "latency_cycles": ("mean latency, clocks", ",.0f"),
    "worst_latency_cycles": ("worst latency, clocks", ","),
    "latency_us": ("mean latency, µs", ".3g"),
    "bits_per_clock": ("bits a clock", ".3g"),
    "throughput_mbps": ("Mb/s", ",.1f"),
    "mbps_per_klut": ("Mb/s per 1,000 LUT4", ".1f"),
}
BRIEF = (
    "lanes", "luts", "brams", "fmax_mhz", "latency_cycles", "worst_latency_cycles",
    "bits_per_clock", "throughput_mbps",
)  # fmt: skip


def report(name: str) -> Report:
    return json.loads((DATA / f"synth-{name}.json").read_text())


def cell(of: Report, figure: str) -> str:
    if figure == "fmax_mhz" and not of[figure]:
        return "not routed"
    return "" if of.get(figure) is None else format(of[figure], FIGURES[figure][1])


def comparison(*figures: str) -> str:
    cores = [*map(report, PROFILES), CHASE]
    point = floor_curves("ebch-32-26")["fixed"].points[3.0]
    bler = [f"{point.bler:.1e} ({point.block_errors} errors)", "the same", "the same", "1.5e-02"]
    rows = [[FIGURES[figure][0], *(cell(core, figure) for core in cores)] for figure in figures]
    header = ["", *(f"`{profile}`" for profile in PROFILES), "open Chase core"]
    return markdown(header, [["BLER", *bler], *rows])


def listing(title: str, reports: dict[str, Report], figures: tuple[str, ...] = BRIEF) -> str:
    rows = [[label, *(cell(of, figure) for figure in figures)] for label, of in reports.items()]
    return markdown([title, *(FIGURES[figure][0] for figure in figures)], rows)


def _codes() -> str:
    names = ["balanced", "gldpc", *(name for name in REPORTS if name.startswith(tuple(CODES)))]
    reports = {f"{r['code']}, `{r['profile']}`": r for r in map(report, names)}
    return listing("code", reports, ("ebn0_db", *BRIEF))


def _blocks() -> str:
    columns = {name: report(name) for name in (*PROFILES, "programmable")}
    rows = [
        [block, *(f"{of['blocks'][block]['luts']:,}" for of in columns.values())]
        for block in columns["balanced"]["blocks"]
    ]
    return markdown(["LUT4", *columns], rows)


def _targets() -> str:
    xc7, generic, cells = map(report, ("xc7", "asic", "liberty"))
    return markdown(["target", "logic", "flip-flops", "memory", "timing"], [
        ["`xc7`", f"{xc7['luts']:,} LUT6", f"{xc7['ffs']:,}", f"{xc7['brams']:g} RAMB36",
         "not timed"],
        ["`asic`, generic gates", f"{generic['gate_equivalents']:,.0f} gate equivalents",
         f"{generic['ffs']:,}", f"{generic['memory_bits']:,} bits", "not timed"],
        [f"`asic`, {cells['device']}",
         f"{cells['gate_equivalents']:,} gate equivalents, {cells['area'] / 1e6:.2f} mm²",
         f"{cells['ffs']:,}", f"{cells['memory_bits']:,} bits",
         f"{cells['critical_path_ns']:.1f} ns of logic, without wires"],
    ])  # fmt: skip


TABLES: dict[str, Callable[[], str]] = {
    "headline": lambda: comparison(
        "luts", "fmax_mhz", "latency_cycles", "throughput_mbps", "mbps_per_klut"
    ),
    "profiles": lambda: comparison(*(figure for figure in FIGURES if figure != "ebn0_db")),
    "codes": _codes,
    "options": lambda: listing("option", {
        "none": report("balanced"),
        "`--programmable`": report("programmable"),
        "`--structure block`": report("block"),
    }),
    "blocks": _blocks,
    "targets": _targets,
}  # fmt: skip


def plot_area_and_latency(path: Path) -> None:
    figure, (panel,) = plots.new_figure(1)
    cores = {name: report(name) for name in (*PROFILES, "programmable")} | {"Chase core": CHASE}
    for name, core in cores.items():
        place = core["luts"], core["latency_us"]
        panel.plot(*place, "o", color="grey" if core is CHASE else plots.COLOURS["fixed"])
        label = f"{name}\n{core['throughput_mbps']:,.0f} Mb/s"
        panel.annotate(label, place, (6, 2), textcoords="offset points", fontsize="small")
    panel.set_title("(32,26)² at 3 dB, routed", fontsize="medium")
    panel.margins(0.25)
    panel.set(xlim=(0, None), ylim=(0, None), xlabel="ECP5 LUT4", ylabel="mean latency, µs")
    plots.save(figure, path)

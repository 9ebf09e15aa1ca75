"""The datasheet's tables and plot, from the reports of `sogrand synth`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from sogrand_sim.reports import plots
from sogrand_sim.runs.counts import Counts
from sogrand_support.tables import markdown

from . import DATA, encoders, link_tables
from .claims import CLAIMS
from .error_rates import RATES
from .hardware import PROFILES, REPORTS, stored_report
from .setups import curves_of

Report = dict[str, Any]


def _peer(
    ebn0: float,
    bler: str,
    area: tuple[int, int, int],
    mhz: float,
    latency: tuple[int, int],
    mbps: float,
    k: int,
) -> Report:
    return dict(zip(("luts", "ffs", "brams"), area, strict=True)) | {
        "ebn0_db": ebn0, "bler": bler, "fmax_mhz": mhz, "throughput_mbps": mbps,
        "latency_cycles": latency[0], "worst_latency_cycles": latency[1],
        "latency_us": latency[0] / mhz, "bits_per_clock": mbps / mhz,
        "worst_latency_us": latency[1] / mhz, "unstalled": f"{k * mhz / latency[1]:.0f}",
        "mbps_per_klut": 1000 * mbps / area[0],
    }  # fmt: skip


# docs/datasheet.md says whose they are, and how they were measured.
PEERS = {
    "layered LDPC (1296,864)": _peer(
        3, "1.1e-04 (106 errors)", (14_507, 5238, 33), 86.4, (305, 1780), 212.8, 864
    ),
    "5G LDPC (1024,440)": _peer(
        1.75, "8.9e-03 (443 errors)", (14_936, 17_585, 117), 139, (2191, 3082), 28.0, 440
    ),
    "5G LDPC (1024,676)": _peer(
        3, "1.2e-04 (24 errors)", (8708, 10_058, 74), 171, (2630, 4485), 43.8, 676
    ),
    "Chase (32,26)²": _peer(3, "1.5e-02", (11_439, 5992, 5), 127, (1584, 1584), 54.7, 676)
    | {"unstalled": "55"},
}
FIGURES = {
    "lanes": ("lanes", "d"),
    "engines": ("engines", "d"),
    "team": ("lanes in a team", "d"),
    "beat": ("LLRs a beat", "d"),
    "prefixes": ("prefixes a clock", "d"),
    "slots": ("slots", "d"),
    "ebn0_db": ("Eb/N0, dB", "g"),
    "bler": ("BLER", "s"),
    "luts": ("LUT4", ","),
    "ffs": ("flip-flops", ","),
    "brams": ("block RAMs", "g"),
    "dsps": ("DSPs", "d"),
    "fmax_mhz": ("clock, MHz", ".0f"),
    "latency_cycles": ("mean latency, clocks", ",.0f"),
    "worst_latency_cycles": ("worst latency, clocks", ","),
    "latency_us": ("mean latency, µs", ".3g"),
    "worst_latency_us": ("worst latency, µs", ".3g"),
    "shortest_interval": ("shortest interval, clocks", ","),
    "unstalled": ("Mb/s that no input can stall", "s"),
    "bits_per_clock": ("bits a clock", ".3g"),
    "throughput_mbps": ("Mb/s", ",.1f"),
    "mbps_per_klut": ("Mb/s per 1,000 LUT4", ".1f"),
}
APART = ("ebn0_db", "unstalled")  # from the table of profiles
BRIEF = (
    "lanes", "luts", "brams", "fmax_mhz", "latency_cycles", "worst_latency_cycles",
    "throughput_mbps", "mbps_per_klut",
)  # fmt: skip


def report(name: str) -> Report:
    """With its BLER. Empty until it has been measured."""
    found = stored_report(name)
    if not found:
        return found
    run = name.removesuffix("-fast")
    point = None
    if name in (*PROFILES, "packed", "programmable", "dense"):  # which have one arithmetic
        point = _claimed("ebch-32-26", found["ebn0_db"])
    elif run in CLAIMS:
        point = _claimed(run, found["ebn0_db"])
    elif run in RATES:
        point = _point(run)
    return found | {"bler": point and bler_cell(point)}


def _claimed(code: str, ebn0_db: float) -> Counts:
    return curves_of(DATA / f"claim-{code}.csv")["fixed"].points[ebn0_db]


def _point(run: str) -> Counts | None:
    curve = curves_of(DATA / f"rate-{run}.csv").get("fixed")
    return curve.points[RATES[run][1]] if curve else None


def bler_cell(point: Counts) -> str:
    errors = f"{point.block_errors} error{'' if point.block_errors == 1 else 's'}"
    if point.block_errors < plots.FEWEST_ERRORS:
        return f"under {point.interval[1]:.1e} ({errors})"
    return f"{point.bler:.1e} ({errors})"


def cell(of: Report, figure: str) -> str:
    if figure == "fmax_mhz" and not of.get(figure):
        return "not routed" if of else "not measured"
    return "" if of.get(figure) is None else format(of[figure], FIGURES[figure][1])


def comparison(cores: dict[str, Report], figures: Iterable[str]) -> str:
    """A column for each core."""
    rows = [[FIGURES[x][0], *(cell(core, x) for core in cores.values())] for x in figures]
    return markdown(["", *cores], rows)


def _guaranteed_mbps(core: Report) -> dict[str, float]:
    return {x: bits * core["fmax_mhz"] for x, bits in core["guaranteed_bits_per_clock"].items()}


def _headline() -> str:
    ours, programmable = (report(name) for name in ("balanced", "programmable"))
    for core in (ours, programmable):
        core["unstalled"] = f"{min(_guaranteed_mbps(core).values()):.0f}"
    ours["unstalled"] += f"; {link_tables.mbps(link_tables.rated()):.0f} with `--keep-up`"
    ldpc, *_, chase = PEERS.items()
    cores = [("ours, (1024,676)", ours), ldpc, ("ours, `--programmable`", programmable), chase]
    figures = ("bler", "luts", "brams", "latency_us", "worst_latency_us", "throughput_mbps")
    return comparison(dict(cores), (*figures, "unstalled", "mbps_per_klut"))


def _limits() -> str:
    core = report("balanced")
    rows = []
    for limit, mbps in _guaranteed_mbps(core).items():
        lowered = f"limit-{limit}"
        point = _point(lowered) if lowered in RATES else _claimed("ebch-32-26", core["ebn0_db"])
        if point:
            passing = f"{point.undetected_errors} of {point.block_errors}"
            rows.append([limit, f"{mbps:.1f}", bler_cell(point), passing])
    return markdown(["iterations", "guaranteed Mb/s", "BLER", "errors that pass every check"], rows)


def listing(title: str, reports: dict[str, Report], figures: tuple[str, ...] = BRIEF) -> str:
    rows = [[x, *(cell(of, each) for each in figures)] for x, of in reports.items()]
    return markdown([title, *(FIGURES[figure][0] for figure in figures)], rows)


def _codes() -> str:
    names = ["gldpc", *(name for name in REPORTS if name.startswith(("ebch-", "crc-")))]
    reports = {f"{r['code']}, `{r['profile']}`": r for r in map(report, names) if r}
    return listing("code", reports, ("ebn0_db", "bler", *BRIEF))


def _blocks() -> str:
    names = (*PROFILES, "max-log", "crc", "programmable")
    columns = {name: of["blocks"] for name in names if (of := report(name))}
    rows = [
        [block, *(f"{of[block]['luts']:,}" if block in of else "" for of in columns.values())]
        for block in dict.fromkeys(block for of in columns.values() for block in of)
    ]
    return markdown(["LUT4", *columns], rows)


def _targets() -> str:
    xc7, generic, cells = map(report, ("xc7", "asic", "liberty"))
    if not (xc7 and generic and cells):
        return "Not measured."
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
    "headline": _headline,
    "profiles": lambda: comparison(
        {f"`{name}`": report(name) for name in PROFILES}, (x for x in FIGURES if x not in APART)
    ),
    "limits": _limits,
    "codes": _codes,
    "peers": lambda: listing("core", PEERS, ("ebn0_db", "bler", *BRIEF[1:])),
    "options": lambda: listing("option", {
        "none": report("balanced"),
        "`--soft-output max-log`": report("max-log"),
        "`--packed`": report("packed"),
        "`--packed --crc 32`": report("crc"),
        "`--programmable`": report("programmable"),
        "`--programmable --dense`": report("dense"),
        "`--structure block`": report("block"),
    }, ("bler", *BRIEF)),
    "link": link_tables.rates,
    "bursts": link_tables.bursts,
    "encoders": encoders.table,
    "blocks": _blocks,
    "targets": _targets,
}  # fmt: skip


def plot_area_and_latency(path: Path) -> None:
    figure, (panel,) = plots.new_figure(1)
    cores = {name: of for name in (*PROFILES, "programmable") if (of := report(name))}
    for name, core in (cores | {x: of for x, of in PEERS.items() if of["ebn0_db"] == 3}).items():
        place = core["luts"], core["latency_us"]
        panel.plot(*place, "o", color="grey" if name in PEERS else plots.COLOURS["rtl"])
        label = f"{name}\n{core['throughput_mbps']:,.0f} Mb/s"
        panel.annotate(label, place, (6, 2), textcoords="offset points", fontsize="small")
    panel.set_title("(32,26)² at 3 dB, routed", fontsize="medium")
    panel.margins(0.25)
    panel.set(xlim=(0, None), ylim=(0, None), xlabel="ECP5 LUT4", ylabel="mean latency, µs")
    plots.save(figure, path)

"""Verilator's line and toggle coverage of the core, under the benches that drive its ports.

Nothing powers up at random here, and counting starts after the first reset, so each hit is the
benches' own work.
"""

import re
from collections import Counter

import pytest

from sogrand_hdl.export.verilog import core_verilog

from .build import COVERAGE, Build
from .cases import CASES, resolve
from .waivers import CASES as WAIVED_CASES
from .waivers import WAIVERS, Point

LEAST = {"line": 0.98, "toggle": 0.95}
BENCHES = ("core", "abuse", "counters", "keep_up")


def read_points(paths, verilog):
    """Hits by point. The instances of a module count together."""
    hits, lines = Counter(), verilog.splitlines()
    for path in paths:
        for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(), re.M):
            about = dict(field.split("\x02") for field in keys.split("\x01")[1:])
            if about["f"].endswith("core.v"):
                kind, module = about["page"].split("/")
                module = module.removeprefix("sogrand_")
                if kind == "v_toggle":
                    name, bit, edge = re.fullmatch(r"(.*?)(?:\[(\d+)\])?:(.*)", about["o"]).groups()
                    point = Point("toggle", module, name, int(bit or 0), edge)
                else:
                    text = lines[int(about["l"]) - 1].strip()
                    point = Point("line", module, text, int(about["l"]), about["n"] + about["o"])
                hits[point] += int(count)
    return hits


def judge(hits, waivers):
    """The holes that no waiver excuses, and the holes that each waiver does."""
    holes = [point for point, count in hits.items() if not count]
    excused = {waiver: [x for x in holes if waiver.covers(x)] for waiver in waivers}
    return set(holes).difference(*excused.values()), excused


def test_a_dead_port_is_never_excused_and_an_idle_waiver_is_seen():
    dead = Point("toggle", "decoder", "m_axis_status_tvalid", 0, "0->1")
    unexcused, excused = judge({dead: 0}, WAIVERS)
    assert unexcused == {dead} and not any(excused.values())


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", WAIVED_CASES)
def test_the_core_is_covered_and_each_hole_is_excused(case, seed, report):
    verilog = core_verilog(resolve(CASES[case])[2])
    build = Build(f"coverage-{case}", CASES[case], COVERAGE, core=verilog)
    for bench in BENCHES:
        build.check([bench], seed, EFFORT=3)
    hits = read_points((build.results(bench) / "coverage.dat" for bench in BENCHES), verilog)
    unexcused, excused = judge(hits, [waiver for waiver in WAIVERS if case in waiver.cases])

    counts = {kind: [n for point, n in hits.items() if point.kind == kind] for kind in LEAST}
    shares = {kind: sum(map(bool, each)) / len(each) for kind, each in counts.items()}
    lines, toggles = (f"{shares[kind]:.1%} of {len(counts[kind]):,}" for kind in LEAST)
    report("Coverage", configuration=case, lines_and_branches=lines, toggles=toggles)
    for waiver, holes in excused.items():
        named = sum(map(waiver.covers, hits))
        report("Coverage waivers", configuration=case, points_named=named, holes=len(holes),
               reason=waiver.reason)  # fmt: skip
    assert not unexcused, sorted(unexcused)
    assert not [waiver.reason for waiver, holes in excused.items() if not holes], "excuse nothing"
    assert all(shares[kind] >= LEAST[kind] for kind in LEAST), shares

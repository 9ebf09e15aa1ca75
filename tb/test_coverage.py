"""Verilator's line and toggle coverage of the core, under the benches that drive its ports."""

import re
from collections import Counter, defaultdict

from sogrand_hdl.export.verilog import core_verilog

from .build import Build
from .cases import CASES, resolve
from .holes import explain


def pytest_generate_tests(metafunc):
    full = metafunc.config.getoption("--signoff")
    metafunc.parametrize("case", ["ebch-16-11"] + ["ebch-32-26", "programmable"] * bool(full))


def read_points(paths):
    """Hits by (kind, module, line, what). The instances of a module count together."""
    hits = Counter()
    for path in paths:
        for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(), re.M):
            point = dict(field.split("\x02") for field in keys.split("\x01")[1:])
            if point["f"].endswith("core.v"):
                kind, module = point["page"].split("/")
                where = (module.removeprefix("sogrand_"), int(point["l"]), point["o"])
                hits["toggle" if kind == "v_toggle" else "line", *where] += int(count)
    return hits


def test_lines_are_covered_and_each_hole_is_explained(case, seed, signoff, report):
    verilog = core_verilog(resolve(CASES[case])[2])
    build = Build(
        f"coverage-{case}", CASES[case], ["--coverage-line", "--coverage-toggle"], verilog
    )
    for bench in ("core", "abuse"):
        build.check(bench, seed, EFFORT=3)
    hits = read_points(build.results(bench) / "coverage.dat" for bench in ("core", "abuse"))

    lines, reasons, shares = verilog.splitlines(), defaultdict(Counter), {}
    for kind in ("line", "toggle"):
        points = [point for point in hits if point[0] == kind]
        holes = [point for point in points if not hits[point]]
        shares[kind] = f"{1 - len(holes) / len(points):.1%} of {len(points):,}"
        assert len(holes) <= (0.05 if kind == "line" else 0.15) * len(points)
        for _, module, line, what in holes:
            text = lines[line - 1].strip() if kind == "line" else what
            reasons[explain(kind, module, text) or f"unexplained: {module}: {text}"][kind] += 1
    report(
        "Coverage", configuration=case, lines_and_branches=shares["line"], toggles=shares["toggle"]
    )
    for reason, counts in reasons.items():
        report(
            "Coverage holes",
            configuration=case,
            lines=counts["line"],
            toggles=counts["toggle"],
            reason=reason,
        )
    assert not [reason for reason in reasons if reason.startswith("unexplained")]

"""The cocotb regression: `make sim`."""

import json
from collections import Counter

from .build import Build
from .cases import CASES, resolve
from .events import EVENTS

BLOCKS = ("sorter", "soft_output", "validity", "scheduler")
SEARCH_BLOCKS = ("tail", "landslide", "checker", "accumulator")
SIGNOFF_EFFORT = 4
QUICK = ("ebch-32-26", "two-flips", "block", "packed")
# Between them, these two must hit every event. A dense code's search always finds a codeword,
# and a block has no second layer to send an extrinsic to.
OUT_OF_REACH = {"ebch-32-26": "no codeword found", "block": "saturation: extrinsic"}


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        option = metafunc.config.getoption
        metafunc.parametrize(
            "case", CASES if option("--signoff") or option("--every-case") else QUICK
        )


def test_the_generator_equals_a_brute_force_sort(seed, signoff, report):
    ranks = 14 if signoff else 10
    case = {"code": "bch-15-11", "structure": "block", "ranks": ranks, "steps": 2**ranks}
    build = Build("exhaustive", case | {"prefixes": 2})
    build.check("landslide", seed)
    assert "PASS=2 FAIL=0 SKIP=0" in (build.results("landslide") / "log.txt").read_text()
    report(
        "The generator against a brute-force sort", ranks=ranks, patterns=2**ranks, differences=0
    )


def test_blocks_and_core_equal_the_model(case, seed, signoff, report):
    build, effort = Build(case, CASES[case]), SIGNOFF_EFFORT if signoff else 1
    design = resolve(CASES[case])[2]
    benches = [*BLOCKS, *SEARCH_BLOCKS * design.capacity.searches, "core", "abuse", "counters"]
    benches += ["encoders"] * (design.kind == "product") + ["dma"] * design.packed
    for bench in benches:
        build.check(bench, seed, EFFORT=effort)
    events = Counter()
    for bench in ("core", "abuse"):
        events.update(json.loads((build.results(bench) / "events.json").read_text()))
    missed = [event for event in EVENTS if not events[event]]
    frames = sum(
        count
        for event, count in events.items()
        if event.startswith("stop") or (event.endswith(" frame") and "stall" not in event)
    )
    report(
        "Benches",
        configuration=case,
        benches=len(benches),
        frames=frames,
        events_not_hit=", ".join(missed) or "none",
    )
    if case in OUT_OF_REACH:
        assert set(missed) <= {OUT_OF_REACH[case]}
        report("Functional coverage", configuration=case, hits=", ".join(
            f"{event} ({events[event]:,})" for event in EVENTS
        ))  # fmt: skip

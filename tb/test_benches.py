"""The cocotb regression: `make sim`."""

import math
from collections import Counter

import pytest

from .build import Build
from .cases import CASES, blocks_of, decoder_of, flags, resolve
from .events import ENDINGS, EVENTS, read_counts

BLOCKS = ("sorter", "soft_output", "corrections", "scheduler")
SEARCH_BLOCKS = ("tail", "landslide", "checker", "accumulator")
SIGNOFF_EFFORT = 4
QUICK = ("ebch-32-26",)
DECODERS = ("two-flips", "ebch-32-26", "rectangular", "programmable", "packed", "teams")
# Between them, these two must hit every event. A dense code's search always finds a codeword,
# and a block has no second layer to send an extrinsic to.
OUT_OF_REACH = {"ebch-32-26": "no codeword found", "block": "at its limit: extrinsic"}


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        option = metafunc.config.getoption
        metafunc.parametrize(
            "case", CASES if option("--signoff") or option("--every-case") else QUICK
        )


@pytest.mark.signoff_only
@pytest.mark.parametrize("decoder", DECODERS)
def test_the_component_decoder_equals_the_model(decoder, seed, signoff, report):
    options = CASES[decoder]
    build = Build(f"decoder-{decoder}", options, alone={"decoder": decoder_of(options)})
    run = build.check(["component_decoder"], seed, EFFORT=SIGNOFF_EFFORT if signoff else 1)
    assert run.tests == 1
    report("The component decoder, with a third code", options=f"`{flags(options)}`")


@pytest.mark.signoff_only
def test_the_generator_equals_a_brute_force_sort(seed, report):
    ranks = 14
    case = {"code": "bch-15-11", "structure": "block", "ranks": ranks, "steps": 2**ranks}
    case["prefixes"] = 2
    blocks = blocks_of(resolve(case)[2]).items()
    build = Build("exhaustive", case, alone={x: y for x, y in blocks if x.startswith("landslide")})
    assert build.check(["landslide"], seed).tests == 2
    report(
        "The generator against a brute-force sort", ranks=ranks, patterns=2**ranks, differences=0
    )


def assert_counts_only_what_happened(events, config, design):
    """`benches/quiet.py` idles, has a short frame refused, and has one decoded in a single pass."""
    structure = config.structure
    words = math.ceil(
        structure.n / structure.code.n / design.geometry.lane_map.teams
    )  # of the first team
    happened = {"short frame": 1, "stop: checks pass": 1, "word decoded": words}
    unsure = {  # these depend on the code and its widths
        "tie: in the list",
        "saturation: cost",
        "at its limit: extrinsic",
        "at its limit: APP",
        "a word falls off the list",
        "the missed mass outweighs no noise",
    }
    if not structure.is_whole:  # known bits are equally sure
        unsure |= {"tie: in the sorter", "tie: at the sorter's end"}
    if design.packed:  # the unpacker takes a word only when it needs one
        unsure.add("stall: s_axis_llr not ready")
    assert {event: n for event, n in events.items() if n and event not in unsure} == happened


def test_blocks_and_core_equal_the_model(case, seed, signoff, report):
    build = Build(case, CASES[case])
    config, _, design = resolve(CASES[case])
    blocks = [*BLOCKS]
    blocks += SEARCH_BLOCKS if design.capacity.searches else []
    blocks += [name for name in ("crossing", "picker") if name in blocks_of(design)]
    others = ["abuse", "counters"]
    others += ["encoders"] if design.kind == "product" else []
    others += ["dma"] if design.packed else []
    # A simulation takes seconds to start, so benches share one. Each block has its own clock,
    # and keeps its power-up contents until its bench begins.
    quiet, *busy = runs = [
        build.check(benches, seed, EFFORT=SIGNOFF_EFFORT if signoff else 1)
        for benches in ([*blocks, "quiet"], ["core"], others)
    ]
    assert_counts_only_what_happened(read_counts(quiet.log), config, design)
    events = sum((read_counts(run.log) for run in busy), Counter())
    missed = [event for event in EVENTS if not events[event]]
    report(
        "Benches",
        configuration=case,
        options=f"`{flags(CASES[case])}`",
        tests_passed=sum(run.tests for run in runs),
        frames=sum(events[ending] for ending in ENDINGS),
        events_not_hit=", ".join(missed) or "none",
    )
    if case in OUT_OF_REACH:
        hits = ", ".join(f"{event} ({events[event]:,})" for event in EVENTS)
        report("Functional coverage", configuration=case, hits=hits)
        assert set(missed) <= {OUT_OF_REACH[case]}

"""RTL against the `fixed` kernel on many frames: the paper's codes, random cores, and a soak."""

import math
from collections import Counter

import numpy as np
import pytest

import sogrand
from sogrand_hdl.core import latency
from sogrand_hdl.export.verilog import core_verilog
from sogrand_model.errors import SograndError
from sogrand_sim.decoders.queueing import Demand, lone_latencies
from sogrand_sim.decoders.rtl import Rtl, compile_harness

from .cases import flags, resolve
from .frames import assert_equals_fixed, mixed_frames
from .rams import CLASH, watched

# Code, profile, an Eb/N0 in the waterfall, and frames.
RUNS = [
    ("ebch-32-26", "balanced", 2.25, 10_000),
    ("ebch-32-26", "compact", 2.25, 1000),
    ("ebch-32-26", "fast", 2.25, 1000),
    ("ebch-32-26", "throughput", 2.25, 1000),
    ("ebch-16-7", "balanced", 1.5, 200),
    ("crc-25-15-2b9", "balanced", 1.0, 100),
    ("ebch-32-21", "balanced", 1.25, 2000),
    ("ebch-32-21", "fast", 1.0, 100),
    ("ebch-64-57", "balanced", 2.75, 100),
    ("ebch-64-51", "compact", 2.0, 20),
    ("ebch-128-120", "balanced", 3.5, 50),
    ("ebch-128-113", "compact", 2.75, 10),
    ("ebch-256-247", "balanced", 4.3, 4),
    ("ebch-256-239", "compact", 3.7, 2),
    ("ebch-16-11", "balanced", 2.5, 1_000_000),
]
FAR_APART = ("bch-15-7", "bch-15-5", "ebch-16-7", "ebch-16-5", "crc-25-15-2b9")  # for two flips
# The draws take these in turn. Left to chance, the kinds with the most limits would hardly occur,
# since a draw that the generator refuses is made again.
KINDS = [
    {"product", "programmable"},
    {"product", "packed", "two flips"},
    {"gldpc"},
    {"block", "programmable"},
    {"product", "parity"},
    {"block", "max-log"},
    {"product", "programmable", "packed"},
    {"gldpc", "two flips"},
    {"product", "max-log"},
    {"block", "packed"},
    {"product", "teams"},
    {"product", "engines", "crc"},
    {"product", "programmable", "teams"},
    {"product", "skips"},
    {"product", "skips", "teams"},
]
ASKED_FOR_BY = {
    "product": {"structure": "product"},
    "gldpc": {"structure": "gldpc"},
    "block": {"structure": "block", "column_code": None},
    "programmable": {"programmable": True, "flips": None, "prefixes": None},
    "packed": {"packed": True},
    "max-log": {"soft_output": "max-log"},
    "two flips": {"flips": 2},
    "teams": {"team": 2, "flips": None},
    "skips": {"settled": 3},
    "engines": {"engines": 2},
    "crc": {"crc": 16, "packed": True, "programmable": None},
    "parity": {},  # a code of that family comes often enough
}
DRAWS = 3 * len(KINDS)
QUICK_LUTS = 4500  # a larger core takes too long to build in `make test`


def pytest_generate_tests(metafunc):
    full = metafunc.config.getoption("--signoff")
    if "draw" in metafunc.fixturenames:
        metafunc.parametrize(
            "draw", range(DRAWS) if full else [metafunc.config.getoption("--draw")]
        )
    if "run" in metafunc.fixturenames:
        runs = RUNS if full else [("ebch-16-11", "compact", 2.5, 3000)]
        metafunc.parametrize("run", runs, ids=lambda run: f"{run[0]}-{run[1]}")


def test_rtl_equals_fixed_on_the_channel(run, seed, report):
    code, profile, ebn0, frames = run
    (point,) = sogrand.bler(code, "rtl", ebn0, frames=frames, seed=seed, profile=profile)["rtl"]
    assert (point.frames, point.mismatches) == (frames, 0)
    report(
        "RTL against the `fixed` kernel",
        product_of=code,
        profile=profile,
        dB=ebn0,
        frames=frames,
        block_errors=point.block_errors,
        differences=point.mismatches,
    )


@pytest.mark.signoff_only
def test_the_highest_iteration_limit(seed):
    config, hardware, _ = resolve({"code": "ebch-16-11", "profile": "compact", "iterations": 255})
    q = np.random.default_rng(seed).integers(-4, 4, (20, 256), np.int16)
    assert assert_equals_fixed(Rtl(config, hardware), q).decoded.half_iterations.max() == 510


@pytest.mark.signoff_only
def test_a_programmable_core_for_parity_codes_alone_takes_its_code(seed):
    config, hardware, _ = resolve({"code": "spc-4-3", "programmable": True})
    assert_equals_fixed(
        Rtl(config, hardware), mixed_frames(config, 20, np.random.default_rng(seed))
    )


def random_code(rng, n=None):
    n = n or int(rng.choice([rng.integers(5, rng.choice([13, 25, 41])), rng.choice([15, 16, 25])]))
    if rng.random() < 0.15:
        return n, f"spc-{n}-{n - 1}"
    far = [name for name in FAR_APART if f"-{n}-" in name]
    if far and rng.random() < 0.7:
        return n, rng.choice(far).item()
    r = int(rng.integers(n.bit_length(), min(n - 1, n.bit_length() + 3) + 1))
    koopman = int(rng.integers(2 ** (r - 1), 2**r))
    return n, rng.choice(
        [f"rlc-{n}-{n - r}-{rng.integers(1000)}", f"crc-{n}-{n - r}-{koopman:x}"]
    ).item()


def random_options(rng, kinds):
    def sometimes(values):
        return values[rng.integers(len(values))] if rng.random() < 0.5 else None

    n, code = random_code(rng)
    options = {"code": code, "iterations": int(rng.integers(1, 6))}
    options["column_code"] = sometimes([random_code(rng, n if "gldpc" in kinds else None)[1]])
    ranges = {
        "steps": [*range(1, 70), 300, 400, 500], "team": [1, 2, 4],
        "ranks": range(2, 10), "list_size": range(1, 9),
        "alpha": [i / 16 for i in range(17)], "offset": [0, 1, 5, 16], "llr_bits": range(3, 11),
        "fraction_bits": range(-1, 5), "extrinsic_bits": range(3, 11), "cost_bits": range(4, 13),
        "app_bits": range(3, 12), "lanes": [1, 2, 4, 8, 16], "beat": [1, 2, 4, 8],
        "prefixes": [1, 2, 4], "slots": [2, 4, 8, 16], "programmable": [True],
        "soft_output": ["sogrand", "sogrand", "max-log"], "flips": [1, 2, 2], "boost": [0, 0.25, 1],
        "packed": [True], "puncture": range(6), "skip_bits": range(12), "zero_bits": range(4),
        "settled": [0, 1, 3, 50], "second_look": range(6),
    }  # fmt: skip
    options |= {name: sometimes(values) for name, values in ranges.items()}
    for kind in sorted(kinds):
        options |= ASKED_FOR_BY[kind]
    if options["programmable"]:  # up to this code, or to a larger one
        options["programmable"] = sometimes(["ebch-16-11", "ebch-32-26"]) or True
    return {name: value for name, value in options.items() if value is not None}


def kinds_of(config, design):
    """What a core is, whatever was asked for."""
    parts = config.components
    has = {
        config.structure.kind: True,
        "programmable": design.programmable,
        "packed": design.packed,
        "max-log": any(not x.rule.true_sums and not x.code.is_parity for x in parts),
        "two flips": any(x.search.flips == 2 for x in parts),
        "teams": design.team > 1,
        "skips": any(x.settled for x in parts),
        "engines": design.engines > 1,
        "crc": config.structure.crc,
        "parity": any(x.code.is_parity for x in parts),
    }
    return {kind for kind in has if has[kind]}


def draw_options(draw, rng, max_luts=math.inf):
    """Options that the generator accepts, for a core of this draw's kinds."""
    kinds = KINDS[draw % len(KINDS)]
    for _ in range(5000):
        options = random_options(rng, kinds)
        try:
            config, _, design = resolve(options)
        except SograndError:
            continue
        if kinds <= kinds_of(config, design) and design.estimate()["luts"] <= max_luts:
            return options
    raise AssertionError(f"no random core is {sorted(kinds)}")


@pytest.mark.filterwarnings("ignore:the gldpc of")
def test_the_draws_hold_every_kind_of_core(seed, report):
    counts = Counter()
    for draw in range(DRAWS):
        config, _, design = resolve(draw_options(draw, np.random.default_rng([seed, draw])))
        counts.update(kinds_of(config, design))
    for kind in ASKED_FOR_BY:
        report("Kinds among the random configurations", kind=kind, cores=counts[kind])
        assert counts[kind] >= DRAWS // len(KINDS), kind


def test_a_random_configuration(draw, seed, signoff, report, tmp_path, capfd):
    rng = np.random.default_rng([seed, draw])
    options = draw_options(draw, rng, math.inf if signoff else QUICK_LUTS)
    config, hardware, design = resolve(options)
    compile_harness(watched(core_verilog(design)), "sogrand_decoder", tmp_path / "core.so")
    rtl, q = Rtl(config, hardware, tmp_path / "core.so"), mixed_frames(config, 150, rng)
    assert_equals_fixed(rtl, q)
    alone = assert_equals_fixed(rtl, q[:30], isolated=True)
    assert CLASH not in capfd.readouterr().out, options
    took = alone.clocks.latency_cycles
    promised = lone_latencies(design, config, Demand.of(config, q[:30]))
    assert (took <= promised if design.packed else took == promised).all(), options
    worst = [latency(design, halves) for halves in alone.decoded.half_iterations.tolist()]
    assert (promised <= worst).all(), options
    report(
        "Random configurations",
        options=f"`{flags(options)}`",
        frames=len(q),
        again_alone=len(alone.decoded.ok),
        differences=0,
    )


@pytest.mark.signoff_only
def test_the_watch_on_the_rams_sees_a_clash(seed, tmp_path, capfd):
    config, hardware, design = resolve({"code": "ebch-8-4", "profile": "compact"})
    always = watched(core_verilog(design)).replace("read_address == write_address", "1")
    compile_harness(always, "sogrand_decoder", tmp_path / "core.so")
    Rtl(config, hardware, tmp_path / "core.so").decode(
        mixed_frames(config, 4, np.random.default_rng(seed))
    )
    assert CLASH in capfd.readouterr().out

"""Cores on a link: the timing model against the RTL, and the interval that never stalls."""

from dataclasses import replace

import numpy as np
import pytest

from sogrand_hdl.core import shortest_interval
from sogrand_hdl.design import Design
from sogrand_hdl.ports.style import port_style
from sogrand_sim.decoders.queueing import Demand, run_link
from sogrand_sim.decoders.rtl import Rtl
from sogrand_sim.kernels.fixed import FixedKernel

from .build import Build
from .cases import CASES, flags, resolve
from .frames import mixed_frames

SMALL = {"code": "ebch-8-4", "steps": 4, "iterations": 4, "second_look": 1}
CORES = {
    "overlapped": SMALL | {"lanes": 8, "beat": 8},
    "picks": CASES["ebch-16-11"],
    "packed": SMALL | {"packed": True, "skip_bits": 5, "puncture": 3, "slots": 2},
    "rectangular": SMALL | {"column_code": "spc-4-3", "lanes": 2, "slots": 16},
    "programmable": {"code": "spc-5-4", "programmable": "ebch-8-4", "lanes": 2, "slots": 4},
    "teams": CASES["teams"],
    "one spare slot of 8": SMALL | {"code": "ebch-16-11", "lanes": 4, "beat": 1},
    "engines": SMALL | {"engines": 3, "lanes": 4, "beat": 4, "slots": 4},
    "sub-beats": SMALL | {"lanes": 2, "beat": 8, "slots": 4},
    "gldpc": CASES["gldpc"],
    "block": SMALL | {"structure": "block", "slots": 4},
}
QUICK = ("overlapped",)
FRAMES = 150


def pytest_generate_tests(metafunc):
    if "core" in metafunc.fixturenames:
        option = metafunc.config.getoption
        metafunc.parametrize(
            "core", CORES if option("--signoff") or option("--every-case") else QUICK
        )


def with_bursts_of_noise(config, rng):
    q = mixed_frames(config, FRAMES, rng)
    noise = rng.integers(-4, 4, (FRAMES, len(config.structure.sent)))
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    for start, length in ((10, 1), (40, 3), (80, 20)):
        q[start : start + length] = config.structure.spread(noise[start : start + length], surest)
    return q


@pytest.mark.signoff_only
def test_the_rtl_keeps_up_and_equals_the_timing_model(core, seed, report):
    config, hardware, _ = resolve(CORES[core])
    q = with_bursts_of_noise(config, np.random.default_rng(seed))
    demand = Demand.of(config, q)
    cuts = stalls = 0
    modelled = not hardware.packed and not hardware.engines
    for keep_up in (True, False):
        chosen = replace(hardware, keep_up=keep_up)
        rtl = Rtl(config, chosen)
        design = Design.of(config, chosen)
        rated = shortest_interval(design, config)
        intervals = [0, rated // 2, rated, rated + 1, rated * 4 // 3, 2 * rated + 5]
        for interval in intervals if keep_up else intervals[2:3]:
            decoded, clocks, _ = rtl.decode(q, interval=interval)
            cut = decoded.half_iterations < demand.half_iterations
            assert (clocks.cut_frames == cut).all()
            assert keep_up or not cut.any()
            stops = np.where(cut, decoded.half_iterations, config.most_half_iterations)
            assert not decoded.differs(FixedKernel(config)(q, stops), rtl.carried).any()
            assert not (keep_up and interval >= rated and clocks.stalled.any())
            cuts += cut.sum()
            stalls += clocks.stalled.sum()
            if modelled:
                halves, foretold = run_link(design, config, demand, interval)
                assert (halves == decoded.half_iterations).all()
                np.testing.assert_array_equal(foretold, clocks)
    assert stalls and bool(cuts) == config.structure.iterative
    report(
        "Links",
        options=f"`{flags(CORES[core])}`",
        shortest_interval=rated,
        frames_cut_short=int(cuts),
        timing_model="equal" if modelled else "none",
    )


def test_no_demand_stalls_the_timing_model_at_the_shortest_interval(core, seed):
    """The model reaches far more orders of events than frames through the RTL can."""
    config, hardware, _ = resolve(CORES[core])
    rng = np.random.default_rng(seed)
    count = 30_000
    most = config.most_half_iterations
    hopeless = rng.random(count) < rng.random(count // 100).repeat(100)
    halves = np.where(hopeless, most, rng.integers(1, min(most, 4) + 1, count))
    words = np.resize([len(layer.checks) for layer in config.structure.layers], most)
    skipped = (rng.random((count, most)) ** 4 * (words + 1)).astype(np.int16)
    skipped[:, 0] = 0
    demand = Demand(halves, rng.integers(0, 4, count), skipped)
    for slots in (2, 4, 8, 16):
        design = Design.of(
            config, replace(hardware, slots=slots, keep_up=True, packed=False, engines=1)
        )
        rated = shortest_interval(design, config)
        for interval in (rated, rated + 1, rated + 7):
            clocks = run_link(design, config, demand, interval)[1]
            assert not clocks.stalled.any()
            # Nothing comes after the last frames, to cut them short.
            assert clocks.link_latency_cycles[:-slots].max() <= slots * interval
        # No core can take frames faster than their beats come, or than it makes passes.
        passes = design.timing.passes(config)
        too_short = max(
            port_style(design).frame_beats(config.structure), passes[0].decoder_free - 1
        )
        assert run_link(design, config, demand, too_short)[1].stalled.any()


@pytest.mark.signoff_only
def test_the_bench_on_a_core_that_keeps_up_from_its_reset(seed):
    build = Build("keep-up", CORES["overlapped"] | {"keep_up": True, "slots": 4})
    assert build.check(["keep_up"], seed).tests == 5

"""A link that sends a frame in each interval, with bursts of noise among good frames."""

import itertools
from dataclasses import replace

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge

from sogrand_hdl.core import latency_around, shortest_interval
from sogrand_hdl.export.stimuli import Request, make_frame
from sogrand_hdl.ports.style import port_style

from .bench import Bench
from .common import config, design, rng

INTERVAL = shortest_interval(design, config)
BEATS = port_style(design).frame_beats(config.structure)
LIMIT = 8  # iterations: more than a frame can get under this load, and quick to check


def bursts():
    """Noise comes alone, and then for long enough to fill every slot."""
    kinds = ["clean", "hopeless", "noisy", *["hopeless"] * (design.frames_held + 2)]
    kinds += ["clean"] * design.frames_held
    return [Request(make_frame(config, x, rng), tag, LIMIT) for tag, x in enumerate(kinds)]


async def start(dut, keep_up):
    bench = await Bench.start(dut)
    assert await bench.read("KEEP_UP") == design.keep_up
    if keep_up != design.keep_up:
        assert await bench.write("KEEP_UP", int(keep_up))
    bench.may_cut = keep_up
    return bench


async def run_link(bench, requests):
    """Return the clocks for which the core held each frame's beats back, beyond the first's.

    Packed ports make every frame wait a little.
    """
    dut = bench.dut
    checked = cocotb.start_soon(bench.expect(requests))
    waits = []
    for request in requests:
        bench.send([request])
        waits.append(0)
        for _ in range(INTERVAL):
            await RisingEdge(dut.aclk)
            waits[-1] += bool(dut.s_axis_llr_tvalid.value and not dut.s_axis_llr_tready.value)
    await checked
    await bench.finish()
    return [max(wait - waits[0], 0) for wait in waits]


def spread_over_the_interval():
    """Yield the pauses of a source that ends each frame shortly before the next is due."""
    usable = INTERVAL - latency_around(design) - 4
    sending = {1 + beat * usable // BEATS for beat in range(BEATS)}
    return itertools.cycle([clock not in sending for clock in range(INTERVAL)])


@cocotb.test()
async def bursts_of_noise_never_stall_the_link(dut):
    bench = await start(dut, keep_up=True)
    assert not any(await run_link(bench, bursts()))
    assert bool(bench.counts["CUT_SHORT"]) == config.structure.iterative
    assert await bench.write("CLEAR", 1)
    bench.counts.clear()
    await bench.finish()


@cocotb.test(skip=design.packed)  # where the wait for each word hangs on the pace
async def nor_a_link_that_spreads_its_beats(dut):
    bench = await start(dut, keep_up=True)
    bench.llrs.set_pause_generator(spread_over_the_interval())
    assert not any(await run_link(bench, bursts()))


@cocotb.test(skip=not config.structure.iterative)
async def without_the_bit_the_link_stalls_and_nothing_is_cut(dut):
    bench = await start(dut, keep_up=False)
    assert any(await run_link(bench, bursts()))
    assert await bench.read("CUT_SHORT") == 0


@cocotb.test()
@cocotb.parametrize(output=["data", "status"])
async def an_unread_output_stalls_the_input_and_loses_nothing(dut, output):
    bench = await start(dut, keep_up=True)
    requests = bursts()
    requests[3] = replace(requests[3], extra_beats=1)
    getattr(bench, output).pause = True
    bench.send(requests)
    await ClockCycles(dut.aclk, (design.frames_held + 3) * INTERVAL)
    for _ in range(INTERVAL):
        await RisingEdge(dut.aclk)
        assert dut.s_axis_llr_tvalid.value and not dut.s_axis_llr_tready.value
    getattr(bench, output).pause = False
    await bench.expect(requests)
    await bench.finish()

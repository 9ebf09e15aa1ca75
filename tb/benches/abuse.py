"""What the rest of a chip may do to the core. Nothing may hang, and no frame be lost or mixed."""

from dataclasses import replace

import cocotb
from cocotb.triggers import ClockCycles

from sogrand_hdl.core import latency
from sogrand_hdl.ports.register_map import code_writes
from sogrand_hdl.ports.style import port_style

from .bench import Bench
from .common import EFFORT, config, design, rng
from .frames import random_requests

BEATS = port_style(design).frame_beats(config.structure)
LATENCY = latency(design, 2)


@cocotb.test()
async def reset_in_any_state(dut):
    bench = await Bench.start(dut)
    bench.stall(0.1)
    for _ in range(5 * EFFORT):
        bench.send(random_requests(3, ["clean", "noisy"])[:3])
        access = cocotb.start_soon(bench.bus.write_dword(0x18, 7))
        await ClockCycles(dut.aclk, int(rng.integers(1, rng.choice([8, 3 * BEATS + LATENCY]))))
        await bench.reset()
        access.cancel()
        await bench.run(random_requests(1, ["noisy"])[:1])
    await bench.finish()


@cocotb.test()
async def each_stream_stops_for_long(dut):
    bench = await Bench.start(dut)
    for stopped in bench.streams:
        count = {bench.llrs: 2, bench.control: 4}.get(stopped, design.frames_held + 2)
        requests = random_requests(count, ["clean"])[:count]
        bench.send(requests)
        await ClockCycles(dut.aclk, int(rng.integers(1, BEATS + 1)))
        stopped.pause = True
        await ClockCycles(dut.aclk, count * BEATS + LATENCY)
        stopped.pause = False
        await bench.expect(requests)
    await bench.finish()


@cocotb.test()
async def short_and_long_frames_among_good_ones(dut):
    bench = await Bench.start(dut)
    bench.stall(0.2, 12)
    extras = [1 - BEATS, 1 - BEATS, 0, -1, 1, 0, BEATS, -BEATS // 2, 0, 2 * BEATS + 1, 0]
    requests = random_requests(len(extras), ["clean", "noisy"])
    await bench.run(
        [replace(x, extra_beats=extras[i % len(extras)]) for i, x in enumerate(requests)]
    )
    await bench.finish()


@cocotb.test(skip=not design.packed)
async def frames_a_few_bytes_short_or_long(dut):
    bench = await Bench.start(dut)
    size = design.beat * design.llr_bytes
    bench.stall(0.2, 6)
    extras = [x for extra in range(-size - 1, size + 2) for x in (extra, 0)]
    requests = random_requests(len(extras), ["clean"])
    await bench.run([replace(x, extra_bytes=y) for x, y in zip(requests, extras, strict=False)])
    await bench.finish()


@cocotb.test(skip=not design.packed)
async def a_frame_may_end_in_beats_of_no_bytes(dut):
    bench = await Bench.start(dut)
    bench.stall(0.2, 6)
    size = design.beat * design.llr_bytes
    forms = [(1, 0), (0, 0), (2, 0), (1, -1), (1, 1), (1, -size), (1, size), (1, 0)]
    each = zip(random_requests(len(forms), ["clean"]), forms, strict=False)
    await bench.run([replace(x, empty_beats=beats, extra_bytes=size) for x, (beats, size) in each])
    await bench.finish()


@cocotb.test()
async def register_writes_during_frames(dut):
    bench = await Bench.start(dut)
    requests = random_requests(4, ["noisy", "tied"])
    bench.send(requests)
    bench.status.pause = True
    await ClockCycles(dut.aclk, 6)
    # The frames carry their own limits, and a code cannot change under them.
    for offset, _ in code_writes(config)[1:-2:3]:
        assert await bench.write("HOLD", int(rng.integers(2)))
        assert await bench.write("ITERATIONS", int(rng.integers(1, 256)))
        assert not await bench.write(offset, 3)
    assert await bench.write("HOLD", 0)
    bench.status.pause = False
    await bench.expect(requests)
    await bench.finish()

"""The counts that no simulation reaches by itself."""

import os
from dataclasses import replace

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from sogrand_hdl.export.stimuli import Request
from sogrand_hdl.ports.register_map import COUNTERS
from sogrand_sim.kernels.fixed import FixedKernel

from .bench import Bench
from .common import config, design, rng
from .frames import random_requests


@cocotb.test()
async def each_counter_carries_into_every_bit_and_wraps(dut):
    """The counters are set from outside, to just under each power of two."""
    bench = await Bench.start(dut)
    good, hopeless = (random_requests(1, [kind])[0] for kind in ("clean", "hopeless"))
    for bits in (*range(4, 33, 4), 31, 32):
        await FallingEdge(dut.aclk)
        for name in COUNTERS if config.structure.crc else set(COUNTERS) - {"BAD_CRCS"}:
            getattr(dut.unit.registers, name.lower()).value = bench.counts[name] = 2**bits - 1
        await bench.finish()
        await bench.run([good, replace(hopeless, iterations=1), replace(good, extra_beats=1)])
        await bench.finish()


@cocotb.test(skip="COUNTING" not in os.environ)
async def a_frame_in_every_slot_takes_over_256_half_iterations(dut):
    """Slow, so only for coverage. Elsewhere the compiled harness goes to the limit."""
    bench = await Bench.start(dut)
    limit = 129
    noise = rng.integers(-4, 4, (64, config.structure.n), np.int16)
    passes = FixedKernel(replace(config, iterations=limit))(noise).half_iterations
    assert passes.max() == 2 * limit
    bench.patience *= limit
    await bench.run([Request(noise[passes.argmax()].astype(np.int64), 0, limit)] * design.slots)
    for _ in range(2):
        await bench.run(random_requests(design.slots, ["clean"])[: design.slots])
    await bench.finish()

"""Traffic in which nearly nothing happens, so that the monitors can be seen to count no more."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles

from sogrand_hdl.export.stimuli import Request

from .bench import Bench
from .common import config


@cocotb.test()
async def a_refused_frame_and_a_plain_one_between_idle_spells(dut):
    bench = await Bench.start(dut)
    structure = config.structure
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    # It is tied and too wide throughout, but it is never decoded.
    refused = Request(np.full(structure.n, 2 * surest), extra_beats=-1)
    # The zero codeword, with no tie among any row's least reliable bits.
    rising = np.minimum(1 + np.arange(structure.n) % structure.code.n, surest)
    plain = Request(structure.spread(rising[structure.sent], surest))
    for request in (refused, plain):
        await ClockCycles(dut.aclk, 300)
        await bench.run([request])
    await ClockCycles(dut.aclk, 300)
    await bench.finish()
    assert bench.counts["HALF_ITERATIONS"] == 1

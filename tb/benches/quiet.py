"""Traffic in which nearly nothing happens, so that the monitors can be seen to count no more."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles

from sogrand_hdl.export.stimuli import Request

from .bench import Bench
from .common import config


@cocotb.test()
async def a_plain_frame_and_a_refused_one_between_idle_spells(dut):
    bench = await Bench.start(dut)
    structure = config.structure
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    # It is tied and too wide throughout, but it is never decoded.
    refused = Request(np.full(structure.n, 2 * surest), extra_beats=-1)
    # The codeword of a payload of zeros, with no tie among any row's least reliable bits.
    (word,) = structure.encode(np.zeros((1, structure.k), np.uint8))
    rising = np.minimum(1 + np.arange(structure.n) % structure.code.n, surest)
    plain = Request(structure.spread(np.where(word, ~rising, rising)[structure.sent], surest))
    for request in (plain, refused):
        await ClockCycles(dut.aclk, 300)
        await bench.run([request])
    await ClockCycles(dut.aclk, 300)
    await bench.finish()
    assert bench.counts["HALF_ITERATIONS"] == 1

"""What the benches of every top module share: its clock, its reset and its streams."""

import itertools
import logging
import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus

PERIOD = 10  # ns
rng = np.random.default_rng([cocotb.RANDOM_SEED, 1])


def stalls(chance, longest):
    """Runs of stalled and of free clocks."""
    own = np.random.default_rng(rng.integers(2**32))
    while True:
        yield from itertools.repeat(own.random() < chance, own.integers(1, longest + 1))


def stream(kind, dut, prefix, block="", clocked_by=None):
    clock, reset = (getattr(dut, f"{clocked_by or block}{name}") for name in ("aclk", "aresetn"))
    logging.getLogger(f"cocotb.top.{block}{prefix}").setLevel(logging.ERROR)
    return kind(
        AxiStreamBus.from_prefix(dut, block + prefix), clock, reset, reset_active_level=False
    )


async def power_up(dut, block=""):
    clock, reset = (getattr(dut, f"{block}{name}") for name in ("aclk", "aresetn"))
    reset.value = 0
    Clock(clock, PERIOD, "ns", impl="gpi").start(start_high=False)
    # Coverage waits for the pipelines to fill with what the idle core gives them.
    await ClockCycles(clock, 100 if "COUNTING" in os.environ else 2)

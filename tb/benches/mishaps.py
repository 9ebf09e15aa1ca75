"""Each way in which a run can end, for `tb/test_verdicts.py`. It checks nothing of the design."""

import os

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Event, with_timeout

MISHAP = os.environ.get("MISHAP", "none")
IN_THE_VERILOG = {"clash": 1, "finish": 2, "kill": 3}

print(f"mishap: {MISHAP}", flush=True)
if MISHAP == "import":
    raise ImportError("the bench does not load")


@cocotb.test(skip=MISHAP == "skip")
async def the_mishap(dut):
    dut.s_axil_wdata.value = IN_THE_VERILOG.get(MISHAP, 0)
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 3)
    assert MISHAP != "assertion"
    if MISHAP == "timeout":
        await with_timeout(Event().wait(), 50, "ns")
    if MISHAP == "exception":
        raise KeyError("a slip in the bench's own code")


@cocotb.test(skip=MISHAP == "skip")
async def a_later_test(dut):
    """After a fault, cocotb fails this for a reason of its own, which must not decide."""

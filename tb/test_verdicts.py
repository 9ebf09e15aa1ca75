"""A failed check is told from a crash, in real runs of cocotb on a module with the core's ports."""

import pytest

from sogrand_hdl.block import wires_of
from sogrand_hdl.core import Core

from .build import Build
from .cases import resolve
from .rams import CLASH
from .verdicts import Verdict

OPTIONS = {"code": "ebch-8-4"}
# It only listens to `s_axil_wdata`, by which `mishaps.py` has it misbehave.
BODY = f"""
  always @(posedge aclk) case (s_axil_wdata)
    1: $display("{CLASH}");
    2: $finish;
    3: $c("raise(SIGKILL);");
    default: ;
  endcase
`systemc_imp_header
#include <csignal>
`verilog
"""


def hollow_core(body):
    wires = wires_of(Core(resolve(OPTIONS)[2]))
    ports = [f"{'input' if into else 'output'} [{len(x) - 1}:0] {name}" for into, name, x in wires]
    header = ", ".join(["input aclk", "input aresetn", *ports])
    return f"module sogrand_decoder({header});{body}endmodule\n"


@pytest.mark.parametrize(
    ("mishap", "verdict"),
    [
        ("none", Verdict.PASSED),
        ("assertion", Verdict.FAILED),
        ("timeout", Verdict.FAILED),
        ("clash", Verdict.FAILED),
        ("exception", Verdict.CRASHED),
        ("import", Verdict.CRASHED),
        ("skip", Verdict.CRASHED),
        ("finish", Verdict.CRASHED),
        ("kill", Verdict.CRASHED),
    ],
)
def test_a_run_is_judged_by_how_it_ends(mishap, verdict, seed):
    build = Build("hollow", OPTIONS, core=hollow_core(BODY))
    run = build.run(["mishaps"], seed, label=mishap, MISHAP=mishap)
    assert run.verdict is verdict, run.log
    assert f"mishap: {mishap}" in run.log


def test_verilog_that_does_not_build_gives_no_run_to_judge():
    with pytest.raises(RuntimeError):
        Build("broken", OPTIONS, core=hollow_core("not Verilog")).run(["mishaps"], seed=1)

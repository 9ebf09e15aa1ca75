"""The exported Verilog equals Amaranth's netlist, module by module, and is fit for review."""

import re

import pytest

from sogrand_hdl.core import Core
from sogrand_hdl.encoders import encoders_of
from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.ports.style import port_style

from .cases import CASES, resolve
from .equivalence import pairs_of, prove


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", CASES)
def test_each_module_equals_amaranths(case, tmp_path, report):
    design = resolve(CASES[case])[2]
    pairs = pairs_of(Core(design), "decoder", design.name)
    exported = core_verilog(design)
    assert all(pair.verilog in exported for pair in pairs)
    assert exported.count("\nmodule ") == len(pairs)
    for name, block in encoders_of(design.config.structure, port_style(design)).items():
        pairs += pairs_of(block, name, design.name, f"{name}_")

    results = prove(pairs, tmp_path)
    report(
        "The Verilog against Amaranth's netlist",
        configuration=case,
        modules=len(results),
        bits_compared=sum(result.bits for result in results.values()),
        bits_not_proved=sum(result.unproved for result in results.values()),
    )
    assert not [name for name, result in results.items() if result.unproved or not result.bits]


def test_the_core_is_fit_for_review():
    verilog = core_verilog(resolve(CASES["ebch-16-11"])[2])
    assert verilog.startswith("`default_nettype none\n")
    assert verilog.endswith("`default_nettype wire\n")
    assert "= 32'h534f4752;" in verilog  # the ID
    assert re.search(r"localparam \[0:0\] CHOOSING = 1'[bd]0;", verilog)
    assert "module sogrand_banks_channel (" in verilog
    assert not re.search(r"\w_(and|or|not|mux)(_\d+)?\b|unnamed|\binitial\b", verilog)
    assert all(len(line) <= 100 or "X_INTERFACE" in line for line in verilog.splitlines())
    # A waiver covers one declaration, and says why.
    waivers = re.findall(r"(.*\n.*lint_off (\w+) \*/.*)\n.*\n */\* verilator lint_on \2 ", verilog)
    assert len(waivers) == verilog.count("lint_off")
    assert all("//" in reason for reason, _ in waivers)

"""The flows, on a design small enough to route here."""

import json
import warnings
from pathlib import Path

import pytest

import sogrand
from sogrand_hdl.component.team import Team
from sogrand_hdl.core import Core
from sogrand_hdl.export.verilog import to_verilog
from sogrand_hdl.ram import Rom
from sogrand_synth import fpga
from tb.cases import resolve

TINY = "--code ebch-8-4 --structure block --frames 50"
CELLS = {"INV": ("!A", 2), "BUF": ("A", 3), "NAND2": ("!(A B)", 4), "NOR2": ("!(A+B)", 4)}


def liberty():
    """Four gates and a flip-flop, each at least 0.1 ns slow."""
    table = '(t) { values ("0.1, 1", "0.1, 1"); }'
    arcs = "timing_sense : non_unate; " + " ".join(
        f"{name} {table}"
        for name in ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    )
    cells = []
    for name, (function, area) in CELLS.items():
        pins = [pin for pin in "AB" if pin in function]
        inputs = "\n".join(
            f"pin ({pin}) {{ direction : input; capacitance : 0.01; }}" for pin in pins
        )
        timing = "\n".join(f'timing () {{ related_pin : "{pin}"; {arcs} }}' for pin in pins)
        cells.append(
            f"cell ({name}) {{ area : {area};\n{inputs}\n"
            f'pin (Y) {{ direction : output; function : "{function}";\n{timing} }} }}'
        )
    return "\n".join([
        'library (tiny) { time_unit : "1ns"; capacitive_load_unit (1, pf);',
        "lu_table_template (t) { variable_1 : input_net_transition;",
        'variable_2 : total_output_net_capacitance; index_1 ("0, 1"); index_2 ("0, 1"); }',
        *cells,
        'cell (DFF) { area : 24; ff (IQ, IQN) { next_state : "D"; clocked_on : "CK"; }',
        "pin (CK) { direction : input; } pin (D) { direction : input; }",
        'pin (Q) { direction : output; function : "IQ"; } } }',
    ])  # fmt: skip


def report(cli, options, *more):
    text = cli(f"synth {TINY} --out r.json {options}", *more)
    return json.loads(Path("r.json").read_text()), text


@pytest.mark.signoff_only  # CI routes this core once, in .ci/check-install
def test_ecp5_is_routed(cli):
    found, text = report(cli, "--target ecp5")
    assert found["routed"] and found["fmax_mhz"] > 100 and found["dsps"] == 0
    assert found["latency_cycles"] == found["worst_latency_cycles"]
    assert found["throughput_mbps"] == pytest.approx(
        found["bits_per_clock"] * found["fmax_mhz"], abs=0.01
    )
    assert sum(block["luts"] for block in found["blocks"].values()) == pytest.approx(
        found["luts"], rel=0.2
    )
    assert "reliability sorters" in text and "routing" in cli.stderr


@pytest.mark.signoff_only
def test_xc7_is_marked_as_not_timed(cli):
    found, text = report(cli, "--target xc7")
    assert found["luts"] > 300 and found["ffs"] > 300
    assert (found["routed"], found["fmax_mhz"]) == (False, None) and "not timed" in text


@pytest.mark.signoff_only
def test_asic_with_and_without_a_library(cli):
    generic, _ = report(cli, "--target asic")
    Path("my cells; 1.lib").write_text(liberty())
    mapped, _ = report(cli, "--target asic --liberty", "my cells; 1.lib")
    assert mapped["gate_equivalents"] == round(mapped["area"] / 4)
    assert mapped["gate_equivalents"] == pytest.approx(generic["gate_equivalents"], rel=0.3)
    assert mapped["ffs"] == mapped["cells"]["DFF"] and mapped["critical_path_ns"] > 0.5
    assert generic["memory_bits"] == 64 * (6 + 8) + 32 * 11  # LLRs, results, words in flight


@pytest.mark.signoff_only
def test_lanes_that_are_kept_apart_are_still_counted(monkeypatch, tmp_path):
    design = resolve({"code": "ebch-8-4", "structure": "block"})[2]
    monkeypatch.setattr(Team, "MAX_MERGED_LANES", 0)
    kept = to_verilog(Core(design), "decoder")
    assert kept.count("(* keep_hierarchy") == 1
    areas = []
    for verilog in (kept, kept.replace("keep_hierarchy", "unknown")):
        (tmp_path / "core.v").write_text(verilog)
        areas.append(fpga.total_area(tmp_path, "sogrand", "ecp5"))
    assert areas[0] == pytest.approx(areas[1], rel=0.15)


@pytest.mark.signoff_only
def test_a_design_that_does_not_fit_says_so(monkeypatch, capsys):
    monkeypatch.setitem(fpga.FAMILIES["ecp5"].capacity, "luts", 100)
    found = sogrand.synth("ebch-8-4", structure="block", frames=50, verbose=True)
    assert (found["fits"], found["routed"]) == (False, False)
    assert "does not fit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("sizes", "fitting"),
    [
        ("--code ebch-32-26 --profile throughput --engines 8", "--engines 2 or --lanes 4 would"),
        ("--code ebch-128-120 --slots 16", "--slots 8 would"),
    ],
)
def test_a_size_that_cannot_fit_is_refused_at_once_with_those_that_can(sizes, fitting, cli):
    assert fitting in cli.fails(f"synth {sizes}")


def test_a_core_that_may_never_be_placed_gets_a_warning_first(tmp_path):
    used = {"luts": 54_368, "ffs": 69_325, "brams": 147}
    with warnings.catch_warnings(action="error"), pytest.raises(Warning, match="69,325 flip-flops"):
        fpga.place_and_route(tmp_path, used, print)


@pytest.mark.parametrize(("crowded_from", "resets"), [(1, 2), (0, 1)])
def test_a_crowded_core_has_no_small_resets(crowded_from, resets, monkeypatch, tmp_path):
    monkeypatch.setattr(fpga, "CROWDED_FLIP_FLOPS", crowded_from)
    (tmp_path / "core.v").write_text("""
        module sogrand_decoder (input clk, few, many, input [8:0] d, output reg [8:0] q);
          always @(posedge clk) q <= {few ? 1'b0 : d[8], many ? 8'd0 : d[7:0]};
        endmodule
    """)
    assert fpga.total_area(tmp_path, "sogrand", "ecp5")["ffs"] == 9
    cells = json.loads((tmp_path / "core.json").read_text())["modules"]["sogrand_decoder"]["cells"]
    nets = {net for cell in cells.values() for net in cell["connections"].get("LSR", [])}
    assert len(nets - {"0"}) == resets


@pytest.mark.parametrize("spacing", [1, 8])
def test_a_table_gets_a_block_ram_however_many_of_its_entries_are_empty(spacing, tmp_path):
    contents = [0 if i % spacing else i * 40503 % 2**16 | 1 for i in range(1024)]
    (tmp_path / "core.v").write_text(to_verilog(Rom(contents, 16), "decoder", "sogrand"))
    assert fpga.total_area(tmp_path, "sogrand", "ecp5")["brams"] == 1


@pytest.mark.parametrize("code", ["ebch-32-26", "ebch-32-21", "bch-63-57", "ebch-128-120"])
def test_fast_loses_no_lane_to_the_larger_soft_output(code):
    ours, released = (
        resolve({"code": code, "profile": "fast"} | options)[2]
        for options in ({}, {"soft_output": "max-log", "flips": 1})
    )
    assert ours.lanes == 32 >= released.lanes and ours.beat == released.beat


@pytest.mark.signoff_only
def test_a_sweep_trades_loss_for_area(cli):
    cli("sweep llr-bits=3,6 --code ebch-8-4 --lanes 1 --ebn0 2.5 --out s.csv --plot s.png")
    narrow, wide = (line.split(",") for line in Path("s.csv").read_text().splitlines()[1:])
    assert float(narrow[1]) > float(wide[1]) + 0.1 and int(narrow[2]) < int(wide[2])

"""The synthesised ECP5 netlist, as Verilog that Verilator can run."""

from pathlib import Path

from sogrand_hdl.export.verilog import core_verilog
from sogrand_support.tools import run_yosys
from sogrand_synth import fpga


def _pins(name, width):
    return [f"{name}{i}" for i in reversed(range(width))]


def _ram_map():
    """Renames each DP16KD to the model in dp16kd.v."""
    buses = {"address": ("AD", 14), "in": ("DI", 18), "out": ("DO", 18)}
    wires, ports = {"clock": ["CLKA"]}, []
    for side in "AB":
        wires |= {f"enable_{side.lower()}": [f"CE{side}"], f"write_{side.lower()}": [f"WE{side}"]}
        wires |= {f"{bus}_{side.lower()}": _pins(pin + side, n) for bus, (pin, n) in buses.items()}
        ports += [f"input {pin}" for pin in (f"OCE{side}", f"RST{side}", *_pins(f"CS{side}", 3))]
    ports += [
        f"{'out' if name.startswith('out') else 'in'}put {pin}"
        for name in wires
        for pin in wires[name]
    ]
    connections = ", ".join(f".{name}({{{', '.join(pins)}}})" for name, pins in wires.items())
    return (
        f"module DP16KD(input CLKB, {', '.join(ports)});\n"
        "parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;\n"
        'parameter REGMODE_A = "NOREG", REGMODE_B = "NOREG";\n'
        "block_ram #(.WIDTH_A(DATA_WIDTH_A), .WIDTH_B(DATA_WIDTH_B), "
        '.REGISTERED(REGMODE_A == "OUTREG" && REGMODE_B == "OUTREG")) _TECHMAP_REPLACE_ '
        f"({connections});\nendmodule\n"
    )


def ecp5_netlist(design, folder):
    """The netlist that `sogrand synth` routes, with its cells' models, and its resources."""
    (folder / "core.v").write_text(core_verilog(design))
    area = fpga.total_area(folder, design.name, "ecp5")
    (folder / "ram.v").write_text(_ram_map())
    unused = ["RESETMODE", "ASYNC_RESET_RELEASE", "GSR"]
    unused += [
        f"{name}{side}{end}"
        for side in "AB"
        for name, end in (("CSDECODE_", ""), ("WRITEMODE_", ""), ("CLK", "MUX"))
    ]
    unused += [f"INITVAL_{i:02X}" for i in range(64)]
    run_yosys(f"""
        read_json core.json
        delete =A:blackbox =A:whitebox
        setparam {" ".join(f"-unset {name}" for name in unused)} t:DP16KD
        techmap -map ram.v
        read_verilog -overwrite +/lattice/cells_sim_ecp5.v
        hierarchy -top {design.name}_decoder
        proc
        flatten -wb
        opt_expr
        splitnets
        opt_clean -purge
        rename -hide w:*
        write_verilog -noattr netlist.v
    """, folder)  # fmt: skip
    return (folder / "netlist.v").read_text() + Path(__file__).with_name(
        "dp16kd.v"
    ).read_text(), area

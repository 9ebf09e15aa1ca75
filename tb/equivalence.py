"""Yosys's proof that each written module equals Amaranth's own netlist for it.

One side is the Verilog's text, as Yosys reads it. The other is Amaranth's RTLIL, which none of the
writer's tidying has touched. An instance is a black box: both sides must give it the same inputs,
and they then share its outputs. Small memories are expanded to registers, and for large ones
see large_memory.v.

The writer says which of its registers stands for which of the source's. That only helps the
induction along: each such pair is one more thing to prove. Most are proved from the clock before.
The rest, where Yosys has trimmed a register's top bits, may need four: once the pairs have agreed
for four clocks, the two sides agree for ever.
"""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

from sogrand_hdl.export.library import Library
from sogrand_hdl.export.names import plain
from sogrand_hdl.export.netlist import REGISTER, Netlist
from sogrand_hdl.export.verilog import write_modules
from sogrand_support.tools import run_yosys

MEMORY_BOX = """
    module memory_box(input [1:0] clocks, input [31:0] depth, address, input [1023:0] word,
                      output [31:0] watched, output [1023:0] stored, data);
    endmodule
"""
LARGE = "t:$mem_v2 r:SIZE>32 %i r:WR_PORTS>0 %i"
# The proof counts in rising edges of `aclk`. For any other clock, see other_clock.v.
PREPARE = f"""
    read_rtlil boxes.il
    read_verilog memory_box.v
    blackbox *
    setattr -mod -set keep 1 =*
    read_rtlil gold.il
    read_verilog gate.v
    proc -norom
    rename -hide w:* w:pair$$* %d
    memory_collect
    memory_nordff {LARGE}
    techmap -autoproc -map large_memory.v {LARGE}
    memory_map
    async2sync
    dffunmap
    setundef -undriven -zero
    opt_expr
    opt_clean
    select -assert-none t:$*ff* t:$*latch* %u t:$dff r:CLK_POLARITY>0 %i %d
    techmap -map other_clock.v t:$dff w:aclk %co1:+[CLK] %d
"""
# `miter` is there to refuse ports that differ, and the count to refuse an instance with no partner.
PROVE = """
    miter -equiv gold_{i} gate_{i} ports_{i}
    equiv_make gold_{i} gate_{i} both_{i}
    cd both_{i}
    select -assert-count {instances} t:* t:$* %d t:memory_box %d
    opt_merge
    equiv_simple -ignore-unknown-cells -short -seq 1
    equiv_induct -ignore-unknown-cells -seq 4
    tee -q -o status_{i}.txt equiv_status
    cd
"""


class Result(NamedTuple):
    bits: int  # of outputs, registers and instances' inputs that were compared
    unproved: int


class Pair(NamedTuple):
    """A module as Amaranth has it, and as the writer wrote it."""

    rtlil: str
    verilog: str
    netlist: Netlist
    label: str = ""  # for its result, in place of its name

    @property
    def name(self):
        return self.netlist.module


def pairs_of(block, module=None, prefix="sogrand", inner=""):
    """The block's module and all that it uses, as `to_verilog` writes them."""
    library = Library(prefix, inner)
    library.define(block, module)
    theirs = {name: library.rtlil(key) for key, name in library.names().items()}
    ours = write_modules(block, module, prefix, inner)
    assert {each.netlist.module for each in ours} == theirs.keys()
    return [Pair(theirs[each.netlist.module], each.text, each.netlist) for each in ours]


def prove(pairs, folder, only=None):
    """The result for each module, or for each in `only`."""
    chosen = pairs if only is None else only
    (folder / "boxes.il").write_text("".join(_with_our_names(pair, pair.rtlil) for pair in pairs))
    (folder / "memory_box.v").write_text(MEMORY_BOX)
    for name in ("large_memory.v", "other_clock.v"):
        shutil.copy(Path(__file__).with_name(name), folder)
    sides = [_sides(pair, i) for i, pair in enumerate(chosen)]
    (folder / "gold.il").write_text("".join(gold for gold, _ in sides))
    (folder / "gate.v").write_text("".join(gate for _, gate in sides))
    proofs = [
        PROVE.format(i=i, instances=len(re.findall(r"\n *cell \\", pair.rtlil)))
        for i, pair in enumerate(chosen)
    ]
    run_yosys(PREPARE + "".join(proofs), folder)
    results = {}
    for i, pair in enumerate(chosen):
        status = (folder / f"status_{i}.txt").read_text()
        counts = re.search(r"(\d+) are proven and (\d+) are unproven", status)
        proved, unproved = map(int, counts.groups())
        results[pair.label or pair.name] = Result(proved + unproved, unproved)
    return results


def _sides(pair, i):
    """Both texts, each with a wire of the same name for each pair of registers."""
    rtlil, verilog = [], []
    # No other signal is paired: Yosys may make a mux right only in the branch that reads it.
    registers = _register_names(pair.rtlil)
    for net in pair.netlist.nets:
        stored = {place: _stored(pair.netlist, bit) for place, bit in enumerate(net.bits)}
        stored = {place: bit for place, bit in stored.items() if bit}
        if stored and net.name in registers:
            wire = f"pair$${len(verilog)}"
            theirs = " ".join(f"\\{net.name} [{place}]" for place in stored)
            rtlil += ["attribute \\keep 1", f"wire width {len(stored)} \\{wire}"]
            rtlil += [f"connect \\{wire} {{ {theirs} }}"]
            ours = ", ".join(stored.values())
            verilog += [f"(* keep *) wire [{len(stored) - 1}:0] {wire} = {{{ours}}};"]
    gold = "\n".join([pair.rtlil.rstrip().removesuffix("end"), *rtlil, "end\n"])
    gold = _with_our_names(pair, gold).replace(f"module \\{pair.name}\n", f"module \\gold_{i}\n")
    gate = pair.verilog.replace("\nendmodule", "\n".join(["", *verilog, "endmodule"]))
    return gold, gate.replace(f"module {pair.name} (", f"module gate_{i} (")


def _register_names(rtlil):
    """The wires that registers drive, and the other names of those wires."""
    driven = set(re.findall(r"\n *connect \\Q \\(\S+)", rtlil))
    aliases = re.findall(r"\nconnect \\(\S+) \\(\S+)", rtlil)
    return driven | {alias for alias, wire in aliases if wire in driven}


def _stored(netlist, bit):
    """The Verilog for a bit that is a register's, or that the writer found to be constant."""
    if bit in ("0", "1"):
        return f"1'b{bit}"
    node, place = netlist.driver.get(bit, (None, 0))
    if node and node.kind == REGISTER:
        return f"{node.name}[{place}]" if len(node.result) > 1 else node.name
    return None


def _with_our_names(pair, rtlil):
    """Rename the ports, instances and memories that have other names in the Verilog."""
    netlist = pair.netlist
    ports = [*netlist.ports, *(port for each in netlist.instances for port in each.ports)]
    names = {port: plain(port) for port in ports}
    names |= {each.source: each.name for each in netlist.instances + netlist.memories}
    names |= {new: f"{new}$theirs" for new in names.values() if new not in names}
    return re.sub(r'(?<=\\)[^\s"\\]+', lambda found: names.get(found[0], found[0]), rtlil)

"""Move the flip-flops that follow an ECP5 block RAM into its own output register.

The RAM's output then takes 0.7 ns, and not 4.3. Yosys never infers that register, and the Verilog
has no portable way to ask for it, so this edits the netlist between Yosys and nextpnr:

    python -m sogrand_synth.output_registers netlist.json
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from sogrand_support.storage import write_text

Json = dict[str, Any]
OUTPUTS = ("DOA", "DOB")


def _is_plain(flip_flop: Json, clocks: list[Any]) -> bool:
    """Whether it is a flip-flop that takes its input in every clock, and has no reset."""
    if flip_flop["type"] != "TRELLIS_FF":
        return False
    pins = flip_flop["connections"]
    modes = {name: str(value).strip() for name, value in flip_flop["parameters"].items()}
    on_the_same_edge = modes["CLKMUX"] == "CLK" and [pins["CLK"]] == clocks
    return on_the_same_edge and modes["CEMUX"] == "1" and pins["LSR"] == ["0"]


def absorb(module: Json) -> int:
    """Edit a flat module, and return the number of flip-flops that its RAMs took.

    A RAM takes them only if each of its outputs goes to plain flip-flops and nowhere else.
    """
    cells = module["cells"]
    readers = defaultdict(list)  # of each net: the cell, or None for a port of the module
    for name, cell in cells.items():
        for pin, bits in cell["connections"].items():
            for bit in bits if cell["port_directions"][pin] == "input" else ():
                readers[bit].append((name, pin))
    for port in module["ports"].values():
        for bit in port["bits"]:
            readers[bit].append((None, None))

    before = len(cells)
    for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
        pins = ram["connections"]
        outputs = {
            pin: readers[bits[0]] for pin, bits in pins.items() if pin.startswith(OUTPUTS) and bits
        }
        clocks = [pins[x] for x in ("CLKA", "CLKB") if pins[x] != ["0"]][:1]
        if all(
            len(each) < 2 and all(pin == "DI" and _is_plain(cells[x], clocks) for x, pin in each)
            for each in outputs.values()
        ):
            for pin, each in outputs.items():
                for flip_flop, _ in each:
                    pins[pin] = cells.pop(flip_flop)["connections"]["Q"]
            ram["parameters"] |= {"REGMODE_A": "OUTREG", "REGMODE_B": "OUTREG"}
    return before - len(cells)


def absorb_in_file(path: Path) -> int:
    """Edit the top module of a netlist that Yosys wrote as JSON."""
    netlist = json.loads(path.read_text())
    absorbed = sum(absorb(x) for x in netlist["modules"].values() if "top" in x["attributes"])
    write_text(path, json.dumps(netlist))
    return absorbed


if __name__ == "__main__":
    print(f"{absorb_in_file(Path(sys.argv[1]))} flip-flops were moved into block RAMs")

"""The encoders' area and clock, routed as the decoders are."""

import json
from typing import Any

from sogrand_hdl.design import Design
from sogrand_hdl.encoders import encoders_of
from sogrand_hdl.export.verilog import to_verilog
from sogrand_hdl.ports.style import port_style
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import digest, write_text
from sogrand_support.tables import markdown
from sogrand_synth import fpga

from . import DATA
from .hardware import MAIN, resolved
from .provenance import Measurement

STORED = DATA / "encoders.json"
ENCODERS: dict[str, tuple[str, dict[str, Any]]] = {
    "A row a beat": ("encoder", {}),
    "`--packed`: a byte a beat": ("encoder", {"packed": True}),
    "`--packed --crc 32`": ("encoder", {"packed": True, "crc": 32}),
    "A frame a beat": ("parallel_encoder", {}),
}


def verilog(module: str, options: dict[str, Any]) -> str:
    """Its top has the name that the flow gives to a core's."""
    chosen = resolved(MAIN | options)
    style = port_style(Design.of(chosen.config, chosen.hardware))
    return to_verilog(encoders_of(chosen.structure, style)[module], "decoder", inner=f"{module}_")


def measure() -> None:
    found = {}
    for name, encoder in ENCODERS.items():
        with scratch_folder() as folder:
            (folder / "core.v").write_text(verilog(*encoder))
            area = fpga.total_area(folder, "sogrand", "ecp5")
            found[name] = area | fpga.place_and_route(folder, area, lambda stage: None)
    write_text(STORED, json.dumps(found, indent=1) + "\n")


def table() -> str:
    if not STORED.exists():
        return "Not measured."
    rows = [
        [name, f"{x['luts']:,}", f"{x['ffs']:,}", f"{x['fmax_mhz']:.0f}"]
        for name, x in json.loads(STORED.read_text()).items()
    ]
    return markdown(["encoder", "LUT4", "flip-flops", "clock, MHz"], rows)


MEASUREMENT = Measurement(
    STORED, lambda: {name: digest([verilog(*x)]) for name, x in ENCODERS.items()}, measure
)

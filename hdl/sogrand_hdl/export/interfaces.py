"""By these attributes Vivado groups the wires of a top module into AXI interfaces."""

from ..block import Block, wires_of
from ..fields import WORD_BITS
from ..ports.axi import ADDRESS_BITS
from .hierarchy import clock_port, reset_port

Attributes = dict[str, dict[str, str]]  # by port
INFO = "X_INTERFACE_INFO"
PARAMETER = "X_INTERFACE_PARAMETER"
BUSES = {"axis": "axis", "axil": "aximm"}  # by the middle of a port's name


def interface_attributes(block: Block) -> Attributes:
    """An interface's name is in capitals, so a script that looks for ports does not take it."""
    buses = {port: BUSES.get(port[2:6]) for port in block.meanings if port[:2] in ("s_", "m_")}
    if not buses:
        return {}
    own_clock = [x for x in buses if len(block.domains) > 1 and x == "s_axis_samples"]
    attributes = {"irq": _signal("interrupt", "irq INTERRUPT", "SENSITIVITY LEVEL_HIGH")}
    for domain in block.domains:
        clock, reset = clock_port(domain), reset_port(domain)
        ports = [x for x in buses if (x in own_clock) == (domain != "sync")]
        clocked = f"ASSOCIATED_BUSIF {':'.join(ports).upper()}, ASSOCIATED_RESET {reset}"
        attributes[clock] = _signal("clock", f"{clock} CLK", clocked)
        attributes[reset] = _signal("reset", f"{reset} RST", "POLARITY ACTIVE_LOW")
    for _, wire, _ in wires_of(block):
        port, _, role = wire.rpartition("_")
        if port in buses:
            attributes[wire] = {
                INFO: f"xilinx.com:interface:{buses[port]}:1.0 {port.upper()} {role.upper()}"
            }
        if role == "awaddr":
            widths = f"ADDR_WIDTH {ADDRESS_BITS}, DATA_WIDTH {WORD_BITS}"
            attributes[wire][PARAMETER] = f"PROTOCOL AXI4LITE, {widths}"
    return attributes


def _signal(kind: str, role: str, parameters: str) -> dict[str, str]:
    return {INFO: f"xilinx.com:signal:{kind}:1.0 {role}", PARAMETER: parameters}

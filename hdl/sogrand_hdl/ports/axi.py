"""A top module's ports are AXI4-Stream and AXI4-Lite. Here they meet the streams inside."""

from typing import Any

from amaranth import Module, ResetSignal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..fields import WORD_BITS
from ..streams import fields_of

ADDRESS_BITS = 12
OKAY = 0
SLVERR = 2
FIELDS = ("data", "keep", "last", "user")  # of a beat; AXI4-Stream puts a t before each


def axi_stream(
    width: int, last: bool = False, keep: bool = False, user: int = 0
) -> wiring.Signature:
    """Returns a stream as its source sees it. `user` is the width of its TUSER."""
    members = {"tdata": Out(width)}
    members |= {"tkeep": Out(width // 8)} if keep else {}
    members |= {"tlast": Out(1)} if last else {}
    members |= {"tuser": Out(int(user))} if user else {}
    return wiring.Signature(members | {"tvalid": Out(1), "tready": In(1)})


def axi_lite() -> wiring.Signature:
    """Returns the bus as its master sees it."""
    return wiring.Signature(
        {
            "awaddr": Out(ADDRESS_BITS),
            "awvalid": Out(1),
            "awready": In(1),
            "wdata": Out(WORD_BITS),
            "wstrb": Out(4),
            "wvalid": Out(1),
            "wready": In(1),
            "bresp": In(2),
            "bvalid": In(1),
            "bready": Out(1),
            "araddr": Out(ADDRESS_BITS),
            "arvalid": Out(1),
            "arready": In(1),
            "rdata": In(WORD_BITS),
            "rresp": In(2),
            "rvalid": In(1),
            "rready": Out(1),
        }
    )


def inner_bus(m: Module, block: wiring.Component, port: str, domain: str = "sync") -> Any:
    """Returns the inner side of one of a top module's AXI ports.

    Every ready and valid that it drives is low during a reset, from the first clock. Else a
    neighbour that runs on would take a beat for delivered that the reset throws away.
    """
    outer = getattr(block, port)
    inner = outer.signature.create(path=(port.split("_")[-1],))
    for name, member in outer.signature.members.items():
        inside = getattr(inner, name)
        outside = getattr(outer, name)
        if member.flow == In:
            m.d.comb += inside.eq(outside)
        else:
            handshake = name.endswith(("ready", "valid"))
            m.d.comb += outside.eq(inside & ~ResetSignal(domain) if handshake else inside)
    return inner


def inner_stream(m: Module, block: wiring.Component, port: str, domain: str = "sync") -> Any:
    """Returns the same for an AXI4-Stream port, as a stream of `amaranth.lib.stream`."""
    is_input = block.signature.members[port].flow == In
    inner = inner_bus(m, block, port, domain)
    return as_stream(m, inner, port.split("_")[-1], axi_sends=is_input)


def as_stream(m: Module, axi: Any, name: str, axi_sends: bool) -> Any:
    """Returns a stream that is joined to these AXI4-Stream wires."""
    port = stream.Signature(payload_layout(axi)).create(path=(name,))
    join(m, axi, port, axi_sends)
    return port


def payload_layout(axi: Any, **shapes: Any) -> data.StructLayout:
    """Returns a field for each AXI4-Stream signal that a beat has, by default of the same width."""
    widths = {name: len(getattr(axi, f"t{name}")) for name in FIELDS if hasattr(axi, f"t{name}")}
    return data.StructLayout(widths | shapes)


def join(m: Module, axi: Any, port: Any, axi_sends: bool) -> None:
    """Joins AXI4-Stream wires to a stream. A payload that is no record is the `tdata` alone."""
    pairs = [(axi.tvalid, port.valid)]
    if isinstance(port.payload.shape(), data.StructLayout):
        pairs += [(getattr(axi, f"t{name}"), port.payload[name]) for name in fields_of(port)]
    else:
        pairs.append((axi.tdata, port.payload))
    m.d.comb += [ours.eq(wire) if axi_sends else wire.eq(ours) for wire, ours in pairs]
    m.d.comb += axi.tready.eq(port.ready) if axi_sends else port.ready.eq(axi.tready)

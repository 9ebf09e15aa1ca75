"""These are the signatures of AXI4-Stream and AXI4-Lite, and their conduct in a reset."""

from typing import Any

from amaranth import Cat, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .fields import WORD_BITS

ADDRESS_BITS = 12
OKAY = 0
SLVERR = 2


def axi_stream(
    width: int, last: bool = False, keep: bool = False, user: bool = False
) -> wiring.Signature:
    """Returns a stream as its source sees it."""
    members = {"tdata": Out(width)}
    members |= {"tkeep": Out(width // 8)} if keep else {}
    members |= {"tlast": Out(1)} if last else {}
    members |= {"tuser": Out(1)} if user else {}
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


def payload_of(stream: Any) -> Value:
    """Returns all that a beat carries."""
    names = [name for name in stream.signature.members if name not in ("tvalid", "tready")]
    return Cat(getattr(stream, name) for name in names)


def forward(m: Module, source: Any, sink: Any, **instead: Value | int) -> None:
    """Joins two streams whose wires may differ. `instead` has values for some of the sink's."""
    m.d.comb += source.tready.eq(sink.tready)
    for name in sink.signature.members:
        if name != "tready":
            value = instead[name] if name in instead else getattr(source, name)
            m.d.comb += getattr(sink, name).eq(value)


def join(m: Module, block: wiring.Component, port: str) -> Any:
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
            m.d.comb += outside.eq(inside & ~ResetSignal() if handshake else inside)
    return inner

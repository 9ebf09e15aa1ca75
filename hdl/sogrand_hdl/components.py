"""These are the decoder and the encoder for a design in Amaranth, with `lib.stream` ports."""

from collections.abc import Iterator
from typing import Any

from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.errors import SograndError
from sogrand_model.structure import Structure

from .core import Core
from .design import Design
from .encoders import encoders_of
from .ports.axi import axi_lite
from .ports.fields import CONTROL, STATUS, layout
from .ports.style import port_style

FIELDS = ("data", "keep", "last", "user")  # of a payload, each after an AXI signal


def _signals(axi: Any) -> Iterator[tuple[str, Any]]:
    members = axi.signature.members
    return ((name, getattr(axi, f"t{name}")) for name in FIELDS if f"t{name}" in members)


def _payload(axi: Any, **shapes: Any) -> data.StructLayout:
    return data.StructLayout({name: shapes.get(name, len(wire)) for name, wire in _signals(axi)})


def _join(m: Module, outer: Any, axi: Any, is_input: bool) -> None:
    """A stream of control or status words has the word itself for its payload."""
    forward = [(outer.valid, axi.tvalid)]
    if isinstance(outer.payload.shape(), data.StructLayout):
        forward += [(outer.payload[name], wire) for name, wire in _signals(axi)]
    else:
        forward.append((outer.payload, axi.tdata))
    m.d.comb += [theirs.eq(ours) if is_input else ours.eq(theirs) for ours, theirs in forward]
    m.d.comb += outer.ready.eq(axi.tready) if is_input else axi.tready.eq(outer.ready)


class DecoderComponent(wiring.Component):
    """This is the core, in the `sync` domain. Its streams carry what its AXI streams do."""

    def __init__(self, design: Design) -> None:
        self._core = core = Core(design)
        llrs = data.ArrayLayout(signed(8 * design.llr_bytes), design.beat)
        super().__init__(
            {
                "llrs": In(stream.Signature(_payload(core.s_axis_llr, data=llrs))),
                "control": In(stream.Signature(layout(CONTROL))),
                "results": Out(stream.Signature(_payload(core.m_axis_data))),
                "status": Out(stream.Signature(layout(STATUS))),
                "registers": In(axi_lite()),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        _join(m, self.llrs, core.s_axis_llr, is_input=True)
        _join(m, self.control, core.s_axis_ctrl, is_input=True)
        _join(m, self.results, core.m_axis_data, is_input=False)
        _join(m, self.status, core.m_axis_status, is_input=False)
        connect(m, flipped(self.registers), core.s_axil)
        m.d.comb += self.irq.eq(core.irq)
        return m


class EncoderComponent(wiring.Component):
    """This is an encoder, in the `sync` domain. Its streams carry what its AXI streams do."""

    def __init__(self, design: Design, structure: Structure, parallel: bool) -> None:
        encoders = encoders_of(structure, port_style(design))
        if not encoders:
            raise SograndError(f"only a product code has an encoder, not the {structure.name}")
        self._encoder = encoder = encoders["parallel_encoder" if parallel else "encoder"]
        super().__init__(
            {
                "info": In(stream.Signature(_payload(encoder.s_axis_info))),
                "code": Out(stream.Signature(_payload(encoder.m_axis_code))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        _join(m, self.info, encoder.s_axis_info, is_input=True)
        _join(m, self.code, encoder.m_axis_code, is_input=False)
        return m

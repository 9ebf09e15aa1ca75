"""These are the decoder and the encoder for a design in Amaranth, with `lib.stream` ports."""

from typing import Any

from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.errors import SograndError
from sogrand_model.structure import Structure

from .core import Core
from .design import Design
from .encoders import encoders_of
from .fields import CONTROL, STATUS, layout
from .ports.axi import axi_lite, join, payload_layout
from .ports.style import port_style


class DecoderComponent(wiring.Component):
    """This is the core, in the `sync` domain. Its streams carry what its AXI streams do."""

    def __init__(self, design: Design) -> None:
        self._core = core = Core(design)
        llrs = data.ArrayLayout(signed(8 * design.llr_bytes), design.beat)
        super().__init__(
            {
                "llrs": In(stream.Signature(payload_layout(core.s_axis_llr, data=llrs))),
                "control": In(stream.Signature(layout(CONTROL))),
                "results": Out(stream.Signature(payload_layout(core.m_axis_data))),
                "status": Out(stream.Signature(layout(STATUS))),
                "registers": In(axi_lite()),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        join(m, core.s_axis_llr, self.llrs, axi_sends=False)
        join(m, core.s_axis_ctrl, self.control, axi_sends=False)
        join(m, core.m_axis_data, self.results, axi_sends=True)
        join(m, core.m_axis_status, self.status, axi_sends=True)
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
                "info": In(stream.Signature(payload_layout(encoder.s_axis_info))),
                "code": Out(stream.Signature(payload_layout(encoder.m_axis_code))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        join(m, encoder.s_axis_info, self.info, axi_sends=False)
        join(m, encoder.m_axis_code, self.code, axi_sends=True)
        return m

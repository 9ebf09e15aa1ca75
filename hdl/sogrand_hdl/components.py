"""These are the top levels for a design in Amaranth, with `lib.stream` ports."""

from typing import Any

from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.errors import SograndError
from sogrand_model.link.framing import Framing
from sogrand_model.link.level import SAMPLE_BITS
from sogrand_model.structure import Structure

from .core import Core
from .design import Design
from .encoders import encoders_of
from .fields import CONTROL, STATUS, WORD_BITS, layout
from .hardware import Hardware
from .link.receiver import Receiver
from .link.transmitter import USER, Transmitter
from .link.words import LINK
from .logic import record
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


class ReceiverComponent(wiring.Component):
    """This is the receiver. With a sample clock, `samples` is in the domain `sample`."""

    def __init__(self, design: Design, hardware: Hardware) -> None:
        self._receiver = receiver = Receiver.of(design, hardware)
        status = record(status=layout(STATUS), link=layout(LINK), position=WORD_BITS)
        super().__init__(
            {
                "samples": In(stream.Signature(data.ArrayLayout(signed(SAMPLE_BITS), design.beat))),
                "results": Out(stream.Signature(payload_layout(receiver.m_axis_data))),
                "status": Out(
                    stream.Signature(payload_layout(receiver.m_axis_status, data=status))
                ),
                "registers": In(axi_lite()),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        join(m, receiver.s_axis_samples, self.samples, axi_sends=False)
        join(m, receiver.m_axis_data, self.results, axi_sends=True)
        join(m, receiver.m_axis_status, self.status, axi_sends=True)
        connect(m, flipped(self.registers), receiver.s_axil)
        m.d.comb += self.irq.eq(receiver.irq)
        return m


class TransmitterComponent(wiring.Component):
    """This is the transmitter, in the `sync` domain. Its streams carry what its AXI streams do."""

    def __init__(self, framing: Framing) -> None:
        _check_product(framing.modes[0])
        self._transmitter = transmitter = Transmitter(framing)
        super().__init__(
            {
                "info": In(stream.Signature(payload_layout(transmitter.s_axis_info, user=USER))),
                "bits": Out(stream.Signature(payload_layout(transmitter.m_axis_bits))),
                "bad_payload": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.transmitter = transmitter = self._transmitter
        join(m, transmitter.s_axis_info, self.info, axi_sends=False)
        join(m, transmitter.m_axis_bits, self.bits, axi_sends=True)
        m.d.comb += self.bad_payload.eq(transmitter.bad_payload)
        return m


def _check_product(structure: Structure) -> None:
    if structure.kind != "product":
        raise SograndError(f"only a product code has an encoder, not the {structure.name}")


class EncoderComponent(wiring.Component):
    """This is an encoder, in the `sync` domain. Its streams carry what its AXI streams do."""

    def __init__(self, design: Design, structure: Structure, parallel: bool) -> None:
        _check_product(structure)
        encoders = encoders_of(structure, port_style(design))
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

"""The input side: LLRs and control words into a free slot."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..engine.engine import port_rams
from ..engine.memory import address_layout
from ..logic import reg, saturate
from .fields import CONTROL, WORD_BITS, axi_stream, layout
from .raster import Raster

REQUEST = data.StructLayout({"tag": 8, "soft": 1, "info_only": 1, "bad_length": 1})


def llrs_signature(design: Design) -> wiring.Signature:
    return axi_stream(design.beat * design.llr_lane_bits, last=True)


def loader_signature(design: Design) -> wiring.Signature:
    return wiring.Signature({
        "free": In(1),
        "slot": In(range(design.slots)),
        "commit": Out(1),
        "request": Out(REQUEST),
        "iterations": Out(8),
    })  # fmt: skip


class Loader(Coded):
    """A frame ends at TLAST, whatever its length. Its control word may come before or after.

    `hold` keeps a new frame from starting. `busy` is high from a frame's first beat to its commit.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, {
            "llrs": In(llrs_signature(design)),
            "control": In(axi_stream(WORD_BITS)),
            "iterations": In(8),
            "hold": In(1),
            "busy": Out(1),
            "frame": Out(loader_signature(design)),
            "write_addresses": Out(data.ArrayLayout(address_layout(design), port_rams(design))),
            "write_enable": Out(design.lanes),
            "write_data": Out(design.lanes * design.config.widths.llr_bits),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, llrs, frame = self.design, self.llrs, self.frame
        raster = self.add(m, "raster", Raster(design))
        started, complete, overlong, have_control = (
            Signal(name=name) for name in ("started", "complete", "overlong", "have_control")
        )
        taken = llrs.tvalid & llrs.tready
        m.d.comb += [
            llrs.tready.eq(frame.free & ~complete & (started | ~self.hold)),
            self.control.tready.eq(~have_control),
            frame.commit.eq(complete & have_control),
            self.busy.eq(started),
            raster.step.eq(taken),
            raster.clear.eq(complete),
        ]
        with m.If(taken):
            m.d.sync += [
                started.eq(1),
                complete.eq(llrs.tlast),
                overlong.eq(overlong | raster.last),
            ]
        with m.If(self.control.tvalid):
            m.d.sync += have_control.eq(1)
        with m.If(frame.commit):
            m.d.sync += Cat(started, complete, overlong, have_control).eq(0)

        control = layout(CONTROL)(reg(m, self.control.tdata, ~have_control, "control"))
        bad_length = reg(m, overlong | ~raster.last, ~complete)
        m.d.comb += frame.request.eq(Cat(control.tag, control.soft, control.info_only, bad_length))
        m.d.comb += frame.iterations.eq(
            Mux(control.iterations, control.iterations, self.iterations)
        )

        # An overlong frame's extra beats wrap round inside its own slot.
        values = [llrs.tdata.word_select(i, design.llr_lane_bits) for i in range(design.beat)]
        values = reg(m, Cat(saturate(v.as_signed(), self.widths.llr_bits) for v in values))
        banks = (taken & (raster.part == bank // design.beat) for bank in range(design.lanes))
        m.d.comb += [
            self.write_addresses.eq(reg(m, raster.addresses(frame.slot, port_rams(design)))),
            self.write_enable.eq(reg(m, Cat(banks), name="banks")),
            self.write_data.eq(values.replicate(design.lanes // design.beat)),
        ]
        return m

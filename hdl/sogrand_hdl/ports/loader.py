"""The loader is the input side. It takes LLRs and control words into a free slot."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.handover import ITERATION_BITS, loader_signature
from ..engine.memory import channel_banks
from ..logic import gate, reg, saturate, wire
from .axi import axi_stream
from .fields import CONTROL, WORD_BITS, layout
from .raster import Raster, skewed


class Loader(Coded):
    """Writes each frame into a free slot.

    A frame ends at TLAST, whatever its length. Its control word may come before or after.
    """

    def __init__(self, design: Design, carried: str) -> None:
        """`carried` is the mark of the bits that the host gives LLRs for."""
        structure = design.config.structure
        # Whatever the host gives for a punctured bit is dropped.
        self.marks = ["sent"] if structure.puncture and carried != "sent" else []
        self.marks += ["known"] if len(structure.known) else []
        llrs = axi_stream(8 * design.beat * design.llr_bytes, last=True, user=True)
        ports: Ports = {
            "llrs": (In(llrs), "in rows; `tuser` with `tlast` marks a wrong length"),
            "control": (In(axi_stream(WORD_BITS)), "a word for each frame"),
            "iterations": (In(ITERATION_BITS), "the limit, where a control word gives none"),
            "hold": (In(1), "start no new frame"),
            "frame": (Out(loader_signature(design)), "to the scheduler"),
            "write": (Out(channel_banks(design).writing), "each beat, a clock after it is taken"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        llrs = self.llrs
        frame = self.frame
        raster = self.add(m, "raster", Raster(design, self.marks))
        started = Signal()  # a frame's first beat has come
        complete = Signal()  # and so has its last
        overlong = Signal()  # it has run past the beat that should have been its last
        have_control = Signal()  # its control word has come
        taken = wire(m, llrs.tvalid & llrs.tready)
        m.d.comb += [
            llrs.tready.eq(frame.free & ~complete & (started | ~self.hold)),
            self.control.tready.eq(~have_control),
            frame.commit.eq(complete & have_control),
            frame.loading.eq(started),
            raster.slot.eq(frame.slot),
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
        bad_length = reg(m, llrs.tuser | overlong | ~raster.last, ~complete)
        m.d.comb += frame.request.eq(Cat(control.tag, control.soft, control.info_only, bad_length))
        m.d.comb += frame.iterations.eq(
            Mux(control.iterations, control.iterations, self.iterations)
        )

        # An overlong frame's extra beats wrap round inside its own slot.
        values = [llrs.tdata.word_select(i, 8 * design.llr_bytes) for i in range(design.beat)]
        values = [
            saturate(value.as_signed(), self.widths.llr_bits).as_unsigned() for value in values
        ]
        if "sent" in self.marks:
            values = list(map(gate, values, raster.sent))
        if "known" in self.marks:
            surest = 2 ** (self.widths.llr_bits - 1) - 1
            values = [Mux(known, surest, x) for known, x in zip(raster.known, values, strict=True)]
        values = reg(m, Cat(skewed(design, values, raster.skew)))
        banks = (taken & (raster.part == bank // design.beat) for bank in range(design.lanes))
        m.d.comb += [
            self.write.addresses.eq(reg(m, raster.addresses, name="addresses")),
            self.write.enable.eq(reg(m, Cat(banks), name="banks")),
            self.write.data.eq(values.replicate(design.lanes // design.beat)),
        ]
        return m

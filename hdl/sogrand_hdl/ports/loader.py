"""The loader is the input side. It takes LLRs and control words into a free slot."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.handover import ITERATION_BITS, loader_signature
from ..engine.memory import channel_banks, channel_layout
from ..logic import gate, reg, saturate, wire
from .axi import axi_stream
from .fields import CONTROL, WORD_BITS, layout
from .raster import Raster, piece_of, skewed


class Loader(Coded):
    """Writes each frame into a free slot.

    A frame ends at TLAST, whatever its length. Its control word may come before or after.
    """

    def __init__(self, design: Design) -> None:
        structure = design.config.structure
        self.marks = ["sent"] if len(structure.unsent) else []
        self.marks += ["known"] if len(structure.known) else []
        llrs = axi_stream(8 * design.beat * design.llr_bytes, last=True, user=True)
        ports: Ports = {
            "llrs": (In(llrs), "in rows; `tuser` with `tlast` marks a wrong length"),
            "control": (In(axi_stream(WORD_BITS)), "a word for each frame"),
            "iterations": (In(ITERATION_BITS), "the limit, where a control word gives none"),
            "hold": (In(1), "start no new frame"),
            "frame": (Out(loader_signature(design)), "to the scheduler"),
            "write": (Out(channel_banks(design).writing), "each piece of a beat, a clock later"),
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
        able = wire(m, frame.free & ~complete & (started | ~self.hold))
        taken = wire(m, llrs.tvalid & able)  # a piece; its beat is let go with the last
        m.d.comb += [
            llrs.tready.eq(able & raster.piece.all()),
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
                complete.eq(llrs.tlast & raster.piece.all()),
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
        size = 8 * design.llr_bytes
        piece = piece_of(llrs.tdata, raster.piece, size * design.piece)
        values = [self._stored(piece.word_select(i, size), raster, i) for i in range(design.piece)]
        values = reg(m, Cat(skewed(design, values, raster.skew)))
        banks = (taken & (raster.part == bank // design.piece) for bank in range(design.lanes))
        m.d.comb += [
            self.write.addresses.eq(reg(m, raster.addresses, name="addresses")),
            self.write.enable.eq(reg(m, Cat(banks), name="banks")),
            self.write.data.eq(values.replicate(design.lanes // design.piece)),
        ]
        return m

    def _stored(self, given: Value, raster: Any, place: int) -> Value:
        """Nothing is known of a bit that was not sent, and a skipped or zero bit is certain."""
        bits = self.widths.llr_bits
        llr = saturate(given.as_signed(), bits).as_unsigned()
        heard = [given[-1]]
        if "sent" in self.marks:
            llr = gate(llr, raster.sent[place])
            heard = [gate(given[-1], raster.sent[place]), ~raster.sent[place]]
        if "known" in self.marks:
            llr = Mux(raster.known[place], 2 ** (bits - 1) - 1, llr)
        return Cat(llr, *heard)[: channel_layout(self.design).size]

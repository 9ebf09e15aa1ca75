"""The loader is the input side. It takes LLRs and control words into a free slot."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..fields import CONTROL, layout, llr_bytes
from ..logic import below, gate, reg, saturate, swap, wire
from ..streams import stream_of
from .frames import FrameFormat, known_mode
from .geometry import Geometry
from .interfaces import ITERATION_BITS, loader_signature
from .memory import channel_banks
from .raster import Raster, sub_beat_of


class Loader(Coded):
    """Writes each frame into a free slot.

    A frame ends at `last`, whatever its length. Its control word may come before or after.

    Parameters:
        codes: for the frame's size, and the width of an LLR
        geometry: the values in a beat, and where each goes in the memory
        frame: which bits are not sent, and which are known
    """

    def __init__(self, codes: Codes, geometry: Geometry, frame: FrameFormat) -> None:
        self.geometry = geometry
        self.value_bits = 8 * llr_bytes(codes.widths)
        masks = ["sent"] if frame.has_unsent else []
        masks += ["known"] if frame.has_known else []
        self.raster = Raster(codes, geometry, frame, geometry.sub_beat, masks)
        banks = channel_banks(codes.widths, geometry, frame)
        self.entry = banks.entry
        llrs = stream_of(data=geometry.beat * self.value_bits, last=1, user=1)
        ports: Ports = {
            "llrs": (In(llrs), "in rows; `user` with `last` marks a wrong length"),
            "control": (In(stream_of(data=layout(CONTROL))), "a word for each frame"),
            "iterations": (In(ITERATION_BITS), "the limit, where a control word gives none"),
            "hold": (In(1), "start no new frame"),
            "frame": (Out(loader_signature(geometry)), "to the scheduler"),
            "write": (Out(banks.writing), "each sub-beat, a clock later"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        llrs = self.llrs
        frame = self.frame
        m.submodules.raster = raster = self.raster
        self.pass_codes(m, raster)
        started = Signal()  # a frame's first beat has come
        complete = Signal()  # and so has its last
        overlong = Signal()  # it has run past the beat that should have been its last
        have_control = Signal()  # its control word has come
        modes = self.geometry.modes
        may_start = ~self.hold & have_control if modes > 1 else ~self.hold  # it has the mode
        able = wire(m, frame.writable & ~complete & (started | may_start))
        taken = wire(m, llrs.valid & able)  # a sub-beat; its beat is let go with the last
        beat_ends = raster.sub_beat.all()
        m.d.comb += [
            llrs.ready.eq(able & beat_ends),
            self.control.ready.eq(~have_control),
            frame.commit.eq(complete & have_control & frame.free),
            frame.loading.eq(started),
            raster.step.eq(taken),
            raster.clear.eq(complete),
        ]
        with m.If(taken):
            m.d.sync += [
                started.eq(1),
                complete.eq(llrs.p.last & beat_ends),
                overlong.eq(overlong | raster.last),
            ]
        with m.If(self.control.valid):
            m.d.sync += have_control.eq(1)
        with m.If(frame.commit):
            m.d.sync += Cat(started, complete, overlong, have_control).eq(0)

        control = reg(m, self.control.p.data, ~have_control)
        is_misfit = llrs.p.user | overlong | ~raster.last
        if modes > 1:  # no length is right for a mode that the core lacks
            is_misfit |= ~below(control.mode, modes)
        bad_length = reg(m, is_misfit, ~complete)
        mode = known_mode(control.mode, modes)
        m.d.comb += [
            raster.mode.eq(mode),
            frame.request.eq(Cat(control.tag, control.soft, control.info_only, bad_length, mode)),
            frame.iterations.eq(Mux(control.iterations, control.iterations, self.iterations)),
        ]
        self._write(m, taken)
        return m

    def _write(self, m: Module, taken: Value) -> None:
        """An overlong frame's extra beats wrap round inside its own slot."""
        geometry = self.geometry
        raster = self.raster
        size = geometry.sub_beat
        lanes = geometry.lane_map.lanes
        place = geometry.locate(self.frame.slot, raster.row, raster.steps)
        given = sub_beat_of(self.llrs.p.data, raster.sub_beat, size * self.value_bits)
        entries = [self._entry(given.word_select(i, self.value_bits), i) for i in range(size)]
        entries = reg(m, Cat(swap(entries, place.order)))
        banks = Cat(taken & (place.banks == bank // size) for bank in range(lanes))
        m.d.comb += [
            self.write.addresses.eq(reg(m, place.addresses, name="addresses")),
            self.write.enable.eq(reg(m, banks, name="banks")),
            self.write.data.eq(Cat(entries).replicate(lanes // size)),
        ]

    def _entry(self, given: Value, place: int) -> Value:
        """Nothing is known of a bit that was not sent, and a skipped or zero bit is certain."""
        raster = self.raster
        bits = self.codes.widths.llr_bits
        llr = saturate(given.as_signed(), bits).as_unsigned()
        decision = [given[-1]]
        if "sent" in raster.masks:
            llr = gate(llr, raster.sent[place])
            decision = [gate(given[-1], raster.sent[place]), ~raster.sent[place]]
        if "known" in raster.masks:
            llr = Mux(raster.known[place], 2 ** (bits - 1) - 1, llr)
        return Cat(llr, *decision)[: self.entry.size]

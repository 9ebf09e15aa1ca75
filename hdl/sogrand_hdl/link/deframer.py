"""The deframer is the stage that stands between a stream of samples and the core."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Ports
from ..codes import choices
from ..design import Design
from ..engine.unloader import QUEUE_DEPTH, status_stream
from ..fields import CONTROL, WORD_BITS, layout
from ..logic import below, record, reg, select, wire
from ..ports.gearbox import byte_keep
from ..ports.stage import Stage
from ..streams import stream_of, transfers
from .leveller import Leveller
from .ring import samples_stream
from .sizes import LinkSizes
from .synchroniser import Synchroniser, start_layout
from .words import LINK, MARKER_FIELDS


class Deframer(Stage):
    """Makes frames of LLRs and control words from the samples, and completes each frame's status.

    Parameters:
        design: the core that it feeds
        sizes: the framing, and the samples in a beat
    """

    def __init__(self, design: Design, sizes: LinkSizes) -> None:
        self.design = design
        self.sizes = sizes
        size = design.beat * design.llr_bytes
        status = status_stream(design.geometry)
        whole = stream_of(**status.members["payload"].shape.members, more=2 * WORD_BITS)
        ports: Ports = {
            "samples": (In(samples_stream(sizes)), "the stream"),
            "llrs_out": (Out(stream_of(data=8 * size, keep=size, last=1)), "the bits sent"),
            "control_out": (Out(stream_of(data=layout(CONTROL))), "before each frame"),
            "status_in": (In(status), "from the core"),
            "status_out": (Out(whole), "the same, once the frame is settled, with `LINK` and more"),
            "soft": (In(1), "for the control words"),
            "info_only": (In(1), "for the control words"),
            "hold": (In(1), "start no new frame"),
            "busy": (Out(1), "a frame has begun, and its status has not left"),
            "marker": (Out(layout(MARKER_FIELDS)), "for the register of that name"),
            "frame_lost": (Out(1), "a frame was disturbed"),
            "lock_lost": (Out(1), "a marker was missed in lock"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.synchroniser = synchroniser = Synchroniser(self.sizes)
        connect(m, flipped(self.samples), synchroniser.samples)
        entry = record(start=start_layout(self.sizes), followed=1, disturbed=1)
        depth = 1 << (self.design.frames_held + 4).bit_length()
        m.submodules.settled = settled = SyncFIFO(width=entry.size, depth=depth)

        frames = synchroniser.frames
        control = self.control_out
        m.d.sync += frames.ready.eq(~self.hold & settled.w_rdy & ~control.valid)
        begins = wire(m, transfers(frames))
        start = reg(m, frames.payload, begins, resets=True)
        unsettled = Signal()
        m.d.sync += [
            control.valid.eq(begins | control.valid & ~control.ready),
            unsettled.eq(begins | unsettled & ~synchroniser.settled),
        ]
        word = control.p.data
        with m.If(begins):
            m.d.sync += [word.soft.eq(self.soft), word.info_only.eq(self.info_only)]
            m.d.sync += word.mode.eq(frames.p.mode)
        m.d.comb += [
            settled.w_en.eq(synchroniser.settled),
            settled.w_data.eq(Cat(start, synchroniser.followed, synchroniser.disturbed)),
            self.marker.level.eq(start.level),
            self.marker.phase.eq(start.phase),
            self.marker.locked.eq(synchroniser.locked),
            self.frame_lost.eq(synchroniser.disturbed),
            self.lock_lost.eq(synchroniser.lock_lost),
            self.busy.eq(Cat(begins, unsettled, settled.r_rdy, self.status_out.valid).any()),
        ]
        self._give_llrs(m, synchroniser, start)
        self._give_status(m, settled, entry(settled.r_data))
        return m

    def _give_llrs(self, m: Module, synchroniser: Synchroniser, start: Any) -> None:
        """A read cannot be called back, so the LLRs wait in a queue."""
        design = self.design
        beat = design.beat
        bits = design.config.widths.llr_bits
        out = self.llrs_out
        m.submodules.leveller = leveller = Leveller(self.sizes, design.config.widths)
        # Frames whose last beats differ must each have their own with them.
        lasts = choices(2 ** ((len(x.sent) - 1) % beat + 1) - 1 for x in design.frame.modes)
        beats = record(llrs=bits * beat, last=1, mode=len(start.mode) * (len(lasts) > 1))
        m.submodules.queue = queue = SyncFIFO(width=beats.size, depth=QUEUE_DEPTH)
        under_way = Synchroniser.latency + Leveller.latency
        m.d.comb += [
            synchroniser.room.eq(below(queue.level, QUEUE_DEPTH - under_way - 1)),
            leveller.level.eq(start.level),
            leveller.mode.eq(start.mode),
            leveller.run.eq(synchroniser.run),
            queue.w_en.eq(leveller.valid),
            queue.w_data.eq(Cat(leveller.llrs, leveller.last, start.mode)),
            queue.r_en.eq(~out.valid | out.ready),
        ]
        queued = beats(queue.r_data)
        llrs = [queued.llrs.word_select(lane, bits) for lane in range(beat)]
        wide = [Cat(x, x[-1].replicate(8 * design.llr_bytes - bits)) for x in llrs]
        keep = Mux(queued.last, select([Const(x, beat) for x in lasts], queued.mode), 2**beat - 1)
        with m.If(queue.r_en):
            m.d.sync += [out.valid.eq(queue.r_rdy), out.p.data.eq(Cat(wide))]
            m.d.sync += out.p.last.eq(queued.last)
            m.d.sync += out.p.keep.eq(byte_keep(keep, 8 * design.llr_bytes))

    def _give_status(self, m: Module, settled: SyncFIFO, frame: Any) -> None:
        given = self.status_in
        out = self.status_out
        joins = wire(m, given.valid & settled.r_rdy & ~out.valid)
        m.d.comb += [given.ready.eq(settled.r_rdy & ~out.valid), settled.r_en.eq(joins)]
        link = Signal(layout(LINK))
        m.d.comb += [link[x.name].eq(frame.start[x.name]) for x in MARKER_FIELDS]
        m.d.comb += [link.followed.eq(frame.followed), link.disturbed.eq(frame.disturbed)]
        # A CRC tells better than the next marker whether the frame was spoilt.
        has_crc = select(choices(x.crc > 0 for x in self.design.frame.modes), frame.start.mode)
        with m.If(joins):
            m.d.sync += [out.valid.eq(1), out.p.data.eq(given.p.data)]
            m.d.sync += out.p.data.ok.eq(given.p.data.ok & (has_crc | ~frame.disturbed))
            m.d.sync += out.p.corrected.eq(given.p.corrected)
            m.d.sync += out.p.more.eq(Cat(link, frame.start.position))
        with m.Elif(out.ready):
            m.d.sync += out.valid.eq(0)

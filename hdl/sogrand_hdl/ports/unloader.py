"""The unloader is the output side.

It gives the oldest frame's results and status, once it is decoded.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.handover import OUTCOME, corrected_shape, unloader_signature
from ..engine.memory import READ_CLOCKS, result_banks
from ..lane.decision import decision_of
from ..logic import delay, gate, record, reg, select, wire
from .axi import axi_stream
from .fields import STATUS, WORD_BITS, layout
from .gearbox import beats_signature
from .queue import Queue
from .raster import Raster, skewed


def results_signature(design: Design) -> wiring.Signature:
    """A CRC's checker also needs to know which values are the message's, and if others are left
    out."""
    members = dict(beats_signature(8 * design.result_bytes, design.beat).members)
    checked = design.config.structure.crc > 0
    more = {"message": Out(design.beat * checked), "info_only": Out(int(checked))}
    return wiring.Signature(members | more)


def status_signature(design: Design) -> wiring.Signature:
    """The count of corrections goes with its status word as far as the counters."""
    members = dict(axi_stream(WORD_BITS).members)
    return wiring.Signature(members | {"corrected": Out(corrected_shape(design))})


class Unloader(Coded):
    """Gives out each decoded frame.

    The status is offered just before the first beat, and neither stream waits for the other.

    The memory is read ahead into a queue. A stall then reaches neither the RAMs nor the registers
    beside them, which would draw those away and slow the clock.
    """

    def __init__(self, design: Design, carried: str) -> None:
        """`carried` is the mark of the bits that the host gets results for."""
        self.carried = carried
        checked = design.config.structure.crc > 0
        self.piece = record(
            results=data.ArrayLayout(1 + design.config.widths.app_bits, design.piece),
            keep=design.piece,
            message=design.piece * checked,
            ends_beat=int(design.pieces > 1),
            last=1,
            soft=1,
            info_only=int(checked),
        )
        ports: Ports = {
            "data": (Out(results_signature(design)), "in rows; `tuser` marks those that are soft"),
            "status": (Out(status_signature(design)), "a word for each frame"),
            "busy": (Out(1), "something of a released frame has yet to leave"),
            "frame": (Out(unloader_signature(design)), "from the scheduler"),
            "read": (
                Out(result_banks(design).reading),
                "a piece a clock, while there is room",
            ),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        frame = self.frame
        raster = self.add(m, "raster", Raster(design, [self.carried, "info"], ends=True))
        queue = self.add(m, "queue", Queue(self.piece.size))
        active = Signal()
        starting = wire(m, frame.done & ~active & ~self.status.tvalid)
        request = reg(m, frame.request, ~active)
        self._status(m, starting)

        last = Mux(request.info_only, raster.last_info, getattr(raster, f"last_{self.carried}"))
        with m.If(starting | queue.room & last):
            m.d.sync += active.eq(starting)
        reading = wire(m, active & queue.room)
        m.d.comb += [
            raster.clear.eq(~active),
            raster.step.eq(queue.room),
            raster.slot.eq(frame.slot),
            frame.release.eq(reading & last),
            self.read.addresses.eq(raster.addresses),
            self.read.enable.eq(reading),
        ]
        assert READ_CLOCKS <= Queue.SLACK
        on_its_way = Signal(READ_CLOCKS)
        m.d.sync += on_its_way.eq(Cat(reading, on_its_way))
        m.d.comb += queue.write.eq(on_its_way[-1])
        m.d.comb += queue.i.eq(self._piece(m, raster, request, last, active))
        self._give(m, queue)
        busy = Cat(on_its_way, queue.valid, self.data.tvalid, self.status.tvalid)
        m.d.comb += self.busy.eq(busy.any())
        return m

    def _piece(
        self, m: Module, raster: Any, request: data.View, last: Value, active: Value
    ) -> data.View:
        """Returns what the memory gives for the raster's step, with all that goes with it."""
        design = self.design

        def late(value: Value, name: str) -> Value:
            return delay(m, value, READ_CLOCKS, name)

        piece = Signal(self.piece)
        wanted = getattr(raster, self.carried) & Mux(request.info_only, raster.info, -1)
        request = late(request, "request")
        m.d.comb += [
            piece.keep.eq(late(wanted, "keep")),
            piece.message.eq(late(raster.info, "message")),
            piece.ends_beat.eq(late(raster.piece.all(), "ends_beat")),
            piece.last.eq(late(last, "last")),
            piece.soft.eq(request.soft),
            piece.info_only.eq(request.info_only),
        ]
        went_back = late(reg(m, self.frame.outcome.went_back, ~active), "went_back")
        part = late(raster.part, "part")
        words = [select(list(self.read.data)[i :: design.piece], part) for i in range(design.piece)]
        words = skewed(design, words, late(raster.skew, "skew"))
        for word, kept, result in zip(words, piece.keep, piece.results, strict=True):
            bit, app = decision_of(design).restored(word, went_back)
            shown = kept & ~request.bad_length
            m.d.comb += result.eq(Cat(bit & shown, gate(app, shown & request.soft)))
        return piece

    def _give(self, m: Module, queue: Any) -> None:
        """Makes beats of the pieces, and leaves out those that have nothing to keep."""
        design = self.design
        out = self.data
        piece = self.piece(queue.o)
        results = [Signal(8 * design.result_bytes, name="result") for _ in piece.results]
        m.d.comb += [x.eq(y.as_signed()) for x, y in zip(results, piece.results, strict=True)]
        m.d.comb += queue.read.eq(~out.tvalid | out.tready)
        with m.If(queue.read):
            any_kept = Cat(piece.keep, out.tkeep[design.piece :]).any()
            m.d.sync += out.tvalid.eq(queue.valid & piece.ends_beat.all() & any_kept)
        with m.If(queue.read & queue.valid):
            # Each piece enters at the top of the beat, and pushes those before it down.
            fields = (
                (out.tdata, Cat(results)),
                (out.tkeep, piece.keep),
                (out.message, piece.message),
            )
            m.d.sync += [beat.eq(Cat(beat[len(new) :], new)) for beat, new in fields]
            m.d.sync += [out.tlast.eq(piece.last), out.tuser.eq(piece.soft)]
            m.d.sync += out.info_only.eq(piece.info_only)

    def _status(self, m: Module, starting: Value) -> None:
        request = self.frame.request
        word = Signal(layout(STATUS))
        outcome = OUTCOME(gate(self.frame.outcome, ~request.bad_length))
        m.d.comb += [word.tag.eq(request.tag), word.bad_length.eq(request.bad_length)]
        m.d.comb += [word.ok.eq(outcome.ok), word.confidence.eq(outcome.figure)]
        m.d.comb += word.cut_short.eq(outcome.cut_short)
        with m.If(starting):
            m.d.sync += [self.status.tvalid.eq(1), self.status.tdata.eq(word)]
            m.d.sync += self.status.corrected.eq(gate(self.frame.corrected, ~request.bad_length))
        with m.Elif(self.status.tready):
            m.d.sync += self.status.tvalid.eq(0)

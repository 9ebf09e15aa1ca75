"""The unloader is the output side.

It gives the oldest frame's results and status, once it is decoded.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.handover import OUTCOME, corrected_shape, unloader_signature
from ..engine.memory import READ_CLOCKS, result_banks
from ..lane.decision import decision_of
from ..logic import delay, gate, reg, select, wire
from .axi import axi_stream
from .fields import STATUS, WORD_BITS, layout
from .gearbox import beats_signature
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

    A stall stops the whole pipeline, the memory's read port too, so it needs no skid buffer.
    """

    def __init__(self, design: Design, carried: str) -> None:
        """`carried` is the mark of the bits that the host gets results for."""
        self.carried = carried
        ports: Ports = {
            "data": (Out(results_signature(design)), "in rows; `tuser` marks those that are soft"),
            "status": (Out(status_signature(design)), "a word for each frame"),
            "busy": (Out(1), "something of a released frame has yet to leave"),
            "frame": (Out(unloader_signature(design)), "from the scheduler"),
            "read": (
                Out(result_banks(design).reading),
                "a piece in each clock that is not stalled",
            ),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        frame = self.frame
        out = self.data
        raster = self.add(m, "raster", Raster(design, [self.carried, "info"], ends=True))
        active = Signal()
        moving = wire(m, ~out.tvalid | out.tready)
        starting = wire(m, frame.done & ~active & ~self.status.tvalid)
        request = reg(m, frame.request, ~active)
        self._status(m, starting)

        last = Mux(request.info_only, raster.last_info, getattr(raster, f"last_{self.carried}"))
        with m.If(starting | moving & last):
            m.d.sync += active.eq(starting)
        m.d.comb += [
            raster.clear.eq(~active),
            raster.step.eq(moving),
            raster.slot.eq(frame.slot),
            frame.release.eq(active & moving & last),
            self.read.addresses.eq(raster.addresses),
            self.read.enable.eq(active & moving),
            self.read.stall.eq(~moving),
        ]

        # These keep level with the memory's values.
        wanted = getattr(raster, self.carried) & Mux(request.info_only, raster.info, -1)
        keep = delay(m, wanted, READ_CLOCKS, "keep", moving)[: design.piece]
        message = delay(m, raster.info, READ_CLOCKS, "message", moving)
        piece = delay(m, raster.piece, READ_CLOCKS, "piece", moving)
        last = delay(m, last, READ_CLOCKS, "last", moving)
        part = delay(m, raster.part, READ_CLOCKS, "part", moving)
        request = delay(m, request, READ_CLOCKS, "request", moving)
        went_back = reg(m, frame.outcome.went_back, ~active)
        went_back = delay(m, went_back, READ_CLOCKS, enable=moving)
        decision = decision_of(design)
        valid = Signal(READ_CLOCKS)
        results = []
        words = [select(list(self.read.data)[i :: design.piece], part) for i in range(design.piece)]
        words = skewed(design, words, delay(m, raster.skew, READ_CLOCKS, "skew", moving))
        for i, (word, kept) in enumerate(zip(words, keep, strict=True)):
            bit, app = decision.restored(word, went_back)
            shown = kept & ~request.bad_length
            results.append(Signal(8 * design.result_bytes, name=f"result{i}"))
            m.d.comb += results[-1][0].eq(bit & shown)
            m.d.comb += results[-1][1:].eq(gate(app.as_signed(), shown & request.soft))
        with m.If(moving):
            any_kept = Cat(keep, out.tkeep[design.piece :]).any()
            m.d.sync += valid.eq(Cat(active, valid))
            m.d.sync += out.tvalid.eq(valid[-1] & piece.all() & any_kept)
        with m.If(moving & valid[-1]):
            # Each piece enters at the top of the beat, and pushes those before it down.
            for beat, new in ((out.tdata, Cat(results)), (out.tkeep, keep), (out.message, message)):
                m.d.sync += beat.eq(Cat(beat[len(new) :], new))
            m.d.sync += [out.tlast.eq(last), out.tuser.eq(request.soft)]
            m.d.sync += out.info_only.eq(request.info_only)
        m.d.comb += self.busy.eq(valid.any() | out.tvalid | self.status.tvalid)
        return m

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

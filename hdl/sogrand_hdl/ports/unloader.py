"""The output side: the oldest frame's results and status, once it is decoded."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..codes import Coded
from ..design import Design
from ..engine.handover import OUTCOME, unloader_signature
from ..engine.memory import READ_CLOCKS, result_banks
from ..logic import gate, reg, select, wire
from .axi import axi_stream
from .fields import STATUS, WORD_BITS, layout
from .gearbox import beats_signature
from .raster import Raster


def results_signature(design: Design) -> wiring.Signature:
    return axi_stream(8 * design.beat * design.result_bytes, last=True, keep=True)


class Unloader(Coded):
    """The status is offered just before the first beat, and neither stream waits for the other.

    A stall stops the whole pipeline, the memory's read port too, so it needs no skid buffer.
    """

    def __init__(self, design: Design) -> None:
        to_packer = beats_signature(8 * design.result_bytes, design.beat)
        super().__init__(design, {
            "data": (Out(to_packer if design.packed else results_signature(design)), "the results"),
            "status": (Out(axi_stream(WORD_BITS, last=design.packed)), "a word for each frame"),
            "busy": (Out(1), "something of a released frame has yet to leave"),
            "frame": (Out(unloader_signature(design)), "from the scheduler"),
            "read": (Out(result_banks(design).reading), "a beat in each clock that is not stalled"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, frame, out = self.design, self.frame, self.data
        every = "sent" if design.packed else "real"
        raster = self.add(m, "raster", Raster(design, [every, "info"], ends=True))
        active = Signal()
        moving = wire(m, ~out.tvalid | out.tready)
        starting = wire(m, frame.done & ~active & ~self.status.tvalid)
        request = reg(m, frame.request, ~active)
        self._status(m, starting)

        last = Mux(request.info_only, raster.last_info, getattr(raster, f"last_{every}"))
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

        def follow(value: Value, name: str) -> Value:
            """Keep a value level with the memory's."""
            for clock in range(1, READ_CLOCKS + 1):
                value = reg(m, value, moving, f"{name}_late{clock}")
            return value

        keep = follow(getattr(raster, every) & Mux(request.info_only, raster.info, -1), "keep")[
            : design.beat
        ]
        last, part = follow(last, "last"), follow(raster.part, "part")
        request = follow(request, "request")
        valid = Signal(READ_CLOCKS)
        results = []
        for i, kept in enumerate(keep):
            word = select(list(self.read.data)[i :: design.beat], part)
            bit, app = (word[0], word[1:]) if design.kind == "block" else (word[-1], word)
            shown = kept & ~request.bad_length
            results.append(Signal(8 * design.result_bytes, name=f"result{i}"))
            m.d.comb += results[-1][0].eq(bit & shown)
            m.d.comb += results[-1][1:].eq(gate(app.as_signed(), shown & request.soft))
        with m.If(moving):
            m.d.sync += [valid.eq(Cat(active, valid)), out.tvalid.eq(valid[-1] & keep.any())]
        with m.If(moving & valid[-1]):
            m.d.sync += [out.tdata.eq(Cat(results)), out.tlast.eq(last)]
            m.d.sync += out.tkeep.eq(Cat(x.replicate(len(out.tkeep) // len(keep)) for x in keep))
            m.d.sync += [out.tuser.eq(request.soft)] if design.packed else []
        m.d.comb += self.busy.eq(valid.any() | out.tvalid | self.status.tvalid)
        return m

    def _status(self, m: Module, starting: Value) -> None:
        request, word = self.frame.request, Signal(layout(STATUS), name="word")
        outcome = OUTCOME(gate(self.frame.outcome, ~request.bad_length))
        m.d.comb += [word.tag.eq(request.tag), word.bad_length.eq(request.bad_length)]
        m.d.comb += [word.ok.eq(outcome.ok), word.confidence.eq(outcome.figure)]
        m.d.comb += [self.status.tlast.eq(1)] if self.design.packed else []
        with m.If(starting):
            m.d.sync += [self.status.tvalid.eq(1), self.status.tdata.eq(word)]
        with m.Elif(self.status.tready):
            m.d.sync += self.status.tvalid.eq(0)

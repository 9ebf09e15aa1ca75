"""The output side: the oldest frame's results and status, once it is decoded."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..codes import Coded
from ..design import Design
from ..engine.handover import OUTCOME, unloader_signature
from ..engine.memory import READ_CLOCKS, result_banks
from ..logic import gate, highest_one, reg, select, wire
from .axi import axi_stream
from .fields import STATUS, WORD_BITS, layout
from .raster import Raster, column_of


def results_signature(design: Design) -> wiring.Signature:
    return axi_stream(8 * design.beat * design.result_bytes, last=True, keep=True)


class Unloader(Coded):
    """The status is offered just before the first beat, and neither stream waits for the other.

    A stall stops the whole pipeline, the memory's read port too, so it needs no skid buffer.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, {
            "data": (Out(results_signature(design)), "the core's stream of results"),
            "status": (Out(axi_stream(WORD_BITS)), "the core's stream of status words"),
            "busy": (Out(1), "something of a released frame has yet to leave"),
            "frame": (Out(unloader_signature(design)), "from the scheduler"),
            "read": (Out(result_banks(design).reading), "a beat in each clock that is not stalled"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, frame, out = self.design, self.frame, self.data
        raster = self.add(m, "raster", Raster(design))
        active = Signal()
        moving = wire(m, ~out.tvalid | out.tready)
        begin = frame.done & ~active & ~self.status.tvalid
        request = reg(m, frame.request, ~active)
        self._status(m, begin)

        info, last_info = self._info(m, raster)
        last = raster.last | request.info_only & last_info
        with m.If(begin | moving & last):
            m.d.sync += active.eq(begin)
        m.d.comb += [
            raster.clear.eq(~active),
            raster.step.eq(moving),
            frame.release.eq(active & moving & last),
            raster.slot.eq(frame.slot),
            self.read.addresses.eq(raster.addresses),
            self.read.enable.eq(active & moving),
            self.read.stall.eq(~moving),
        ]

        def follow(value: Value, name: str) -> Value:
            """Keep a value level with the memory's."""
            for clock in range(1, READ_CLOCKS + 1):
                value = reg(m, value, moving, f"{name}_late{clock}")
            return value

        real = Cat(column_of(design, raster.beat, i) < self.code(0).n for i in range(design.beat))
        keep = follow(Mux(request.info_only, info & real, real), "keep")
        last, part = follow(last, "last"), follow(raster.part, "part")
        request = follow(request, "request")
        valid = Signal(READ_CLOCKS)
        results = []
        for i, kept in enumerate(keep):
            word = select(list(self.read.data)[i :: design.beat], part)
            bit, app = (word[0], word[1:]) if design.kind == "block" else (word[-1], word)
            shown = kept & ~request.bad_length
            result = Signal(8 * design.result_bytes, name=f"result{i}")
            m.d.comb += [
                result[0].eq(bit & shown),
                result[1:].eq(gate(app.as_signed(), shown & request.soft)),
            ]
            results.append(result)
        with m.If(moving):
            m.d.sync += [
                valid.eq(Cat(active, valid)),
                out.tvalid.eq(valid[-1] & (keep.any() | last)),
            ]
        with m.If(moving & valid[-1]):
            m.d.sync += [out.tdata.eq(Cat(results)), out.tlast.eq(last)]
            m.d.sync += out.tkeep.eq(Cat(bit.replicate(design.result_bytes) for bit in keep))
        m.d.comb += self.busy.eq(valid.any() | out.tvalid | self.status.tvalid)
        return m

    def _status(self, m: Module, begin: Value) -> None:
        request, word = self.frame.request, Signal(layout(STATUS))
        outcome = OUTCOME(gate(self.frame.outcome, ~request.bad_length))
        m.d.comb += [word.tag.eq(request.tag), word.bad_length.eq(request.bad_length)]
        m.d.comb += [word.ok.eq(outcome.ok), word.confidence.eq(outcome.figure)]
        with m.If(begin):
            m.d.sync += [self.status.tvalid.eq(1), self.status.tdata.eq(word)]
        with m.Elif(self.status.tready):
            m.d.sync += self.status.tvalid.eq(0)

    def _info(self, m: Module, raster: Any) -> tuple[Value, Value]:
        """Which places of this beat carry information, and whether it is the last with any."""
        design, low = self.design, self.design.beat.bit_length() - 1
        if design.kind == "gldpc":
            n, positions = design.capacity.n, design.config.structure.info_positions
            rows = [sum(1 << int(p % n) for p in positions if p // n == row) for row in range(n)]
            columns = select([Const(row, n) for row in rows], raster.row)
            last_row, last_column = (Const(int(x)) for x in divmod(positions[-1], n))
        else:
            info_rows = Const(1) if design.kind == "block" else self.code(1).info
            columns = gate(self.code(0).info, select(list(info_rows), raster.row))
            last_row = self.settled(m, highest_one(info_rows), "last_info_row")
            last_column = self.settled(m, highest_one(self.code(0).info), "last_info_column")
        beats = [columns[i : i + design.beat] for i in range(0, len(columns), design.beat)]
        last = (raster.row == last_row) & (raster.beat == last_column >> low)
        return select(beats, raster.beat), last

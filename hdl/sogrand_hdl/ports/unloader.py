"""The output side: the oldest frame's results and status, once it is decoded."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..engine.engine import port_rams, result_bits
from ..engine.memory import READ_CLOCKS, address_layout
from ..logic import gate, highest_one, reg, select
from .fields import STATUS, WORD_BITS, axi_stream, layout
from .loader import REQUEST
from .raster import Raster

OUTCOME = data.StructLayout({"ok": 1, "figure": 16})  # half-iterations, or a block's confidence


def results_signature(design: Design) -> wiring.Signature:
    return axi_stream(design.beat * design.result_lane_bits, last=True, keep=True)


def unloader_signature(design: Design) -> wiring.Signature:
    return wiring.Signature({
        "done": In(1),
        "slot": In(range(design.slots)),
        "request": In(REQUEST),
        "outcome": In(OUTCOME),
        "release": Out(1),
    })  # fmt: skip


class Unloader(Coded):
    """The status is offered just before the first beat, and neither stream waits for the other.

    A stall stops the whole pipeline, the memory's read port too, so it needs no skid buffer.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, {
            "data": Out(results_signature(design)),
            "status": Out(axi_stream(WORD_BITS)),
            "busy": Out(1),
            "frame": Out(unloader_signature(design)),
            "read_addresses": Out(data.ArrayLayout(address_layout(design), port_rams(design))),
            "read_enable": Out(1),
            "read_data": In(data.ArrayLayout(result_bits(design), design.lanes)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, frame, out = self.design, self.frame, self.data
        raster = self.add(m, "raster", Raster(design))
        active, moving = Signal(), ~out.tvalid | out.tready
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
            self.read_addresses.eq(raster.addresses(frame.slot, port_rams(design))),
            self.read_enable.eq(moving),
        ]

        def follow(value: Value) -> Value:
            """Keep a value level with the memory's."""
            for _ in range(READ_CLOCKS):
                value = reg(m, value, moving, "following")
            return value

        real = Cat(raster.column(i) < self.code(0).n for i in range(design.beat))
        keep = follow(Mux(request.info_only, info & real, real))
        last, part, request = follow(last), follow(raster.part), follow(request)
        valid = Signal(READ_CLOCKS)
        lanes = []
        for i, kept in enumerate(keep):
            word = select(list(self.read_data)[i :: design.beat], part)
            bit, app = (word[0], word[1:]) if design.kind == "block" else (word[-1], word)
            shown = kept & ~request.bad_length
            lane = Signal(design.result_lane_bits, name=f"lane{i}")
            m.d.comb += [
                lane[0].eq(bit & shown),
                lane[1:].eq(gate(app.as_signed(), shown & request.soft)),
            ]
            lanes.append(lane)
        with m.If(moving):
            m.d.sync += [
                valid.eq(Cat(active, valid)),
                out.tvalid.eq(valid[-1] & (keep.any() | last)),
            ]
        with m.If(moving & valid[-1]):
            m.d.sync += [out.tdata.eq(Cat(lanes)), out.tlast.eq(last)]
            m.d.sync += out.tkeep.eq(
                Cat(bit.replicate(design.result_lane_bits // 8) for bit in keep)
            )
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

    def _info(self, m: Module, raster: Raster) -> tuple[Value, Value]:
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
            last_row, last_column = (reg(m, highest_one(x)) for x in (info_rows, self.code(0).info))
        beats = [columns[i : i + design.beat] for i in range(0, len(columns), design.beat)]
        last = (raster.row == last_row) & (raster.beat == last_column >> low)
        return select(beats, raster.beat), last

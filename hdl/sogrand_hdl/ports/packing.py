"""These blocks stand between packed streams and the rows that the core works on."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Block, Ports
from ..codes import Coded, code_source
from ..design import Design
from ..logic import wire
from .axi import axi_stream, forward
from .gearbox import Compactor, Expander, beats_signature, byte_keep
from .raster import Raster
from .skid import SkidBuffer


class Unpacker(Coded):
    """Lays a frame's LLRs out in rows, as the loader takes them."""

    def __init__(self, design: Design) -> None:
        self.granule = code_source(design).granule("sent")
        self.expander = Expander(8 * design.llr_bytes * self.granule, design.beat // self.granule)
        members = self.expander.signature.members
        ports: Ports = {
            name: (members[name], self.expander.meanings[name])
            for name in ("i", "o", "hold", "busy")
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        expander = self.add(m, "expander", self.expander)
        raster = self.add(m, "raster", Raster(self.design, ["sent"], addresses=False))
        connect(m, flipped(self.i), expander.i)
        connect(m, expander.o, flipped(self.o))
        m.d.comb += [
            raster.step.eq(expander.pattern.step),
            raster.clear.eq(expander.pattern.clear),
            expander.pattern.wanted.eq(raster.sent[:: self.granule]),
            expander.pattern.last.eq(raster.last),
            expander.hold.eq(self.hold),
            self.busy.eq(expander.busy),
        ]
        return m


class Packer(Block):
    """Closes up a frame's results, and cuts each to its decided bit unless `tuser` says soft."""

    latency = SkidBuffer.latency + Compactor.latency + 1

    def __init__(self, design: Design) -> None:
        self.width = 8 * design.result_bytes
        self.beat = design.beat
        self.granule = code_source(design).granule("sent", "payload")
        ports: Ports = {
            "i": (In(beats_signature(self.width, self.beat)), "from the unloader"),
            "o": (Out(axi_stream(self.width * self.beat, last=True, keep=True)), "dense"),
            "busy": (Out(1), "a result is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = self.granule
        compactor = self.add(m, "compactor", Compactor(self.width * size, self.beat // size))
        o = self.o
        # So that a stall need not reach the unloader within the clock.
        buffer = self.add(m, "buffer", SkidBuffer(beats_signature(self.width, self.beat)))
        connect(m, flipped(self.i), buffer.i)
        forward(m, buffer.o, compactor.i, tkeep=buffer.o.tkeep[::size])
        dense = compactor.o
        part = Signal(range(self.width))  # of the beat that hard results are filling
        m.d.comb += dense.tready.eq(~o.tvalid | o.tready)
        taken = wire(m, dense.tvalid & dense.tready)
        complete = dense.tuser | dense.tlast | part.all()
        with m.If(dense.tready):
            m.d.sync += o.tvalid.eq(dense.tvalid & complete)
        with m.If(taken):
            m.d.sync += [part.eq(Mux(complete, 0, part + 1)), o.tlast.eq(dense.tlast)]
        with m.If(taken & dense.tuser):
            m.d.sync += o.tdata.eq(dense.tdata)
            m.d.sync += o.tkeep.eq(byte_keep(dense.tkeep, self.width * size))
        with m.Elif(taken):
            with m.If(part == 0):
                m.d.sync += [o.tdata.eq(0), o.tkeep.eq(0)]
            for bit in range(len(o.tdata)):
                number, place = divmod(bit, self.beat)
                with m.If(part == number):
                    m.d.sync += o.tdata[bit].eq(dense.tdata[place * self.width])
                    if bit % 8 == 0:
                        m.d.sync += o.tkeep[bit // 8].eq(dense.tkeep[place // size])
        m.d.comb += self.busy.eq(buffer.o.tvalid | compactor.busy | o.tvalid)
        return m

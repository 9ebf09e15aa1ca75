"""These stages stand between the form of the core's ports and the rows that an engine works on."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.structure import Structure

from ..block import Ports
from ..codes import Coded, Codes
from ..engine.frames import FrameFormat, known_mode
from ..engine.geometry import Geometry
from ..engine.raster import Raster
from ..fields import CONTROL, layout, llr_bytes
from ..logic import wire
from ..masks import mask_in_beats
from ..skid import SkidBuffer
from ..streams import forward, stream_of, transfers, values_stream
from .gearbox import Compactor, Expander, byte_keep
from .stage import Stage


def _result_ports(width: int, beat: int, meaning: str) -> Ports:
    on_the_port = stream_of(data=width * beat, keep=width * beat // 8, last=1)
    return {
        "results_in": (In(values_stream(width, beat)), "in rows, with a `keep` for each value"),
        "results_out": (Out(on_the_port), meaning),
    }


class ByteKeep(Stage):
    """Gives the results a `keep` bit for each byte, as AXI4-Stream has it.

    Parameters:
        width: the bits that a result takes up
        beat: the results in a beat
    """

    resets = False

    def __init__(self, width: int, beat: int) -> None:
        self.width = width
        super().__init__(_result_ports(width, beat, "the same"))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        keep = byte_keep(self.results_in.p.keep, self.width)
        forward(m, self.results_in, self.results_out, keep=keep)
        return m


def _waits(structure: Structure, beat: int) -> int:
    """Counts the beats after the last input word, and those that the first output waits for."""
    sent_so_far = np.cumsum(mask_in_beats(structure, "sent", beat).sum(axis=1))
    last_word = (sent_so_far[-1] - 1) // beat * beat
    return int((sent_so_far > last_word).sum() + (sent_so_far < beat).sum())


class Unpacker(Stage, Coded):
    """Lays a frame's LLRs out in rows, as the loader takes them. Model: `Packed.llr_beats`.

    Parameters:
        codes: for the frame's size, and the width of an LLR
        geometry: the values in a beat
        frame: which bits are sent
    """

    def __init__(self, codes: Codes, geometry: Geometry, frame: FrameFormat) -> None:
        beat = geometry.beat
        self.granule = frame.granule(beat, "sent")
        self.expander = Expander(8 * llr_bytes(codes.widths) * self.granule, beat // self.granule)
        self.raster = Raster(codes, geometry, frame, beat, ["sent"])
        waits = beat  # at most, whatever code is loaded
        if not codes.programmable:
            waits = max(_waits(structure, beat) for structure in frame.modes)
        self.latency = (Expander.latency + waits) * geometry.sub_beats
        names = {"llrs_in": "i", "llrs_out": "o", "hold": "hold", "busy": "busy"}
        ports = {ours: self.expander.port(its) for ours, its in names.items()}
        self.modes = geometry.modes
        if self.modes > 1:
            control = stream_of(data=layout(CONTROL))
            ports["control_in"] = (In(control), "each frame waits for its own, which has its mode")
            ports["control_out"] = (Out(control), "the same")
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.expander = expander = self.expander
        m.submodules.raster = raster = self.raster
        self.pass_codes(m, raster)
        connect(m, flipped(self.llrs_in), expander.i)
        connect(m, expander.o, flipped(self.llrs_out))
        m.d.comb += [
            raster.step.eq(expander.pattern.step),
            raster.clear.eq(expander.pattern.clear),
            expander.pattern.wanted.eq(raster.sent[:: self.granule]),
            expander.pattern.last.eq(raster.last),
            expander.hold.eq(self.hold | self._awaits_mode(m) if self.modes > 1 else self.hold),
            self.busy.eq(expander.busy),
        ]
        return m

    def _awaits_mode(self, m: Module) -> Value:
        """Lets a control word by for each frame, and gives the raster its mode."""
        i = self.control_in
        o = self.control_out
        raster = self.raster
        awaits = Signal(init=1)
        m.d.comb += [o.valid.eq(i.valid & awaits), i.ready.eq(o.ready & awaits)]
        m.d.comb += o.payload.eq(i.payload)
        with m.If(transfers(i)):
            m.d.sync += [awaits.eq(0), raster.mode.eq(known_mode(i.p.data.mode, self.modes))]
        with m.If(raster.step & raster.last & ~raster.clear):
            m.d.sync += awaits.eq(1)
        return awaits


class Packer(Stage):
    """Closes up a frame's results, and cuts each to its decided bit unless `user` says soft.

    Model: `Packed.result_beats`.

    Parameters:
        width: the bits that a soft result takes up
        beat: the results in a beat
        granule: so many neighbours are always kept or dropped together
    """

    latency = SkidBuffer.latency + Compactor.latency + 1

    def __init__(self, width: int, beat: int, granule: int) -> None:
        self.width = width
        self.beat = beat
        self.granule = granule
        busy = (Out(1), "a result is inside")
        super().__init__(_result_ports(width, beat, "with no holes") | {"busy": busy})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size = self.granule
        o = self.results_out
        m.submodules.compactor = compactor = Compactor(self.width * size, self.beat // size)
        # So that a stall need not reach the unloader within the clock.
        m.submodules.buffer = buffer = SkidBuffer(values_stream(self.width, self.beat))
        connect(m, flipped(self.results_in), buffer.i)
        forward(m, buffer.o, compactor.i, keep=buffer.o.p.keep[::size])
        dense = compactor.o
        soft = dense.p.user
        part = Signal(range(self.width))  # of the beat that hard results are filling
        m.d.comb += dense.ready.eq(~o.valid | o.ready)
        taken = wire(m, transfers(dense))
        complete = soft | dense.p.last | part.all()
        with m.If(dense.ready):
            m.d.sync += o.valid.eq(dense.valid & complete)
        with m.If(taken):
            m.d.sync += [part.eq(Mux(complete, 0, part + 1)), o.p.last.eq(dense.p.last)]
        with m.If(taken & soft):
            m.d.sync += o.p.data.eq(dense.p.data)
            m.d.sync += o.p.keep.eq(byte_keep(dense.p.keep, self.width * size))
        with m.Elif(taken):
            with m.If(part == 0):
                m.d.sync += [o.p.data.eq(0), o.p.keep.eq(0)]
            for bit in range(len(o.p.data)):
                number, place = divmod(bit, self.beat)
                with m.If(part == number):
                    m.d.sync += o.p.data[bit].eq(dense.p.data[place * self.width])
                    if bit % 8 == 0:
                        m.d.sync += o.p.keep[bit // 8].eq(dense.p.keep[place // size])
        m.d.comb += self.busy.eq(buffer.o.valid | compactor.busy | o.valid)
        return m

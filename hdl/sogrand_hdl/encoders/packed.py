"""The packed encoder puts the streaming one between streams of bytes without holes."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from ..block import Block, Ports
from ..logic import reg, wire
from ..ports.axi import axi_stream, forward, join
from ..ports.crc import CrcAppender
from ..ports.gearbox import Compactor, Expander
from ..walk import Marks, Walk, marked
from .rows import message
from .streaming import StreamingEncoder


class PackedEncoder(Block):
    """Encodes a byte a beat: the payload in, and the bits to send out, with the first in bit 0.

    A frame ends at TLAST. If that comes early or late, the frame that goes out has its usual
    length, and `tuser` is high with its TLAST.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        ports: Ports = {
            "s_axis_info": (In(axi_stream(8, last=True)), "the payload"),
            "m_axis_code": (Out(axi_stream(8, last=True, user=True)), "the frame"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        structure = self.structure
        source, out = (join(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        expander = self.add(m, "expander", Expander(1, 8))
        rows = self.add(m, "rows", StreamingEncoder(structure))
        compactor = self.add(m, "compactor", Compactor(1, 8))
        if structure.crc:
            appender = self.add(m, "crc_appender", CrcAppender(structure))
            forward(m, source, appender.i)
            source = appender.o
        forward(m, source, expander.i)
        forward(m, compactor.o, out, tuser=compactor.o.tuser & compactor.o.tlast)

        pattern = expander.pattern
        walk, marks = _walk(m, message(structure), "message")
        m.d.comb += [
            walk.step.eq(pattern.step),
            walk.clear.eq(pattern.clear),
            pattern.wanted.eq(walk.part(marks.columns)),
            pattern.last.eq(walk.last),
        ]
        bad_length = self._gather(m, expander.o, rows.s_axis_info)

        row = rows.m_axis_code
        walk, marks = _walk(m, marked(structure, "sent"), "frame")
        sent = wire(m, walk.part(marks.columns))
        m.d.comb += [
            walk.step.eq(row.tvalid & compactor.i.tready),
            walk.clear.eq(walk.step & walk.last),
            compactor.i.tdata.eq(walk.part(row.tdata)),
            compactor.i.tkeep.eq(sent),
            compactor.i.tlast.eq(walk.at_end(marks)),
            compactor.i.tuser.eq(bad_length),
            compactor.i.tvalid.eq(row.tvalid & sent.any()),
            row.tready.eq(walk.step & walk.row_end),
        ]
        return m

    def _gather(self, m: Module, source: Any, row: Any) -> Value:
        """Gathers bytes into rows. Returns whether the last frame completed had a wrong length."""
        count = len(row.tdata) // 8
        byte = Signal(range(count))
        m.d.comb += source.tready.eq(~row.tvalid)
        with m.If(row.tready):
            m.d.sync += row.tvalid.eq(0)
        with m.If(source.tvalid & source.tready):
            m.d.sync += [row.tdata.eq(Cat(row.tdata[8:], source.tdata)), byte.eq(byte + 1)]
            with m.If(byte == count - 1):
                m.d.sync += [byte.eq(0), row.tvalid.eq(1)]
        wrong = reg(m, source.tuser, source.tvalid & source.tready)
        bad_length = Signal()
        with m.If(row.tvalid & row.tready):
            m.d.sync += bad_length.eq(wrong)
        return bad_length


def _walk(m: Module, flags: Flags, name: str) -> tuple[Walk, Marks]:
    """Walks over [rows, columns] flags a byte at a time."""
    walk = Walk(m, name, flags.shape, 8)
    return walk, Marks.of(flags, walk.row)

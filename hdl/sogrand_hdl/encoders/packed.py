"""The packed encoder puts the streaming one between streams of bytes without holes."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.crc import CRCS
from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from ..block import Block, Ports
from ..logic import reg, wire
from ..masks import RowMask, mask_of
from ..ports.axi import as_stream, axi_stream, inner_stream
from ..ports.crc import CrcAppender
from ..ports.gearbox import Compactor, Expander
from ..scan import RasterScan
from ..streams import forward, transfers
from .rows import message
from .streaming import StreamingEncoder


class PackedEncoder(Block):
    """Encodes a byte a beat: the payload in, and the bits to send out, with the first in bit 0.

    A frame ends at TLAST. If that comes early or late, the frame that goes out has its usual
    length, and `tuser` is high with its TLAST.

    Parameters:
        structure: the product code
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
        source, out = (inner_stream(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        m.submodules.expander = expander = Expander(1, 8)
        m.submodules.rows = rows = StreamingEncoder(structure)
        m.submodules.compactor = compactor = Compactor(1, 8)
        if structure.crc:
            m.submodules.crc_appender = appender = CrcAppender(CRCS[structure.crc], structure.k)
            forward(m, source, appender.i)
            source = appender.o
        forward(m, source, expander.i)
        forward(m, compactor.o, out, user=compactor.o.p.user & compactor.o.p.last)

        pattern = expander.pattern
        scan, mask = _scan(m, message(structure), "message")
        m.d.comb += [
            scan.step.eq(pattern.step),
            scan.clear.eq(pattern.clear),
            pattern.wanted.eq(scan.part(mask.columns)),
            pattern.last.eq(scan.last),
        ]
        info_rows = as_stream(m, rows.s_axis_info, "info_rows", axi_sends=False)
        bad_length = self._gather(m, expander.o, info_rows)

        row = as_stream(m, rows.m_axis_code, "code_rows", axi_sends=True)
        scan, mask = _scan(m, mask_of(structure, "sent"), "frame")
        sent = wire(m, scan.part(mask.columns))
        m.d.comb += [
            scan.step.eq(row.valid & compactor.i.ready),
            scan.clear.eq(scan.step & scan.last),
            compactor.i.p.data.eq(scan.part(row.p.data)),
            compactor.i.p.keep.eq(sent),
            compactor.i.p.last.eq(scan.at_end(mask)),
            compactor.i.p.user.eq(bad_length),
            compactor.i.valid.eq(row.valid & sent.any()),
            row.ready.eq(scan.step & scan.row_end),
        ]
        return m

    def _gather(self, m: Module, source: Any, row: Any) -> Value:
        """Gathers bytes into rows. Returns whether the last frame completed had a wrong length."""
        count = len(row.p.data) // 8
        byte = Signal(range(count))
        m.d.comb += source.ready.eq(~row.valid)
        with m.If(row.ready):
            m.d.sync += row.valid.eq(0)
        with m.If(transfers(source)):
            m.d.sync += [row.p.data.eq(Cat(row.p.data[8:], source.p.data)), byte.eq(byte + 1)]
            with m.If(byte == count - 1):
                m.d.sync += [byte.eq(0), row.valid.eq(1)]
        wrong = reg(m, source.p.user, transfers(source))
        bad_length = Signal()
        with m.If(transfers(row)):
            m.d.sync += bad_length.eq(wrong)
        return bad_length


def _scan(m: Module, flags: Flags, name: str) -> tuple[RasterScan, RowMask]:
    """Scans [rows, columns] flags a byte at a time."""
    scan = RasterScan(m, name, flags.shape, 8)
    return scan, RowMask.of(flags, scan.row)

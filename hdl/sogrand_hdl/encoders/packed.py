"""The streaming encoder, between streams of bytes without holes."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from ..block import Block
from ..logic import reg, select, wire
from ..ports.axi import axi_stream, join
from ..ports.gearbox import Compactor, Expander
from .rows import payload
from .streaming import StreamingEncoder


class PackedEncoder(Block):
    """A byte a beat: the payload in, and the bits to send out, with the first in bit 0.

    A frame ends at TLAST. If that comes early or late, the frame that goes out has its usual
    length, and `tuser` is high with its TLAST.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        super().__init__({
            "s_axis_info": (In(axi_stream(8, last=True)), "the payload"),
            "m_axis_code": (Out(axi_stream(8, last=True, user=True)), "the frame"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        structure = self.structure
        source, out = (join(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        expander = self.add(m, "expander", Expander(1, 8))
        rows = self.add(m, "rows", StreamingEncoder(structure))
        compactor = self.add(m, "compactor", Compactor(1, 8))
        for name in ("tdata", "tlast", "tvalid"):
            m.d.comb += getattr(expander.i, name).eq(getattr(source, name))
            m.d.comb += getattr(out, name).eq(getattr(compactor.o, name))
        m.d.comb += [source.tready.eq(expander.i.tready), compactor.o.tready.eq(out.tready)]
        m.d.comb += out.tuser.eq(compactor.o.tuser & compactor.o.tlast)

        pattern = expander.pattern
        walk = _Walk(m, payload(structure), pattern.step, pattern.clear, "payload")
        m.d.comb += [pattern.wanted.eq(walk.mask), pattern.last.eq(walk.last)]
        bad_length = self._gather(m, expander.o, rows.s_axis_info)

        row, sent = rows.m_axis_code, np.isin(np.arange(structure.n), structure.sent)
        taken = wire(m, row.tvalid & compactor.i.tready)
        walk = _Walk(m, sent.reshape(structure.shape), taken, Const(0), "frame")
        m.d.comb += [
            compactor.i.tdata.eq(
                select([row.tdata[i : i + 8] for i in range(0, len(row.tdata), 8)], walk.byte)
            ),
            compactor.i.tkeep.eq(walk.mask),
            compactor.i.tlast.eq(walk.last_marked),
            compactor.i.tuser.eq(bad_length),
            compactor.i.tvalid.eq(row.tvalid & walk.mask.any()),
            row.tready.eq(taken & walk.row_end),
        ]
        return m

    def _gather(self, m: Module, source: Any, row: Any) -> Value:
        """Bytes into rows. Returns whether the last frame completed had a wrong length."""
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


class _Walk:
    """Through a pattern of [rows, columns] a byte at a time, and then again from the start."""

    def __init__(self, m: Module, marks: Flags, step: Value, clear: Value, name: str) -> None:
        masks = np.packbits(marks, axis=1, bitorder="little")
        row = Signal(range(masks.shape[0]), name=f"{name}_row")
        self.byte = Signal(range(masks.shape[1]), name=f"{name}_byte")
        self.mask = wire(
            m,
            select([select([Const(int(x), 8) for x in each], self.byte) for each in masks], row),
            f"{name}_mask",
        )
        self.row_end = self.byte == masks.shape[1] - 1
        self.last = self.row_end & (row == masks.shape[0] - 1)
        end_row, end_byte = map(int, np.argwhere(masks)[-1])
        self.last_marked = (row == end_row) & (self.byte == end_byte)
        with m.If(clear | step & self.last):
            m.d.sync += [row.eq(0), self.byte.eq(0)]
        with m.Elif(step & self.row_end):
            m.d.sync += [row.eq(row + 1), self.byte.eq(0)]
        with m.Elif(step):
            m.d.sync += self.byte.eq(self.byte + 1)

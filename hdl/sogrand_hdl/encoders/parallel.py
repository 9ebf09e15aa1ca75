"""The fast encoder takes a frame at a time."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.crc import CRCS, affine_form
from sogrand_model.structure import Structure

from ..block import Block, Ports
from ..logic import reg, wire, xor_of
from ..masks import mask_of
from ..ports.axi import axi_stream, inner_stream
from ..streams import fields_of
from .rows import encode_row, in_bytes


class RowEncoder(Block):
    """Encodes one row of the parallel encoder.

    Parameters:
        code: the rows' code
    """

    resets = False

    def __init__(self, code: Code) -> None:
        self.code = code
        ports: Ports = {
            "enable": (In(1), "while it is low, `row` holds"),
            "info": (In(code.k), "the row's information bits"),
            "row": (Out(code.n), "its codeword, a clock later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.row.eq(reg(m, encode_row(self.code, self.info), self.enable, "encoded"))
        return m


class ParallelEncoder(Block):
    """Encodes a frame a beat, as the paper does: all rows in one clock, and all columns in the
    next.

    Parameters:
        structure: the product code
        last: both streams have TLAST
    """

    def __init__(self, structure: Structure, last: bool = False) -> None:
        self.structure = structure
        info, code = (
            axi_stream(in_bytes(x), last=last) for x in (structure.k, len(structure.sent))
        )
        ports: Ports = {
            "s_axis_info": (In(info), "the payload"),
            "m_axis_code": (Out(code), "the bits to send, two clocks later; or three, with a CRC"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out = (inner_stream(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        across, down = self.structure.codes
        valid = Signal()
        moving = wire(m, ~out.valid | out.ready)
        given, message = self._message(m, source, moving)
        info = Cat(Const(0, len(self.structure.known)), message)
        rows = []
        for i in range(down.k):
            m.submodules[f"row{i}"] = row = RowEncoder(across)
            m.d.comb += [row.enable.eq(moving), row.info.eq(info[i * across.k :][: across.k])]
            rows.append(row.row)
        # Down the columns, all at once: each row of the codeword is a sum of rows.
        sent = mask_of(self.structure, "sent")
        bits: list[Value] = []
        for taps, is_sent in zip(down.g.T, sent, strict=True):
            total = xor_of([rows[i] for i in taps.nonzero()[0]] or [Const(0, across.n)])
            bits += [total] if is_sent.all() else itertools.compress(wire(m, total, "row"), is_sent)
        m.d.comb += source.ready.eq(moving)
        if "last" in fields_of(out):
            m.d.comb += out.p.last.eq(1)
        with m.If(moving):
            m.d.sync += [valid.eq(given), out.valid.eq(valid)]
        with m.If(moving & valid):
            m.d.sync += out.p.data.eq(Cat(bits))
        return m

    def _message(self, m: Module, source: Any, moving: Value) -> tuple[Value, Value]:
        """Returns whether there is a message, and its bits. A whole payload's CRC takes a clock."""
        structure = self.structure
        if not structure.crc:
            return source.valid, source.p.data
        payload = source.p.data[: structure.k]
        terms, of_zeros = affine_form(CRCS[structure.crc], structure.k)
        each = zip(gf2.to_ints(terms.T), of_zeros.tolist(), strict=True)
        crc = Cat(((payload & mask).xor() ^ bit)[0] for mask, bit in each)
        given = reg(m, source.valid, moving, resets=True)
        return given, reg(m, Cat(payload, crc), moving, "message")

"""Encoders for product codes. Model: `Structure.encode`."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.structure import Structure

from .block import Block
from .logic import gate, reg, select, xor_of
from .ports.axi import axi_stream


def _bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def _encode(code: Code, info: Value) -> Value:
    masks = gf2.to_ints(code.g.T)
    return Cat(
        info[mask.bit_length() - 1] if mask.bit_count() == 1 else (info & mask).xor()
        for mask in masks
    )


class RowEncoder(Block):
    """One row of the parallel encoder."""

    resets = False

    def __init__(self, code: Code) -> None:
        self.code = code
        super().__init__({
            "enable": (In(1), "while it is low, `row` holds"),
            "info": (In(code.k), "the row's information bits"),
            "row": (Out(code.n), "its codeword, a clock later"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.row.eq(reg(m, _encode(self.code, self.info), self.enable, "encoded"))
        return m


class StreamingEncoder(Block):
    """A row a beat: k information rows in, n code rows out, one a clock.

    Each parity row depends on earlier rows alone, since H is reduced with its pivots last. So the
    rows leave in order, and only the parity rows are stored.
    """

    def __init__(self, structure: Structure) -> None:
        self.rows, self.columns = structure.codes
        super().__init__({
            "s_axis_info": (In(axi_stream(_bytes(self.rows.k))), "a row of information bits"),
            "m_axis_code": (Out(axi_stream(_bytes(self.rows.n), last=True)), "a row of the frame"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out, code = self.s_axis_info, self.m_axis_code, self.columns
        row = Signal(range(code.n))
        sums = [Signal(self.rows.k, name="parity") for _ in code.h]
        is_info = select([int(i in code.info_positions) for i in range(code.n)], row)
        checks = [select([int(bit) for bit in check], row) for check in code.h]
        stored = Const(0)
        for check, total in zip(checks, sums, strict=True):
            stored |= gate(total, check)
        info = Mux(is_info, source.tdata[: self.rows.k], stored)

        moving = ~out.tvalid | out.tready
        m.d.comb += source.tready.eq(moving & is_info)
        with m.If(moving):
            m.d.sync += out.tvalid.eq(source.tvalid | ~is_info)
        with m.If(moving & (source.tvalid | ~is_info)):
            last = row == code.n - 1
            m.d.sync += [out.tdata.eq(_encode(self.rows, info)), out.tlast.eq(last)]
            m.d.sync += row.eq(Mux(last, 0, row + 1))
            # Sending a parity row adds it to its own sum, which leaves zero for the next frame.
            m.d.sync += [t.eq(t ^ gate(info, c)) for c, t in zip(checks, sums, strict=True)]
        return m


class ParallelEncoder(Block):
    """The paper's: a frame a beat. All rows in one clock, and all columns in the next."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        super().__init__({
            "s_axis_info": (In(axi_stream(_bytes(structure.k))), "all the information bits"),
            "m_axis_code": (Out(axi_stream(_bytes(structure.n))), "the frame, two clocks later"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out = self.s_axis_info, self.m_axis_code
        across, down = self.structure.codes
        moving, valid = ~out.tvalid | out.tready, Signal()
        rows, model = [], RowEncoder(across)
        for i in range(down.k):
            row = self.add(m, f"row{i}", model)
            m.d.comb += [row.enable.eq(moving), row.info.eq(source.tdata.word_select(i, across.k))]
            rows.append(row.row)
        # Down the columns, all at once: each row of the codeword is a sum of rows.
        sums = [[rows[i] for i in taps.nonzero()[0]] or [Const(0, across.n)] for taps in down.g.T]
        m.d.comb += source.tready.eq(moving)
        with m.If(moving):
            m.d.sync += [valid.eq(source.tvalid), out.tvalid.eq(valid)]
        with m.If(moving & valid):
            m.d.sync += out.tdata.eq(Cat(xor_of(terms) for terms in sums))
        return m

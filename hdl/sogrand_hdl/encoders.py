"""Encoders for product codes. Model: `Structure.encode`."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from .block import Block
from .logic import gate, or_of, reg, select, wire, xor_of
from .ports.axi import axi_stream, join
from .ports.gearbox import Compactor, Expander


def _bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def _encode(code: Code, info: Value) -> Value:
    masks = gf2.to_ints(code.g.T)
    return Cat(
        info[mask.bit_length() - 1] if mask.bit_count() == 1 else (info & mask).xor()
        for mask in masks
    )


def _payload(structure: Structure) -> Flags:
    """[rows, columns] of information bits: those that are not skipped or zero."""
    rows, columns = structure.whole.info_shape
    return np.arange(rows * columns).reshape(rows, columns) >= len(structure.known)


class Step(NamedTuple):
    """A clock of the streaming encoder."""

    takes: int | None  # the number of an information row
    gives: int | None  # the number of a row of the frame


def _schedule(code: Code) -> list[Step]:
    """Each row leaves as soon as those before it have, and all that it is a sum of has come."""
    steps, taken = [], 0
    for row, column in enumerate(code.g.T):
        needs = int(np.flatnonzero(column).max(initial=-1)) + 1
        steps += [Step(i, None) for i in range(taken, needs - 1)]
        steps.append(Step(needs - 1 if needs > taken else None, row))
        taken = max(taken, needs)
    return steps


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
    """A row a beat: k information rows in, n rows of the frame out.

    Only a row that needs an earlier input is stored. Where the information comes first, those are
    the parity rows, and a row leaves in every clock. Skipped and zero bits keep their places in
    the input, which are ignored, and bits that are not to be sent keep theirs in the output.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure, (across, _) = structure, structure.codes
        super().__init__({
            "s_axis_info": (In(axi_stream(_bytes(across.k))), "a row of information bits"),
            "m_axis_code": (Out(axi_stream(_bytes(across.n), last=True)), "a row of the frame"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out = (join(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        across, down = self.structure.codes
        steps, masks = _schedule(down), gf2.to_ints(_payload(self.structure).astype(np.uint8))
        step = Signal(range(len(steps)))

        def when(flags: list[Any]) -> Value:
            return select([int(bool(flag)) for flag in flags], step)

        def adds_to(row: int | None, each: Step) -> bool:
            return row is not None and each.takes is not None and down.g[each.takes, row]

        takes = wire(m, when([each.takes is not None for each in steps]))
        moving = wire(m, ~out.tvalid | out.tready)
        advance = wire(m, moving & (source.tvalid | ~takes))
        info = source.tdata[: across.k] & select([masks[each.takes or 0] for each in steps], step)
        terms = [gate(info, when([adds_to(each.gives, each) for each in steps]))]
        for row in range(down.n):
            if any(stores := [adds_to(row, each) and each.gives != row for each in steps]):
                total = Signal(across.k, name=f"row{row}")
                given = when([each.gives == row for each in steps])
                terms.append(gate(total, given))
                with m.If(advance):
                    m.d.sync += total.eq(gate(total ^ gate(info, when(stores)), ~given))

        row_info = wire(m, terms[0] ^ or_of(terms[1:] or [Const(0)]))
        gives = when([each.gives is not None for each in steps])
        m.d.comb += source.tready.eq(moving & takes)
        with m.If(moving):
            m.d.sync += out.tvalid.eq(advance & gives)
        with m.If(advance):
            last = step == len(steps) - 1
            m.d.sync += [out.tdata.eq(_encode(across, row_info)), out.tlast.eq(last)]
            m.d.sync += step.eq(Mux(last, 0, step + 1))
        return m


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
        walk = _Walk(m, _payload(structure), pattern.step, pattern.clear, "payload")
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


class ParallelEncoder(Block):
    """The paper's: a frame a beat. All rows in one clock, and all columns in the next."""

    def __init__(self, structure: Structure, packed: bool = False) -> None:
        self.structure, self.packed = structure, packed
        info, code = (
            axi_stream(_bytes(x), last=packed) for x in (structure.k, len(structure.sent))
        )
        super().__init__({
            "s_axis_info": (In(info), "the payload"),
            "m_axis_code": (Out(code), "the bits to send, two clocks later"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out = (join(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        across, down = self.structure.codes
        valid = Signal()
        moving = wire(m, ~out.tvalid | out.tready)
        info = Cat(Const(0, len(self.structure.known)), source.tdata)
        rows, model = [], RowEncoder(across)
        for i in range(down.k):
            row = self.add(m, f"row{i}", model)
            m.d.comb += [row.enable.eq(moving), row.info.eq(info[i * across.k :][: across.k])]
            rows.append(row.row)
        # Down the columns, all at once: each row of the codeword is a sum of rows.
        sent = np.isin(np.arange(self.structure.n), self.structure.sent).reshape(down.n, across.n)
        bits: list[Value] = []
        for taps, kept in zip(down.g.T, sent, strict=True):
            total = xor_of([rows[i] for i in taps.nonzero()[0]] or [Const(0, across.n)])
            bits += [total] if kept.all() else itertools.compress(wire(m, total, "row"), kept)
        m.d.comb += [source.tready.eq(moving)] + ([out.tlast.eq(1)] if self.packed else [])
        with m.If(moving):
            m.d.sync += [valid.eq(source.tvalid), out.tvalid.eq(valid)]
        with m.If(moving & valid):
            m.d.sync += out.tdata.eq(Cat(bits))
        return m


def encoders_of(structure: Structure, packed: bool) -> dict[str, Block]:
    """By the name of the module."""
    if structure.kind != "product":
        return {}
    streaming = PackedEncoder if packed else StreamingEncoder
    return {"encoder": streaming(structure), "parallel_encoder": ParallelEncoder(structure, packed)}

"""The oFEC encoder takes a message, and gives its frames a row of a block at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.code import Code

from ..block import Block, Ports
from ..logic import DelayLine, gate, record, reg, select, swap, xor_of
from ..ports.axi import axi_stream, inner_stream
from ..ram import Ram
from ..skid import SkidBuffer
from ..streams import forward, transfers
from .array import Blocks


class OfecEncoder(Block):
    """Encodes a stream of oFEC, at a beat a clock. Model: `endless.Encoder`.

    A beat has as many bits as a row of a block, the first in the lowest. TLAST ends a stream. If it
    comes inside a frame's message, zeros fill the rest.

    Each word has a running syndrome, which its checks then cancel. A frame's rows add to it as they
    pass, and the rows of the next frame's fronts are summed beside them.

    Parameters:
        code: the component code, whose checks are its last bits
    """

    def __init__(self, code: Code) -> None:
        self.code = code
        self.blocks = blocks = Blocks(code.n, code.k)
        self.about = record(
            valid=1,
            last=1,
            row=blocks.row,
            frame=blocks.span.bit_length(),  # its place in the ring of old frames
            linked=1,  # this frame's words have fronts
        )
        ports: Ports = {
            "s_axis_info": (In(axi_stream(blocks.side, last=True)), "a stream's message"),
            "m_axis_code": (
                Out(axi_stream(blocks.side, last=True)),
                "its frames, as they are sent",
            ),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code = inner_stream(m, self, "m_axis_code")
        m.submodules.skid = skid = SkidBuffer(code.signature)
        forward(m, skid.o, code)
        moves = skid.i.ready
        about, message = self._cut(m, inner_stream(m, self, "s_axis_info"), moves)
        rows = DelayLine(m, about, "row", moves, flag_bits=1)
        messages = DelayLine(m, message, "message", moves)

        blocks = self.blocks
        address_bits = len(about.frame) + blocks.row.size
        m.submodules.fronts = ram = Ram(address_bits, blocks.side)
        ahead = rows[1]
        m.d.comb += [
            ram.read_address.eq(Cat(ahead.row, (ahead.frame + 1)[: len(ahead.frame)])),
            ram.read_enable.eq(moves & ahead.valid),
        ]
        front = reg(m, ram.read_data, moves)
        front_terms = reg(m, self._syndrome(front, 0, rows[3].row.column), moves)
        back_terms = reg(
            m, self._syndrome(messages[3], self.code.n // 2, rows[3].row.column), moves
        )
        syndrome = reg(m, self._sum(m, rows[4], moves, front_terms, back_terms), moves)
        bits = reg(m, messages[5] | self._checks(syndrome, rows[5].row.column), moves)

        row = rows[6]
        self._keep(m, ram, row, bits, row.valid & moves)
        sent = Cat(swap(list(bits), row.row.word[: blocks.side_bits]))  # position p to column p ^ r
        m.d.comb += [skid.i.valid.eq(row.valid), skid.i.p.data.eq(sent), skid.i.p.last.eq(row.last)]
        return m

    def _cut(self, m: Module, info: Any, moves: Value) -> tuple[data.View, Value]:
        """Returns each row, and its bits of the message."""
        blocks = self.blocks
        side = blocks.side
        at = Signal(blocks.row)
        frame = Signal(self.about["frame"].width)
        opened = Signal(range(blocks.span + 1))  # the stream's frames so far, up to the span
        ended = Signal()
        spare = Signal(range(side))  # the top bits of the last beat, which no row has had
        last_beat = Signal(side, reset_less=True)

        width = select([Const(x, blocks.side_bits + 1) for x in blocks.message_widths], at.column)
        is_short = spare < width
        m.d.comb += info.ready.eq(moves & is_short & ~ended)
        beat = gate(info.p.data, ~ended)
        window = (Cat(last_beat, beat) << spare)[side : 2 * side]
        in_row = select([Const(2**x - 1, side) for x in blocks.message_widths], at.column)

        about = Signal(self.about)
        ends = ended | transfers(info) & info.p.last
        m.d.comb += [
            about.valid.eq(info.valid | ended | ~is_short),
            about.last.eq(ends & at.as_value().all()),
            about.row.eq(at),
            about.frame.eq(frame),
            about.linked.eq(opened == blocks.span),
        ]
        with m.If(about.valid & moves):
            m.d.sync += [at.eq(at.as_value() + 1), spare.eq(spare - width), ended.eq(ends)]
            with m.If(is_short):
                m.d.sync += last_beat.eq(beat)
            with m.If(at.as_value().all()):
                m.d.sync += [frame.eq(frame + 1), ended.eq(0)]
                m.d.sync += opened.eq(gate(opened + ~about.linked, ~ends))
        return about, window & in_row

    def _syndrome(self, bits: Value, start: int, column: Value) -> Value:
        """Of one row of a block, in the half of a word that begins at position `start`."""
        side = self.blocks.side
        table = [Const(x, self.code.r) for x in gf2.to_ints(self.code.h.T)]
        half = table[start : start + self.code.n // 2]
        return xor_of([gate(select(half[i::side], column), bit) for i, bit in enumerate(bits)])

    def _sum(self, m: Module, row: data.View, moves: Value, front: Value, back: Value) -> Value:
        """Returns the syndrome of the row's word so far."""
        sums = record(this=self.code.r, next=self.code.r)  # of this frame's word, and the next's
        m.submodules.sums = table = Memory(
            shape=sums, depth=self.blocks.words, init=[], attrs={"ram_style": "distributed"}
        )
        write = table.write_port()
        read = table.read_port(domain="comb")
        begins = row.row.column == 0
        m.d.comb += [
            read.addr.eq(row.row.word),
            write.addr.eq(row.row.word),
            write.en.eq(row.valid & moves),
            write.data.this.eq(
                Mux(begins, gate(read.data.next, row.linked), read.data.this) ^ back
            ),
            write.data.next.eq(gate(read.data.next, ~begins) ^ front),
        ]
        return write.data.this

    def _checks(self, syndrome: Value, column: Value) -> Value:
        """H is reduced, so check bit i is bit i of the syndrome of all the bits before it."""
        side = self.blocks.side
        back = Cat(Const(0, self.code.k - self.code.n // 2), syndrome)
        return select([back[i : i + side] for i in range(0, len(back), side)], column)

    def _keep(self, m: Module, ram: Ram, row: data.View, bits: Value, passes: Value) -> None:
        """Stores each block as the rows of the fronts that will have it, while the next passes."""
        blocks = self.blocks
        word = row.row.word
        crossed = []
        for position, bit in enumerate(bits):
            m.submodules[f"block{position}"] = table = Memory(
                shape=1, depth=blocks.words, init=[], attrs={"ram_style": "distributed"}
            )
            write = table.write_port()
            read = table.read_port(domain="comb")
            m.d.comb += [write.addr.eq(word), write.data.eq(bit), write.en.eq(passes)]
            m.d.comb += read.addr.eq(word ^ (blocks.side | position))
            crossed.append(read.data)
        # The last block was in the other row of blocks, so its fronts have this block's words.
        before = record(row=blocks.row, frame=len(row.frame))
        before = before((Cat(row.row, row.frame) - blocks.side)[: before.size])
        frame = (before.frame + blocks.span - before.row.column)[: len(row.frame)]
        m.d.comb += [
            ram.write_address.eq(reg(m, Cat(word, before.row.column, frame), name="kept_at")),
            ram.write_data.eq(reg(m, Cat(crossed), name="kept")),
            ram.write_enable.eq(reg(m, passes, name="keeping")),
        ]

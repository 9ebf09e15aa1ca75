"""The loader takes frames as they are sent, and gives the first stage their words."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..fields import llr_bytes
from ..logic import delay, record, reg, saturate, swap
from ..ram import READ_CLOCKS, Ram
from ..streams import stream_of, transfers
from .array import Array
from .memory import READ_LEAD, array_tag

BUFFER_BITS = 2  # it holds 4 frames. With 2, each would wait for the last to be wholly read
WRITE_CLOCKS = 2  # saturate, and put in the order of the positions


class OfecLoader(Block):
    """Holds a few frames. A beat is as many LLRs of one row as a team has lanes.

    `last` ends a stream. If it comes inside a frame, that part of a frame is dropped.

    Parameters:
        widths: an LLR saturates to its width
        array: the blocks and the lanes
    """

    def __init__(self, widths: Widths, array: Array) -> None:
        self.llr_bits = widths.llr_bits
        self.array = array
        lane_map = array.lane_map
        beat = data.ArrayLayout(signed(8 * llr_bytes(widths)), lane_map.team)
        llrs = data.ArrayLayout(signed(widths.llr_bits), lane_map.lanes)
        ports: Ports = {
            "i": (In(stream_of(data=beat, last=1)), "`ready` comes from a register"),
            "hold": (In(1), "take no beat that would begin a frame"),
            "has_frame": (Out(1), "a whole frame waits"),
            "take": (In(1), "the next slot decodes it"),
            "ended": (Out(1), "no more frames will come, until `restart`"),
            "restart": (In(1), "the stream has left the stages"),
            "bad_length": (Out(1), "a stream has just ended inside a frame"),
            "busy": (Out(1), "it has any part of a stream"),
            "read": (In(array_tag(array)), "the first stage's tag"),
            "llrs": (Out(llrs), f"of the backs, {READ_LEAD - 1} clocks after `read`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        array = self.array
        blocks = array.blocks
        lane_map = array.lane_map
        i = self.i
        runs = blocks.side_bits - lane_map.team_bits
        at = Signal(record(run=runs, row=blocks.row))
        # The frames that were written, taken and wholly read, each modulo twice the buffer.
        written, taken, freed = (
            Signal(BUFFER_BITS + 1),
            Signal(BUFFER_BITS + 1),
            Signal(BUFFER_BITS + 1),
        )

        ends_frame = Signal()  # the next beat does
        begun = Signal()
        full = Signal()
        m.d.comb += i.ready.eq(~self.ended & (begun | ~full & ~self.hold))
        m.d.sync += self.bad_length.eq(0)
        with m.If(transfers(i)):
            m.d.sync += [
                at.eq(at.as_value() + 1),
                ends_frame.eq(at.as_value() == 2 ** at.shape().size - 2),
                written.eq(written + ends_frame),
                begun.eq(~ends_frame),
            ]
            with m.If(i.p.last):
                m.d.sync += [at.eq(0), ends_frame.eq(0), begun.eq(0), self.ended.eq(1)]
                m.d.sync += self.bad_length.eq(~ends_frame)
        with m.If(self.restart):
            m.d.sync += self.ended.eq(0)
        # A frame that has begun counts already, so this is known before its last beat.
        m.d.sync += full.eq((written + begun - freed)[BUFFER_BITS])

        read = self.read
        is_read = read.job.fresh & read.last & (read.job.number == array.jobs - 1)
        m.d.sync += [taken.eq(taken + self.take), freed.eq(freed + reg(m, is_read, resets=True))]
        m.d.comb += [
            self.has_frame.eq(written != taken),
            self.busy.eq(begun | self.ended | (written != freed)),
        ]

        # Column c of row r is position c ^ r.
        word = at.row.word
        saturated = [reg(m, saturate(llr, self.llr_bits)) for llr in i.p.data]
        turn = reg(m, word[: lane_map.team_bits])
        by_position = reg(m, Cat(swap(saturated, turn)))
        run = at.run ^ word[lane_map.team_bits : blocks.side_bits]
        address = Cat(run, at.row.column, word[lane_map.word_bits :], written[:BUFFER_BITS])
        write_address = delay(m, address, WRITE_CLOCKS, "write_address")

        place = array.place(read.count)
        read_address = reg(m, Cat(place.run, place.column, read.job.number, freed[:BUFFER_BITS]))
        read_enable = reg(m, read.valid & read.job.fresh)
        words = []
        for team in range(lane_map.teams):
            m.submodules[f"ram{team}"] = ram = Ram(len(address), len(by_position))
            is_ours = transfers(i) & (word[: lane_map.word_bits] == team)
            m.d.comb += [
                ram.write_address.eq(write_address),
                ram.write_enable.eq(delay(m, is_ours, WRITE_CLOCKS, "write_enable")),
                ram.write_data.eq(by_position),
                ram.read_address.eq(read_address),
                ram.read_enable.eq(read_enable),
            ]
            words.append(ram.read_data)
        m.d.comb += self.llrs.eq(delay(m, Cat(words), READ_CLOCKS - 1, "stored"))
        return m

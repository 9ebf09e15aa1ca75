"""The unloader gathers the last stage's words into frames, and sends them in their order."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..component.tags import TagLine
from ..fields import Field, layout
from ..logic import DelayLine, count_ones, gate, record, reg, select, swap
from ..ram import Ram
from ..skid import SkidBuffer
from ..streams import forward, stream_of
from .array import Array
from .hard_stage import LastStage
from .memory import array_tag
from .soft_stage import HARD_ENTRY

BUFFER_BITS = 2  # it holds 4 frames: one going out, one being written, and those of the next slots
STATUS = (
    Field("failed_words", 0, 6, "Of the frame's words, those that are no codewords"),
    Field("corrected", 16, 13, "Bits of the frame whose decision is not the channel's"),
)


class OfecUnloader(Block):
    """Holds a few frames, and sends each one's message and its status. `last` ends a stream.

    A beat has as many bits as a row of a block, the first in the lowest.

    Parameters:
        array: the blocks and the lanes
    """

    def __init__(self, array: Array) -> None:
        self.array = array
        lane_map = array.lane_map
        ports: Ports = {
            "has_room": (Out(1), "another frame may be reserved"),
            "reserve": (In(1), "a frame will come"),
            "tag": (In(array_tag(array)), "these three from the last stage"),
            "entries": (In(data.ArrayLayout(HARD_ENTRY, lane_map.lanes)), "with `tag`"),
            "failed": (In(lane_map.teams), "after each word"),
            "whole": (In(1), "send a frame's checks too, all in the order in which they were sent"),
            "data": (Out(stream_of(data=array.blocks.side, last=1)), "each frame's bits"),
            "status": (Out(stream_of(data=layout(STATUS), last=1)), "a word for each frame"),
            "busy": (Out(1), "a frame is reserved, or has yet to leave"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The frames that were reserved and written, and whose data and status were read.
        reserved, written, read, told = (
            Signal(BUFFER_BITS + 1, name=f"frames_{x}")
            for x in ("reserved", "written", "read", "told")
        )
        tags = TagLine(m, self.tag, "tag")
        counted = tags[LastStage.FAILED_CLOCKS + 1]
        complete = counted.last & counted.job.real & (counted.job.number == self.array.jobs - 1)
        crowded = Cat((reserved - x)[BUFFER_BITS] for x in (read, told)).any()
        m.d.sync += [
            reserved.eq(reserved + self.reserve),
            written.eq(written + complete),
            self.has_room.eq(~crowded),
        ]
        finals = Signal(2**BUFFER_BITS, reset_less=True)
        for i, final in enumerate(finals):
            with m.If(complete & (written[:BUFFER_BITS] == i)):
                m.d.sync += final.eq(counted.job.final)
        self._tell(m, self._count(m, tags), complete, written, told, finals)
        rams = self._store(m, tags, written[:BUFFER_BITS])
        sending = self._send(m, rams, written, read, finals)
        m.d.comb += self.busy.eq(
            (reserved != read) | (reserved != told) | sending | self.status.valid
        )
        return m

    def _count(self, m: Module, tags: TagLine) -> data.View:
        """Returns the frame's status, a clock after its last word's `failed`."""
        array = self.array
        clock = LastStage.FAILED_CLOCKS
        changed = reg(m, Cat(entry.bit ^ entry.channel for entry in self.entries))
        by_team = [
            reg(m, count_ones(changed[x.start : x.stop]))
            for x in map(array.lane_map.lanes_of, range(array.lane_map.teams))
        ]
        tag = tags[clock - 1]
        corrections = reg(
            m, gate(sum(by_team[1:], by_team[0]), tag.valid & array.place(tag.count).back)
        )
        tag = tags[clock]
        failures = gate(count_ones(self.failed), tag.last)
        corrected = Signal(range(array.blocks.frame_bits + 1), reset_less=True)
        failed_words = Signal(range(array.blocks.words + 1), reset_less=True)
        with m.If(tag.first & (tag.job.number == 0)):  # a word begins with its front
            m.d.sync += [corrected.eq(0), failed_words.eq(0)]
        with m.Else():
            m.d.sync += [
                corrected.eq(corrected + corrections),
                failed_words.eq(failed_words + failures),
            ]
        return record(failed_words=len(failed_words), corrected=len(corrected))(
            Cat(failed_words, corrected)
        )

    def _tell(
        self, m: Module, counts: data.View, complete: Value, written: Value, told: Value,
        finals: Value,
    ) -> None:  # fmt: skip
        m.submodules.counts = table = Memory(
            shape=counts.shape(), depth=len(finals), init=[], attrs={"ram_style": "distributed"}
        )
        write = table.write_port()
        read = table.read_port(domain="comb")
        m.d.comb += [write.addr.eq(written), write.data.eq(counts), write.en.eq(complete)]
        m.d.comb += read.addr.eq(told)
        status = self.status
        with m.If(status.valid):
            m.d.sync += status.valid.eq(~status.ready)
        with m.Elif(told != written):
            m.d.sync += [
                status.valid.eq(1),
                status.p.data.failed_words.eq(read.data.failed_words),
                status.p.data.corrected.eq(read.data.corrected),
                status.p.last.eq(select(list(finals), told[:BUFFER_BITS])),
                told.eq(told + 1),
            ]

    def _store(self, m: Module, tags: TagLine, frame: Value) -> list[Ram]:
        """Each team has a RAM, with a row of a block at each address, by position."""
        array = self.array
        lane_map = array.lane_map
        # The rows are written as late as the status, so that `frame` moves on after both.
        runs = array.blocks.side // lane_map.team
        clock = LastStage.FAILED_CLOCKS + 1
        tag = tags[clock]
        place = array.place(tag.count)
        address = Cat(tag.job.number, place.column, frame)
        rams = []
        for team in range(lane_map.teams):
            bits = DelayLine(m, Cat(self.entries[x].bit for x in lane_map.lanes_of(team)), "run")
            m.submodules[f"ram{team}"] = ram = Ram(len(address), array.blocks.side)
            m.d.comb += [
                ram.write_address.eq(address),
                ram.write_enable.eq(tag.valid & tag.job.real & place.back & place.run.all()),
                ram.write_data.eq(Cat(bits[clock + age] for age in reversed(range(runs)))),
            ]
            rams.append(ram)
        return rams

    def _send(
        self, m: Module, rams: list[Ram], written: Value, read: Value, finals: Value
    ) -> Value:
        """Returns whether any row is on its way out."""
        array = self.array
        blocks = array.blocks
        team_bits = array.lane_map.word_bits
        m.submodules.skid = skid = SkidBuffer(self.data.signature)
        forward(m, skid.o, self.data)
        moves = skid.i.ready

        at = Signal(blocks.row)
        active = Signal()
        whole = Signal()
        last_column = Mux(whole, blocks.columns - 1, sum(map(bool, blocks.message_widths)) - 1)
        ends = at.word.all() & (at.column == last_column)
        with m.If(~active):
            m.d.sync += [active.eq(read != written), whole.eq(self.whole)]
        with m.Elif(moves):
            m.d.sync += at.eq(at.as_value() + 1)
            with m.If(ends):
                m.d.sync += [at.eq(0), active.eq(0), read.eq(read + 1)]
        for ram in rams:
            m.d.comb += [
                ram.read_address.eq(Cat(at.word[team_bits:], at.column, read[:BUFFER_BITS])),
                ram.read_enable.eq(moves & active),
            ]

        widths = [width or blocks.side for width in blocks.message_widths]
        about = record(
            valid=1, last=1, team=team_bits, turn=blocks.side_bits, width=range(blocks.side + 1)
        )
        asked = Signal(about)
        m.d.comb += [
            asked.valid.eq(active),
            asked.last.eq(ends & select(list(finals), read[:BUFFER_BITS])),
            asked.team.eq(at.word),
            asked.turn.eq(gate(at.word, whole)),  # position p of row r was sent in column p ^ r
            asked.width.eq(Mux(whole, blocks.side, select(widths, at.column))),
        ]
        rows = DelayLine(m, asked, "row", moves, flag_bits=1)
        stored = [reg(m, ram.read_data, moves) for ram in rams]
        turned = Cat(swap(list(select(stored, rows[2].team)), rows[2].turn))
        kept = Cat(
            bit & ((rows[2].width == blocks.side) | (i < min(widths)))
            for i, bit in enumerate(turned)
        )
        self._pack(m, rows[3], reg(m, kept, moves, "bits"), skid.i)
        return Cat(rows[i].valid for i in range(4)).any() | skid.o.valid

    def _pack(self, m: Module, row: data.View, bits: Value, o: Any) -> None:
        """Joins rows of the message that are short of a beat. A frame's come to whole beats."""
        side = len(bits)
        count = Signal(range(side))  # the bits that wait
        waiting = Signal(side - 1)
        joined = waiting | bits << count
        total = count + row.width
        is_full = total[len(count)]
        m.d.comb += [o.valid.eq(row.valid & is_full), o.p.data.eq(joined), o.p.last.eq(row.last)]
        with m.If(row.valid & o.ready):
            m.d.sync += [count.eq(total), waiting.eq(Mux(is_full, joined[side:], joined))]

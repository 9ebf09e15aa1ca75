"""Each stage has a memory, which turns the rows of blocks into their columns."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..component.tags import tag_layout
from ..logic import delay, reg
from ..ram import READ_CLOCKS, Ram
from .array import Array

ADDRESS_CLOCKS = 2  # work an address out, and bring it to its RAMs
READ_LEAD = ADDRESS_CLOCKS + READ_CLOCKS  # from a tag to its entries
WRITE_LEAD = ADDRESS_CLOCKS - 1  # since the entries have a register too


def array_tag(array: Array) -> data.StructLayout:
    return tag_layout(array.job, array.lane_map.word_clocks)


class StageMemory(Block):
    """Holds an entry for each bit, from the last stage's front to this stage's front.

    That takes `lag` slots for every bit, so the memory is a ring, in the order of the fronts.
    Meanwhile this stage reads the bit in a back, and writes it again in place. All stages keep
    step, so the last stage's fronts and this one's backs take turns at the one write port.

    A bit keeps its position, so each lane has its own bank and nothing is switched between them.
    Two teams share a bank between two lanes, with a square of 2 x 2 bits at each address.

    Parameters:
        array: the blocks and the lanes
        entry: the layout of what it holds for a bit
    """

    resets = False

    def __init__(self, array: Array, entry: data.StructLayout) -> None:
        self.array = array
        self.entry = entry
        entries = data.ArrayLayout(entry, array.lane_map.lanes)
        ports: Ports = {
            "read": (In(array_tag(array)), "asks for each lane's entry"),
            "entries": (Out(entries), f"{READ_LEAD} clocks later"),
            "write": (In(array_tag(array)), f"announces entries, {WRITE_LEAD} clock ahead"),
            "fronts": (In(entries), "from the last stage, while the lanes are in the fronts"),
            "backs": (In(entries), "from this stage, while they are in the backs"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        array = self.array
        lane_map = array.lane_map
        teams = lane_map.teams
        writing_back = delay(m, array.place(self.write.count).back, WRITE_LEAD, "writing_back")
        reading_back = delay(m, array.place(self.read.count).back, READ_LEAD - 1, "reading_back")
        written = [
            reg(m, Mux(writing_back, self.backs[self._crossed(lane)], front), name="written")
            for lane, front in enumerate(self.fronts)
        ]
        stored: dict[int, Value] = {}
        for bank in range(lane_map.team // teams):
            lanes = [x for x in range(lane_map.lanes) if x % lane_map.team // teams == bank]
            read_address = self._address(m, self.read, bank, 0)
            m.submodules[f"ram{bank}"] = ram = Ram(len(read_address), len(lanes) * self.entry.size)
            m.d.comb += [
                ram.read_address.eq(read_address),
                ram.read_enable.eq(delay(m, self.read.valid, ADDRESS_CLOCKS, "reading")),
                ram.write_address.eq(self._address(m, self.write, bank, array.lag)),
                ram.write_enable.eq(delay(m, self.write.valid, ADDRESS_CLOCKS, "writing")),
                ram.write_data.eq(Cat(written[lane] for lane in lanes)),
            ]
            square = reg(m, data.ArrayLayout(self.entry.size, len(lanes))(ram.read_data))
            stored |= dict(zip(lanes, square, strict=True))
        for lane, entry in enumerate(self.entries):
            chosen = reg(m, Mux(reading_back, stored[self._crossed(lane)], stored[lane]))
            m.d.comb += entry.eq(chosen)
        return m

    def _crossed(self, lane: int) -> int:
        """Returns the lane that has in a back the bit that this one has in a front."""
        lane_map = self.array.lane_map
        return lane ^ lane % lane_map.teams * lane_map.team

    def _address(self, m: Module, tag: data.View, bank: int, ahead: int) -> Value:
        """Returns it `ADDRESS_CLOCKS` later. A front is read in the slot that is `ahead` of now."""
        array = self.array
        lane_map = array.lane_map
        place = array.place(tag.count)
        job = tag.job
        waits = Mux(place.back, array.blocks.span - place.column, ahead)
        slot = (job.slot + waits)[: array.ring_bits]
        # The front that crosses a back is in the other row of blocks, and has the number r ^ p.
        position = place.run.shift_left(lane_map.team_bits - lane_map.word_bits) | bank
        crossing = job.number ^ Mux(place.back, position | array.jobs // 2, 0)
        address = Cat(place.run, place.column, crossing[: len(job.number)], slot)
        return delay(m, address, ADDRESS_CLOCKS, "address")

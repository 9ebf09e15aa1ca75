"""The frame memory spreads a frame over banks, so that no two lanes need the same one.

Take first P lanes that work alone. The bit at (row, column) is in bank `column mod P`, at the
address (slot, row ^ bank, column div P). At time t, lane l works on position t ^ l of its word.
Lanes on rows then meet banks t ^ l, and lanes on columns banks l: all different. In a product code,
every bank is even at the same address, so banks can share one wide RAM.

For teams of W lanes, read that with *tiles* of W × W bits in place of bits. Each bit of a tile has
a bank to itself. W teams take a tile together, by its rows or by its columns.

A beat that is wider than the tiles of one address would meet some banks twice. There, the rows of
each tile are *skewed*: they change places, by the tile's column.
"""

import math
from typing import Any

from amaranth import Cat, Const, Module, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..codes import Coded
from ..design import Design
from ..lane.decision import decision_of
from ..logic import delay, record, reg
from .geometry import geometry_of
from .ticks import tick_layout

# A block RAM's output takes most of a clock by itself, so a register must stand right beside it.
# Only a second one then lets the logic that follows lie elsewhere.
READ_CLOCKS = 3


def address_layout(design: Design) -> data.StructLayout:
    rows, columns = design.shape
    padded = math.ceil(columns / design.beat) * design.beat
    return record(
        column=range(math.ceil(padded / design.teams)),
        row=range(math.ceil(max(rows, design.teams) / design.team)),
        slot=range(design.slots),
    )


def address(design: Design, slot: Value, row: Value, column: Value) -> Value:
    layout = address_layout(design)
    tile_row = row[design.team_bits :]
    tile_column = column[design.team_bits :]
    low = design.tile_bits
    parts = (tile_column[low:], tile_row ^ tile_column[:low], slot)
    return Cat(
        Cat(part, Const(0, field.width))[: field.width]
        for part, (_, field) in zip(parts, layout, strict=True)
    )


class Addressing(Coded):
    """Says where each bank is read or written, at a tick."""

    resets = False
    latency = 1

    def __init__(self, design: Design) -> None:
        addresses = data.ArrayLayout(address_layout(design), design.lanes)
        ports: Ports = {
            "tick": (In(tick_layout(design)), "of the receiving or the emitting phase"),
            "addresses": (Out(addresses), "for each bank, a clock later"),
            "used": (Out(design.lanes), "low where a write would land on another bit"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        tick = self.tick
        n = self.code(tick.job.layer).n
        low = design.word_bits
        geometry = geometry_of(design)
        for first in range(geometry.lane_addresses):
            row, column, own = geometry.place(tick, first, n)
            place = reg(m, address(design, tick.job.slot, row, column))
            writable = reg(m, tick.valid & (design.position(0, tick.t) >> low << low < n) & own)
            for bank in range(first, design.lanes, geometry.lane_addresses):
                m.d.comb += [self.addresses[bank].eq(place), self.used[bank].eq(writable)]
        return m


class Ram(Block):
    """This RAM has one write port and one read port.

    It is its own module, which an ASIC flow can replace.

    A word is `parts` fields, each with a write enable; if there are several, they are whole bytes.
    No address is read in the clock in which it is written, and no contents are needed at power-up.
    """

    resets = False

    def __init__(self, address_bits: int, width: int, parts: int = 1) -> None:
        self.size = f"{2**address_bits}x{parts}x{width}"
        ports: Ports = {
            "write_address": (In(address_bits), "read with `write_enable`"),
            "write_enable": (In(parts), "for each part"),
            "write_data": (In(width * parts), "the first part in the lowest bits"),
            "read_address": (In(address_bits), "read with `read_enable`"),
            "read_enable": (In(1), "while it is low, `read_data` holds"),
            "read_data": (Out(width * parts), "a clock after the address"),
        }
        super().__init__(ports)

    @property
    def module(self) -> str:
        return f"ram_{self.size}"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(
            shape=len(self.write_data),
            depth=2 ** len(self.write_address),
            init=[],
            attrs={"no_rw_check": 1},
        )
        write = words.write_port(granularity=len(self.write_data) // len(self.write_enable))
        read = words.read_port()
        m.d.comb += [write.addr.eq(self.write_address), write.data.eq(self.write_data)]
        m.d.comb += [write.en.eq(self.write_enable), read.en.eq(self.read_enable)]
        m.d.comb += [read.addr.eq(self.read_address), self.read_data.eq(read.data)]
        return m


class Banks(Block):
    """Holds a value for each bit of each slot.

    Bank b is in RAM b mod `rams`, and takes its address.

    With `whole`, the banks of a RAM are always written together. `registers` follow each RAM.
    """

    resets = False

    def __init__(
        self,
        design: Design,
        width: int,
        rams: int,
        *,
        whole: bool = False,
        registers: int = READ_CLOCKS - 1,
    ) -> None:
        self.rams = rams
        self.whole = whole
        self.width = width
        self.registers = registers
        addresses = data.ArrayLayout(address_layout(design), rams)
        values = data.ArrayLayout(width, design.lanes)
        # As their users see them. Addresses go by RAM; values, and a write's enables, by bank.
        self.writing = wiring.Signature(
            {"addresses": Out(addresses), "enable": Out(design.lanes), "data": Out(values)}
        )
        self.reading = wiring.Signature(
            {
                "addresses": Out(addresses),
                "enable": Out(1),
                "data": In(values),
            }
        )
        ports: Ports = {
            "write": (In(self.writing), "takes effect in one clock"),
            "read": (In(self.reading), f"`data` comes {1 + registers} clocks after `addresses`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        write = self.write
        read = self.read
        count = len(write.enable) // self.rams
        parts = 1 if self.whole else count
        # Synthesis tools give a write enable to a byte, and split a RAM whose enables are narrower.
        size = self.width if parts == 1 else -(-self.width // 8) * 8
        model = Ram(read.addresses.shape().elem_shape.size, size * count // parts, parts)
        for i in range(self.rams):
            banks = range(i, len(write.enable), self.rams)
            ram = self.add(m, f"ram{i}", model)
            m.d.comb += [
                ram.write_address.eq(write.addresses[i]),
                ram.write_enable.eq(Cat(write.enable[bank] for bank in banks)),
                ram.write_data.eq(
                    Cat(Cat(write.data[x], Const(0, size - self.width)) for x in banks)
                ),
                ram.read_address.eq(read.addresses[i]),
                ram.read_enable.eq(read.enable),
            ]
            word = Cat(ram.read_data[x * size :][: self.width] for x in range(count))
            values = delay(m, word, self.registers, "word")
            m.d.comb += Cat(read.data[bank] for bank in banks).eq(values)
        return m


def heard_layout(design: Design) -> data.StructLayout:
    """This is what the channel said of a bit: its hard decision, or else that it was not sent."""
    return record(sign=1, unsent=int(len(design.config.structure.unsent) > 0))


def channel_layout(design: Design) -> data.StructLayout:
    """Where some bits' LLRs are not the channel's own, what was heard is kept beside them."""
    heard = 0 if design.config.structure.is_whole else heard_layout(design).size
    return record(llr=signed(design.config.widths.llr_bits), heard=heard)


def channel_banks(design: Design) -> Banks:
    return Banks(design, channel_layout(design).size, geometry_of(design).port_rams)


def result_banks(design: Design) -> Banks:
    width = decision_of(design).stored_bits
    return Banks(design, width, geometry_of(design).port_rams)

"""The frame memory, and where each bit lives in it.

With P lanes, the bit at (row, column) is in bank `column mod P`, at the address
(slot, row ^ bank, column div P). At time t, lane l works on position t ^ l of its word. Lanes on
rows then meet banks t ^ l, and lanes on columns banks l: all different. In a product code, every
bank is even at the same address, so banks can share one wide RAM.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block
from ..codes import Coded
from ..design import Design
from ..export.verilog import Shared
from ..logic import gate, reg
from .ticks import tick_layout

READ_CLOCKS = 2


def address_layout(design: Design) -> data.StructLayout:
    rows, columns = design.shape
    return data.StructLayout({
        "column": range(-(-columns // design.lanes)),
        "row": range(max(rows, design.lanes)),
        "slot": range(design.slots),
    })  # fmt: skip


def address(design: Design, slot: Value, row: Value, column: Value) -> Value:
    layout, low = address_layout(design), design.lane_bits
    parts = (column >> low, row ^ column[:low], slot)
    return Cat(
        Cat(part, Const(0, field.width))[: field.width]
        for part, (_, field) in zip(parts, layout, strict=True)
    )


def turn(design: Design, tick: data.View) -> Value:
    """Lane l meets bank l ^ turn."""
    low = tick.t[: design.lane_bits]
    return low if design.kind == "gldpc" else gate(low, ~tick.job.layer)[: len(low)]


def wrap(value: Value, n: int) -> Value:
    """value mod n, for a value under 2n."""
    return (value if n & n - 1 == 0 else Mux(value >= n, value - n, value))[: (n - 1).bit_length()]


class Addressing(Coded):
    """Where each bank is, at a tick. `used` is low where a write would land on another bit."""

    resets = False

    def __init__(self, design: Design) -> None:
        super().__init__(design, {
            "tick": In(tick_layout(design)),
            "addresses": Out(data.ArrayLayout(address_layout(design), design.lanes)),
            "used": Out(design.lanes),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, tick, job = self.design, self.tick, self.tick.job
        n, low = self.code(job.layer).n, design.lane_bits
        for bank in range(design.lanes):
            apart = design.kind == "gldpc"
            lane = (Const(bank if apart else 0, low) ^ turn(design, tick))[:low]
            word, position = Cat(lane, job.group), tick.t ^ lane
            used = tick.valid & (tick.t >> low << low < n)
            if apart:
                used &= (word < n) & (position < n)
                row = Mux(job.layer, wrap(word + position, design.capacity.n), word)
                column = position
            else:
                row, column = Mux(job.layer, position, word), Mux(job.layer, word, position)
            if apart or bank == 0:
                place = reg(m, address(design, job.slot, row, column))
                writable = reg(m, used)
            m.d.comb += [self.addresses[bank].eq(place), self.used[bank].eq(writable)]
        return m


class Ram(Block):
    """One write port and one read port, as its own module, which an ASIC flow can replace.

    A word is `parts` fields, each with a write enable. No address is read while it is written.
    """

    resets = False

    def __init__(self, address_bits: int, width: int, parts: int = 1) -> None:
        super().__init__({
            "write_address": In(address_bits),
            "write_enable": In(parts),
            "write_data": In(width * parts),
            "read_address": In(address_bits),
            "read_enable": In(1, init=1),
            "read_data": Out(width * parts),
        })  # fmt: skip
        self.name = f"ram_{2**address_bits}x{parts}x{width}"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(
            shape=len(self.write_data), depth=2 ** len(self.write_address), init=[],
            attrs={"no_rw_check": 1},
        )  # fmt: skip
        write = words.write_port(granularity=len(self.write_data) // len(self.write_enable))
        read = words.read_port()
        m.d.comb += [write.addr.eq(self.write_address), write.data.eq(self.write_data)]
        m.d.comb += [write.en.eq(self.write_enable), read.en.eq(self.read_enable)]
        m.d.comb += [read.addr.eq(self.read_address), self.read_data.eq(read.data)]
        return m


class Banks(Block):
    """A value for each bit of each slot. Bank b is in RAM b mod `rams`, and takes its address.

    With `whole`, the banks of a RAM are always written together.
    """

    def __init__(self, design: Design, width: int, rams: int, whole: bool = False) -> None:
        self.rams, self.whole, self.width = rams, whole, width
        addresses = data.ArrayLayout(address_layout(design), rams)
        super().__init__({
            "write_addresses": In(addresses),
            "write_enable": In(design.lanes),
            "write_data": In(data.ArrayLayout(width, design.lanes)),
            "read_addresses": In(addresses),
            "read_enable": In(1, init=1),
            "read_zero": In(1),  # a clock after the address: give zeros
            "read_data": Out(data.ArrayLayout(width, design.lanes)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for i in range(self.rams):
            banks = range(i, len(self.write_enable), self.rams)
            parts = 1 if self.whole else len(banks)
            bits = self.read_addresses.shape().elem_shape.size
            model = Ram(bits, self.width * len(banks) // parts, parts)
            m.submodules[f"ram{i}"] = ram = Shared(model, model.name)
            m.d.comb += [
                ram.write_address.eq(self.write_addresses[i]),
                ram.write_enable.eq(Cat(self.write_enable[bank] for bank in banks)),
                ram.write_data.eq(Cat(self.write_data[bank] for bank in banks)),
                ram.read_address.eq(self.read_addresses[i]),
                ram.read_enable.eq(self.read_enable),
            ]
            # A block RAM's output is slow, and takes most of a clock by itself.
            word = reg(m, gate(ram.read_data, ~self.read_zero), self.read_enable)
            m.d.comb += Cat(self.read_data[bank] for bank in banks).eq(word)
        return m

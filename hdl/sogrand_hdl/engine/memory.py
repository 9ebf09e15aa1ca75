"""The frame memories hold an entry for each bit of each slot. `geometry` says where."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..codes import Coded, Codes
from ..logic import delay, record, reg
from ..ram import READ_CLOCKS, Ram
from .frames import FrameFormat
from .geometry import Geometry


class Addressing(Coded):
    """Says where each bank is read or written, in a clock of a job.

    Parameters:
        codes: for the length of each layer's words
        geometry: where each bit is
    """

    resets = False
    latency = 1

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        self.geometry = geometry
        lanes = geometry.lane_map.lanes
        addresses = data.ArrayLayout(geometry.address_layout, lanes)
        ports: Ports = {
            "tag": (In(geometry.tag_layout), "from the component decoder"),
            "addresses": (Out(addresses), "for each bank, a clock later"),
            "used": (Out(lanes), "low where a write would land on another bit"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry = self.geometry
        lane_map = geometry.lane_map
        tag = self.tag
        n = self.codes[tag.job.layer].n
        lowest_position = lane_map.position(0, tag.count) & -lane_map.offsets
        for first in range(geometry.lane_addresses):
            row, column, own = geometry.place(tag, first, n)
            address = reg(m, geometry.address(tag.job.slot, row, column))
            writable = reg(m, tag.valid & (lowest_position < n) & own)
            for bank in range(first, lane_map.lanes, geometry.lane_addresses):
                m.d.comb += [self.addresses[bank].eq(address), self.used[bank].eq(writable)]
        return m


class Banks(Block):
    """Holds a value for each bit of each slot. Bank b is in RAM b mod `rams`, at its address.

    Parameters:
        geometry: the banks, and their addresses
        entry: the layout of a bit's value
        rams: the RAMs that hold the banks
        whole: the banks of a RAM are always written together
        registers: so many follow each RAM's output
    """

    resets = False

    def __init__(
        self,
        geometry: Geometry,
        entry: data.StructLayout,
        rams: int,
        *,
        whole: bool = False,
        registers: int = READ_CLOCKS - 1,
    ) -> None:
        self.entry = entry
        self.rams = rams
        self.whole = whole
        self.registers = registers
        banks = geometry.lane_map.lanes
        addresses = data.ArrayLayout(geometry.address_layout, rams)
        values = data.ArrayLayout(entry, banks)
        # As their users see them. Addresses go by RAM; values, and a write's enables, by bank.
        self.writing = wiring.Signature(
            {"addresses": Out(addresses), "enable": Out(banks), "data": Out(values)}
        )
        self.reading = wiring.Signature(
            {"addresses": Out(addresses), "enable": Out(1), "data": In(values)}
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
        width = self.entry.size
        count = len(write.enable) // self.rams
        parts = 1 if self.whole else count
        # Synthesis tools give a write enable to a byte, and split a RAM whose enables are narrower.
        size = width if parts == 1 else -(-width // 8) * 8
        address_bits = read.addresses.shape().elem_shape.size
        for i in range(self.rams):
            banks = range(i, len(write.enable), self.rams)
            m.submodules[f"ram{i}"] = ram = Ram(address_bits, size * count // parts, parts)
            padded = [Cat(write.data[bank], Const(0, size - width)) for bank in banks]
            m.d.comb += [
                ram.write_address.eq(write.addresses[i]),
                ram.write_enable.eq(Cat(write.enable[bank] for bank in banks)),
                ram.write_data.eq(Cat(padded)),
                ram.read_address.eq(read.addresses[i]),
                ram.read_enable.eq(read.enable),
            ]
            word = Cat(ram.read_data[x * size :][:width] for x in range(count))
            values = delay(m, word, self.registers, "word")
            m.d.comb += Cat(read.data[bank] for bank in banks).eq(values)
        return m


def channel_banks(widths: Widths, geometry: Geometry, frame: FrameFormat) -> Banks:
    """Returns the memory that the loader fills with the channel's LLRs.

    Where some bits' LLRs are not the channel's own, its decision is stored beside them.
    """
    decision = record() if frame.structure.is_whole else frame.channel_decision
    entry = record(llr=signed(widths.llr_bits), decision=decision)
    return Banks(geometry, entry, geometry.port_rams)


def result_banks(codes: Codes, geometry: Geometry) -> Banks:
    """Returns the memory that each pass fills with its results, for the unloader.

    `saved` is the decision where that may not be the APP LLR's sign: a block's decided codeword,
    or the codeword that a frame had before its second look.
    """
    saves = codes.has_second_look or not geometry.iterative
    entry = record(app=signed(codes.widths.app_bits), saved=int(saves))
    return Banks(geometry, entry, geometry.port_rams)


def final_result(entry: data.View, iterative: bool, reverted: Value) -> tuple[Value, Value]:
    """Returns a bit's decision and its APP LLR, from its entry in `result_banks`.

    A frame has `reverted` if its second look ran out of time. Model: `agreeing_with`.
    """
    app = entry.app.as_unsigned()
    if not iterative:
        return entry.saved, app
    if len(entry.saved):
        weakest = entry.saved.replicate(len(app))
        app = Mux(reverted & (entry.saved != app[-1]), weakest, app)
    return app[-1], app

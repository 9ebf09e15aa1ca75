"""The frame memories hold an entry for each bit of each slot. `geometry` says where."""

from typing import Any

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..codes import Coded, Codes
from ..logic import delay, one_hot, record, reg, select
from ..ram import READ_CLOCKS, Ram
from .frames import FrameFormat
from .geometry import Geometry, code_of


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
            "tag": (In(geometry.tag_layout(codes)), "from the component decoder"),
            "addresses": (Out(addresses), "for each bank, a clock later"),
            "used": (Out(lanes), "low where that address could be another bit's"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry = self.geometry
        tag = self.tag
        n = self.codes[code_of(tag.job)].n
        for first in range(geometry.lane_addresses):
            place = geometry.place(tag, first, n)
            address = reg(m, geometry.address(tag.job.slot, place.row, place.column))
            used = reg(m, tag.valid & place.used)
            for bank in range(first, geometry.lanes, geometry.lane_addresses):
                m.d.comb += [self.addresses[bank].eq(address), self.used[bank].eq(used)]
        return m


class Banks(Block):
    """Holds a value for each bit of each slot. Bank b has address number b mod `addresses`.

    Banks that have the same address share a RAM. So do the two of a pair: a word of their RAM then
    has two entries for each, and the lowest bit of a bank's address chooses between its two.

    Parameters:
        geometry: the banks, and their addresses
        entry: the layout of a bit's value
        addresses: the different addresses in one clock
        whole: the banks that have the same address are always written together
        registers: so many follow each RAM's output
    """

    resets = False

    def __init__(
        self,
        geometry: Geometry,
        entry: data.StructLayout,
        addresses: int,
        *,
        whole: bool = False,
        registers: int = READ_CLOCKS - 1,
    ) -> None:
        self.entry = entry
        self.paired = geometry.banks_are_paired
        self.whole = whole
        self.registers = registers
        banks = geometry.lanes
        places = data.ArrayLayout(geometry.address_layout, addresses)
        values = data.ArrayLayout(entry, banks)
        # As their users see them. The enables and the values go by bank.
        access = {"addresses": Out(places), "enable": Out(banks)}
        self.writing = wiring.Signature(access | {"data": Out(values)})
        self.reading = wiring.Signature(access | {"data": In(values)})
        ports: Ports = {
            "write": (In(self.writing), "takes effect in one clock"),
            "read": (In(self.reading), f"`data` comes {1 + registers} clocks after `addresses`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        banks = len(self.write.enable)
        addresses = len(self.write.addresses)
        if self.paired:
            for number in range(banks // 2):
                self._pair(m, number, range(2 * number, 2 * number + 2))
        else:
            for number in range(addresses):
                self._at_one_address(m, number, range(number, banks, addresses))
        return m

    def _ram(self, m: Module, number: int, banks: range, low: int, width: int, parts: int) -> Ram:
        """Places a RAM, which takes its first bank's addresses from bit `low` up."""
        write, read = (
            port.addresses[banks[0]].as_value()[low:] for port in (self.write, self.read)
        )
        m.submodules[f"ram{number}"] = ram = Ram(len(write), width, parts)
        m.d.comb += [
            ram.write_address.eq(write),
            ram.read_address.eq(read),
            ram.read_enable.eq(Cat(self.read.enable[bank] for bank in banks).any()),
        ]
        return ram

    def _at_one_address(self, m: Module, number: int, banks: range) -> None:
        values = [self.write.data[bank] for bank in banks]
        parts = [Cat(values)] if self.whole else [value.as_value() for value in values]
        ram = self._ram(m, number, banks, 0, len(parts[0]), len(parts))
        word = delay(m, Cat(ram.parts_of(ram.read_data)), self.registers, "word")
        m.d.comb += [
            ram.write_enable.eq(Cat(self.write.enable[bank] for bank in banks)),
            ram.write_data.eq(ram.word_of(parts)),
            Cat(self.read.data[bank] for bank in banks).eq(word),
        ]

    def _pair(self, m: Module, number: int, banks: range) -> None:
        write = self.write
        ram = self._ram(m, number, banks, 1, self.entry.size, parts=4)
        enables = [one_hot(write.addresses[x].as_value()[0], 2, write.enable[x]) for x in banks]
        m.d.comb += [
            ram.write_enable.eq(Cat(enables)),
            ram.write_data.eq(ram.word_of([write.data[x].as_value() for x in banks for _ in "01"])),
        ]
        entries = [reg(m, part, name="entry") for part in ram.parts_of(ram.read_data)]
        for bank, own in zip(banks, (entries[:2], entries[2:]), strict=True):
            odd = delay(m, self.read.addresses[bank].as_value()[0], 2, "odd")
            chosen = delay(m, select(own, odd), self.registers - 1, "chosen")
            m.d.comb += self.read.data[bank].eq(chosen)


def channel_banks(widths: Widths, geometry: Geometry, frame: FrameFormat) -> Banks:
    """Returns the memory that the loader fills with the channel's LLRs.

    Where some bits' LLRs are not the channel's own, its decision is stored beside them.
    """
    decision = frame.channel_decision if frame.has_unsent or frame.has_known else record()
    entry = record(llr=signed(widths.llr_bits), decision=decision)
    return Banks(geometry, entry, geometry.port_addresses)


def result_banks(codes: Codes, geometry: Geometry) -> Banks:
    """Returns the memory that each pass fills with its results, for the unloader.

    `saved` is the decision where that may not be the APP LLR's sign: a block's decided codeword,
    or the codeword that a frame had before its second look.
    """
    saves = codes.has_second_look or not geometry.iterative
    entry = record(app=signed(codes.widths.app_bits), saved=int(saves))
    return Banks(geometry, entry, geometry.port_addresses)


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

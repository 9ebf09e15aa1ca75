"""Between two passes, this memory holds what one layer has to tell the other."""

from typing import Any

from amaranth import Cat, Module, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import Stage

from ..block import Block, Ports
from ..logic import gate, record, reg
from .geometry import Geometry, is_first_pass
from .memory import Banks


class AprioriMemory(Block):
    """Holds each bit's extrinsic entry, and gives zero for an a priori term that is not to count.

    That is every term in a frame's first pass, and the doubtful ones as a second look begins.

    Parameters:
        geometry: the banks, and their addresses
        bits: the width of an a priori term
        has_second_look: the entries also hold what a second look needs
    """

    resets = False

    def __init__(self, geometry: Geometry, bits: int, has_second_look: bool) -> None:
        entry = record(
            apriori=signed(bits),
            doubtful=int(has_second_look),  # a second look would leave the a priori term out
            saved=int(has_second_look),  # the decision; it stays as it was once a look has begun
        )
        self.banks = Banks(geometry, entry, geometry.lane_addresses, whole=True, registers=1)
        entries = data.ArrayLayout(entry, geometry.lane_map.lanes)
        reading = {name: self.banks.reading.members[name] for name in ("addresses", "enable")}
        ports: Ports = {
            "write": (In(self.banks.writing), "takes effect in one clock"),
            "read": (In(wiring.Signature(reading)), "as for the other memories"),
            "job": (In(geometry.job_layout), "that reads, a clock after its addresses"),
            "entries": (Out(entries), "for each bank, three clocks after the addresses"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.banks = banks = self.banks
        wiring.connect(m, wiring.flipped(self.write), banks.write)
        m.d.comb += banks.read.addresses.eq(self.read.addresses)
        m.d.comb += banks.read.enable.eq(self.read.enable)
        first_pass = reg(m, is_first_pass(self.job))
        look_begins = reg(m, self.job.stage == Stage.LOOK)
        for stored, given in zip(banks.read.data, self.entries, strict=True):
            counts = ~first_pass & ~(look_begins & stored.doubtful.any())
            apriori = gate(stored.apriori.as_unsigned(), counts)
            m.d.comb += given.eq(reg(m, Cat(apriori, stored.doubtful, stored.saved), name="entry"))
        return m

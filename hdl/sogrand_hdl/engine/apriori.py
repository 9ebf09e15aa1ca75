"""Between two passes, this memory holds what one layer has to tell the other."""

from typing import Any

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import Stage

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import gate, record, reg
from .geometry import Geometry, crossing_code_of, is_first_pass
from .memory import Banks


def settled_apriori(m: Module, codes: Codes, number: Value) -> tuple[Value, Value]:
    """Returns, a clock later, the a priori terms that a settled word gives for a 0 and for a 1."""
    for_0 = codes.by_code(m, number, lambda code: code.settled, "settled_for_0")
    return for_0, codes.by_code(m, number, lambda code: -code.settled, "settled_for_1")


class AprioriMemory(Coded):
    """Holds each bit's extrinsic entry, and gives the a priori term that follows from it.

    That is zero in a frame's first pass, and for the doubtful bits as a second look begins. Where
    the last pass left the bit's word out, the entry is an old one, and only its decision counts.

    Parameters:
        codes: for the width of a term, X, and whether there is a second look
        geometry: the banks, and their addresses
    """

    resets = False

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        look = int(codes.has_second_look)
        entry = record(
            apriori=signed(codes.widths.extrinsic_bits),
            doubtful=look,  # a second look would leave the a priori term out
            saved=look,  # the decision, which stays as it was once a look has begun
            decision=int(geometry.skips),
        )
        self.banks = Banks(geometry, entry, geometry.lane_addresses, whole=True, registers=1)
        entries = data.ArrayLayout(entry, geometry.lanes)
        reading = {name: self.banks.reading.members[name] for name in ("addresses", "enable")}
        ports: Ports = {
            "write": (In(self.banks.writing), "takes effect in one clock"),
            "read": (In(wiring.Signature(reading)), "as for the other memories"),
            "job": (In(geometry.job_layout), "that reads, a clock after its addresses"),
            "left_out": (In(geometry.lanes), "with `job`: the last pass did not write this entry"),
            "entries": (Out(entries), "for each bank, three clocks after the addresses"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.banks = banks = self.banks
        wiring.connect(m, wiring.flipped(self.write), banks.write)
        m.d.comb += banks.read.addresses.eq(self.read.addresses)
        m.d.comb += banks.read.enable.eq(self.read.enable)
        first_pass = is_first_pass(self.job)
        look_begins = reg(m, self.job.stage == Stage.LOOK)
        for_0, for_1 = settled_apriori(m, self.codes, crossing_code_of(self.job))
        for stored, left_out, given in zip(
            banks.read.data, self.left_out, self.entries, strict=True
        ):
            settled = reg(m, ~first_pass & left_out)
            fresh = reg(m, ~first_pass & ~left_out)
            counts = fresh & ~(look_begins & stored.doubtful.any())
            apriori = gate(stored.apriori, counts)
            apriori |= gate(Mux(stored.decision, for_1, for_0), settled)
            flags = Cat(stored.doubtful, stored.saved, stored.decision)
            entry = reg(m, Cat(apriori[: len(stored.apriori)], flags))
            m.d.comb += given.eq(entry)
        return m

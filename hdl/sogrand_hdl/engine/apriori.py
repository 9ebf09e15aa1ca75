"""Between two passes, this memory holds what one layer has to tell the other."""

from typing import Any

from amaranth import Cat, Module, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import Stage

from ..block import Block, Ports
from ..design import Design
from ..logic import gate, record, reg
from .geometry import geometry_of
from .memory import Banks
from .ticks import is_first_pass, job_layout


def note_layout(design: Design) -> data.StructLayout:
    """A note is what a pass leaves for the next about one bit."""
    return record(
        apriori=signed(design.config.widths.extrinsic_bits),
        doubtful=int(design.looks),  # a second look would leave its a priori term out
        kept=int(design.looks),  # the decision, which stays as it was once a look has begun
    )


class AprioriMemory(Block):
    """Holds a note for each bit, and gives zero for an a priori term that is not to count.

    That is every term in a frame's first pass, and the doubtful ones as a second look begins.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        self.note = note_layout(design)
        rams = geometry_of(design).extrinsic_rams
        self.banks = Banks(design, self.note.size, rams, whole=True, registers=1)
        notes = data.ArrayLayout(self.note, design.lanes)
        reading = {name: self.banks.reading.members[name] for name in ("addresses", "enable")}
        ports: Ports = {
            "write": (In(self.banks.writing), "takes effect in one clock"),
            "read": (In(wiring.Signature(reading)), "as for the other memories"),
            "job": (In(job_layout(design)), "that reads, a clock after its addresses"),
            "notes": (Out(notes), "for each bank, three clocks after the addresses"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        banks = self.add(m, "banks", self.banks)
        wiring.connect(m, wiring.flipped(self.write), banks.write)
        m.d.comb += banks.read.addresses.eq(self.read.addresses)
        m.d.comb += banks.read.enable.eq(self.read.enable)
        first = reg(m, is_first_pass(self.job))
        looking = reg(m, self.job.stage == Stage.LOOK)
        for stored, given in zip(map(self.note, banks.read.data), self.notes, strict=True):
            counts = ~first & ~(looking & stored.doubtful.any())
            note = Cat(gate(stored.apriori.as_unsigned(), counts), stored.doubtful, stored.kept)
            m.d.comb += given.eq(reg(m, note, name="note"))
        return m

"""The count of corrections tells a link's operator how much margin is left."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import count_ones, gate, reg, sum_clock, sum_pipelined
from .handover import corrected_shape
from .memory import heard_layout
from .syndromes import BITS_CLOCK
from .ticks import late_ticks, tick_layout

AT_ONCE = 4  # flags that are counted in one clock


class Corrections(Coded):
    """Counts the bits sent that a pass decides against the channel."""

    lead = BITS_CLOCK  # the clocks by which a tick comes before its bits

    def __init__(self, design: Design) -> None:
        self.parts = range(0, design.lanes, AT_ONCE)
        self.latency = self.lead + 2 + sum_clock([0] * len(self.parts)) + 1
        ports: Ports = {
            "tick": (In(tick_layout(design)), "of the emitting phase"),
            "bits": (In(design.lanes), "each lane's decision, `lead` clocks after its tick"),
            "heard": (In(data.ArrayLayout(heard_layout(design), design.lanes)), "with `bits`"),
            "o": (Out(corrected_shape(design)), "for the pass, `latency` after its last tick"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        present = reg(m, Cat(self.present(self.tick)))
        differs = self.bits ^ Cat(heard.sign for heard in self.heard)
        flags = reg(m, differs & present & Cat(~heard.unsent.any() for heard in self.heard))
        counts = [reg(m, count_ones(flags[i : i + AT_ONCE]), name="part") for i in self.parts]
        step = sum_pipelined(m, counts, [0] * len(counts), "step")
        tick = late_ticks(m, self.tick, "tick")[self.latency - 2]
        anew = reg(m, tick.first & (tick.job.group == 0))
        total = Signal.like(self.o, reset_less=True)
        m.d.sync += total.eq(gate(total, ~anew) + step)
        m.d.comb += self.o.eq(total)
        return m

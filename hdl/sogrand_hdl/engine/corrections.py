"""The count of corrections tells a link's operator how much margin is left."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..design import Design
from ..logic import count_ones, delay, reg, sum_clock, sum_pipelined
from .handover import corrected_shape
from .memory import heard_layout

AT_ONCE = 8  # flags that are counted in one clock


class Corrections(Block):
    """Counts the bits sent that a pass decides against the channel."""

    resets = False

    def __init__(self, design: Design) -> None:
        self.parts = range(0, design.lanes, AT_ONCE)
        self.latency = (
            2 + sum_clock([0] * len(self.parts)) + 1
        )  # flags, parts, their sum, the total
        ports: Ports = {
            "first": (In(1), "marks a pass's first bits"),
            "bits": (In(design.lanes), "each lane's decision"),
            "present": (In(design.lanes), "low for padding, and between jobs"),
            "heard": (In(data.ArrayLayout(heard_layout(design), design.lanes)), "of each bit"),
            "o": (Out(corrected_shape(design)), "for the pass, `latency` after its last bits"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        differs = self.bits ^ Cat(heard.sign for heard in self.heard)
        flags = reg(m, differs & self.present & Cat(~heard.unsent.any() for heard in self.heard))
        counts = [reg(m, count_ones(flags[i : i + AT_ONCE]), name="part") for i in self.parts]
        step = sum_pipelined(m, counts, [0] * len(counts), "step")
        total = Signal.like(self.o, reset_less=True)
        m.d.sync += total.eq(Mux(delay(m, self.first, self.latency - 1), step, total + step))
        m.d.comb += self.o.eq(total)
        return m

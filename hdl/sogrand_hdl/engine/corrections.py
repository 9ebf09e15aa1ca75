"""The count of corrections tells a link's operator how much margin is left."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import count_ones, delay, reg, sum_clock, sum_pipelined

AT_ONCE = 8  # flags that are counted in one clock


class Corrections(Block):
    """Counts the bits sent that a pass decides against the channel.

    Parameters:
        lanes: the bits that come in each clock
        count: the shape of the count
    """

    resets = False

    def __init__(self, lanes: int, count: Shape) -> None:
        self.parts = range(0, lanes, AT_ONCE)
        # A clock each for the flags, the parts' counts and the total, and some to add the parts.
        self.latency = 3 + sum_clock([0] * len(self.parts))
        ports: Ports = {
            "first": (In(1), "marks a pass's first bits"),
            "bits": (In(lanes), "each lane's decision"),
            "channel": (In(lanes), "the channel's decision for the same bit"),
            "counted": (In(lanes), "low for padding, for bits not sent, and between jobs"),
            "o": (Out(count), "for the pass, `latency` after its last bits"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        flags = reg(m, (self.bits ^ self.channel) & self.counted)
        counts = [reg(m, count_ones(flags[i : i + AT_ONCE]), name="part") for i in self.parts]
        step = sum_pipelined(m, counts, [0] * len(counts), "step")
        total = Signal.like(self.o, reset_less=True)
        m.d.sync += total.eq(Mux(delay(m, self.first, self.latency - 1), step, total + step))
        m.d.comb += self.o.eq(total)
        return m

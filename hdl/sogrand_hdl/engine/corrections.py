"""The count of corrections tells a link's operator how much margin is left."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import count_ones, delay, reg, sum_clock, sum_pipelined

AT_ONCE = 8  # flags that are counted in one clock


class Corrections(Block):
    """Counts the bits sent whose decision is not the channel's, over a pass.

    A pass that leaves words out sees only some bits. It starts from the last pass's count, and
    takes off what those bits had added to it.

    Parameters:
        lanes: the bits that come in each clock
        count: the shape of the count
        updates: a pass may leave words out
    """

    resets = False

    def __init__(self, lanes: int, count: Shape, updates: bool) -> None:
        self.parts = range(0, lanes, AT_ONCE)
        # A clock each for the flags, the parts' counts and the total, and some to add the parts.
        self.latency = 3 + sum_clock([0] * len(self.parts)) + updates
        ports: Ports = {
            "first": (In(1), "marks a pass's first bits"),
            "differ": (In(lanes), "the lanes whose decision is not the channel's"),
            "differed": (In(lanes * updates), "those that `earlier` counts"),
            "earlier": (In(count.width * updates), "with `first`: the count to start from"),
            "o": (Out(count), "for the pass, `latency` after its last bits"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = self._count(m, self.differ, "added")
        if len(self.differed):
            step = reg(m, step - self._count(m, self.differed, "taken"))
        start = reg(m, self.earlier, self.first)
        total = Signal.like(self.o, reset_less=True)
        m.d.sync += total.eq(Mux(delay(m, self.first, self.latency - 1), start, total) + step)
        m.d.comb += self.o.eq(total)
        return m

    def _count(self, m: Module, flags: Value, name: str) -> Value:
        flags = reg(m, flags, name=f"{name}_flags")
        counts = [reg(m, count_ones(flags[i : i + AT_ONCE]), name=name) for i in self.parts]
        return sum_pipelined(m, counts, [0] * len(counts), name)

"""How sure the decoder of a block is of its decision."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.fixed import log_sum_table

from ..block import Block
from ..design import Design
from ..logic import delay, reg, select

CLOCKS_PER_WORD = 4


class Confidence(Block):
    """The log odds that the cheapest of `size` words was sent. Model: `fixed.confidence`."""

    resets = False

    @staticmethod
    def shape(design: Design) -> Shape:
        widths = design.config.widths
        drop = max(log_sum_table(widths), default=0) * design.capacity.list_size
        return signed((widths.max_cost + drop).bit_length() + 1)

    @staticmethod
    def latency(design: Design) -> int:
        return CLOCKS_PER_WORD * (design.capacity.list_size - 1) + 1

    def __init__(self, design: Design) -> None:
        self.design = design
        bits, size = design.config.widths.cost_bits, design.capacity.list_size
        super().__init__({
            "costs": (In(data.ArrayLayout(bits, size)), ""),
            "missed": (In(bits), ""),
            "size": (In(range(size + 1)), ""),
            "o": (Out(self.shape(design)), ""),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table = [*log_sum_table(self.design.config.widths), 0]
        bits = (len(table) - 1).bit_length()
        table += [0] * (2**bits - len(table))
        rest, costs = self.missed, self.costs
        for i in range(1, len(costs)):
            gap, cost = reg(m, rest - costs[i], name="gap"), reg(m, costs[i], name="cost")
            before = reg(m, rest)
            used = i < self.size
            least, distance = (
                reg(m, Mux(gap[-1] | ~used, before, cost), name="least"),
                reg(m, abs(gap)),
            )
            drop = reg(m, Mux(used & ~distance[bits:].any(), select(table, distance[:bits]), 0))
            rest = Signal(self.o.shape(), reset_less=True)
            m.d.sync += rest.eq(delay(m, least, 1) - drop)
            costs = delay(m, costs, CLOCKS_PER_WORD)
        m.d.comb += self.o.eq(reg(m, rest - costs[0], name="confidence"))
        return m

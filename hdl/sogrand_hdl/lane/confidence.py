"""How sure the decoder of a block is of its decision."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.log_domain import log_sum_table

from ..block import Block
from ..design import Design
from ..logic import delay, reg, select
from .log_domain import sum_shape

CLOCKS_PER_WORD = 4  # the gap, its size, the correction, the sum


class Confidence(Block):
    """The log odds that the cheapest of `size` words was sent. Model: `fixed.confidence`."""

    resets = False

    @staticmethod
    def shape(design: Design) -> Shape:
        widths, shape = design.config.widths, sum_shape(design)
        drop = max(log_sum_table(widths), default=0) * design.capacity.list_size
        below_zero = 1 << shape.width - 1 if shape.signed else 0
        return signed((widths.max_cost + below_zero + drop).bit_length() + 1)

    @staticmethod
    def latency(design: Design) -> int:
        return CLOCKS_PER_WORD * (design.capacity.list_size - 1) + 1

    def __init__(self, design: Design) -> None:
        self.design = design
        bits, size = design.config.widths.cost_bits, design.capacity.list_size
        super().__init__({
            "costs": (In(data.ArrayLayout(bits, size)), "of the list, cheapest first"),
            "missed": (In(sum_shape(design)), "with them: the cost of all other codewords"),
            "size": (In(range(size + 1)), "the places of the list that count; steady"),
            "o": (Out(self.shape(design)), "in LLR steps, `latency` clocks later"),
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
            costs = delay(m, costs, CLOCKS_PER_WORD, f"costs{i}")
        m.d.comb += self.o.eq(reg(m, rest - costs[0], name="confidence"))
        return m

"""The confidence says how sure the decoder of a block is of its decision."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.log_domain import log_sum_table
from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..logic import delay, reg, select

CLOCKS_PER_WORD = 4  # the gap, its size, the correction, the sum


class Confidence(Block):
    """Gives the log odds that the cheapest of `size` words was sent. Model: `fixed.confidence`.

    Parameters:
        widths: the number formats
        size: the most words that a list can have
        missed: the shape of the missed cost
    """

    resets = False

    def __init__(self, widths: Widths, size: int, missed: Shape) -> None:
        self.widths = widths
        self.latency = CLOCKS_PER_WORD * (size - 1) + 1
        drop = max(log_sum_table(widths), default=0) * size
        below_zero = 1 << missed.width - 1 if missed.signed else 0
        odds = signed((widths.max_cost + below_zero + drop).bit_length() + 1)
        ports: Ports = {
            "costs": (In(data.ArrayLayout(widths.cost_bits, size)), "of the list, cheapest first"),
            "missed": (In(missed), "with them: the cost of all other codewords"),
            "size": (In(range(size + 1)), "with them: the places of the list that count"),
            "o": (Out(odds), "in LLR steps, `latency` clocks later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table = [*log_sum_table(self.widths), 0]
        bits = (len(table) - 1).bit_length()
        table += [0] * (2**bits - len(table))
        rest = self.missed
        costs = self.costs
        for i in range(1, len(costs)):
            gap = reg(m, rest - costs[i])
            cost = reg(m, costs[i])
            before = reg(m, rest)
            used = delay(m, i < self.size, CLOCKS_PER_WORD * (i - 1) + 1)
            least = reg(m, Mux(gap[-1] | ~used, before, cost))
            distance = reg(m, abs(gap))
            near = delay(m, used, 1, "still_used") & ~distance[bits:].any()
            drop = reg(m, Mux(near, select(table, distance[:bits]), 0))
            rest = Signal(self.o.shape(), reset_less=True)
            m.d.sync += rest.eq(delay(m, least, 1) - drop)
            costs = delay(m, costs, CLOCKS_PER_WORD, f"costs{i}")
        m.d.comb += self.o.eq(reg(m, rest - costs[0], name="confidence"))
        return m

"""The confidence says how sure the decoder of a block is of its decision."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.log_domain import log_sum_table

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, reg, select
from .rules import soft_rule

CLOCKS_PER_WORD = 4  # the gap, its size, the correction, the sum


class Confidence(Block):
    """Gives the log odds that the cheapest of `size` words was sent. Model: `fixed.confidence`."""

    resets = False

    def __init__(self, design: Design) -> None:
        self.design = design
        widths = design.config.widths
        size = design.capacity.list_size
        self.latency = CLOCKS_PER_WORD * (size - 1) + 1
        missed = soft_rule(design).sum_shape()
        drop = max(log_sum_table(widths), default=0) * size
        below_zero = 1 << missed.width - 1 if missed.signed else 0
        odds = signed((widths.max_cost + below_zero + drop).bit_length() + 1)
        ports: Ports = {
            "costs": (In(data.ArrayLayout(widths.cost_bits, size)), "of the list, cheapest first"),
            "missed": (In(missed), "with them: the cost of all other codewords"),
            "size": (In(range(size + 1)), "the places of the list that count; steady"),
            "o": (Out(odds), "in LLR steps, `latency` clocks later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table = [*log_sum_table(self.design.config.widths), 0]
        bits = (len(table) - 1).bit_length()
        table += [0] * (2**bits - len(table))
        rest = self.missed
        costs = self.costs
        for i in range(1, len(costs)):
            gap = reg(m, rest - costs[i])
            cost = reg(m, costs[i])
            before = reg(m, rest)
            used = i < self.size
            least = reg(m, Mux(gap[-1] | ~used, before, cost))
            distance = reg(m, abs(gap))
            drop = reg(m, Mux(used & ~distance[bits:].any(), select(table, distance[:bits]), 0))
            rest = Signal(self.o.shape(), reset_less=True)
            m.d.sync += rest.eq(delay(m, least, 1) - drop)
            costs = delay(m, costs, CLOCKS_PER_WORD, f"costs{i}")
        m.d.comb += self.o.eq(reg(m, rest - costs[0], name="confidence"))
        return m

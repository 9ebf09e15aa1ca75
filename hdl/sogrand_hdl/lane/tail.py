"""The tail is the probability of the bits that lie beyond the search."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib.wiring import In, Out

from sogrand_model import log_domain, mass

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, reg
from .log_domain import level, weight


class Tail(Block):
    """Sums f = exp(-|LLR|) over the bits that the sorter pushes past the depth.

    Each f is rounded to a power of two, so the sum is exact, and the same in any order.
    Model: `mass.tail_level`.
    """

    resets = False
    latency = 3  # the weight, the sum, its level

    def __init__(self, design: Design) -> None:
        widths = design.config.widths
        self.weights = [mass.tail_weight(m, widths) for m in range(2**widths.magnitude_bits)]
        self.most = max(design.capacity.n * self.weights[0], 1)
        ports: Ports = {
            "first": (In(1), "marks a word's first `spill`, which is never a bit"),
            "last": (In(1), "marks its last"),
            "spill": (In(widths.magnitude_bits), "a magnitude, or all ones for none"),
            "level": (Out(self.shape), "of the sum, from `latency` clocks after `last`"),
        }
        super().__init__(ports)

    @property
    def shape(self) -> Shape:
        return Shape.cast(range(log_domain.level(2 ** self.most.bit_length() - 1) + 1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        term = reg(m, weight(self.spill, self.weights))
        total = Signal(range(self.most + 1), reset_less=True)
        m.d.sync += total.eq(Mux(delay(m, self.first, 1), 0, total + term))
        m.d.comb += self.level.eq(reg(m, level(total), delay(m, self.last, 2), "summed"))
        return m

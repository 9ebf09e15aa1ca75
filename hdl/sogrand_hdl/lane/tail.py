"""The tail is the probability of the bits that lie beyond the search."""

from typing import Any

from amaranth import Module, Shape, Signal
from amaranth.lib.wiring import In, Out

from sogrand_model import log_domain, mass

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, gate, reg, sum_pipelined, wire
from .log_domain import level, weight
from .sorter import spill_layout


class Tail(Block):
    """Sums f = exp(-|LLR|) over the bits that the sorter pushes past the depth.

    Each f is rounded to a power of two, so the sum is exact, and the same in any order.
    Model: `mass.tail_level`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        widths = design.config.widths
        self.weights = [mass.tail_weight(m, widths) for m in range(2**widths.magnitude_bits)]
        self.most = max(design.capacity.n * self.weights[0], 1)
        self.takes_back = design.team > 1
        self.term_clock = 1 + design.team_bits + self.takes_back  # the weights, and their sum
        self.latency = self.term_clock + 2  # the word's sum, and its level
        ports: Ports = {
            "more": (In(1), "high with each `spill` of a word but the last, and low between words"),
            "last": (In(1), "marks that one"),
            "spill": (In(spill_layout(design)), "magnitudes, or all ones for none"),
            "level": (Out(self.shape), "of the sum, from `latency` clocks after `last`"),
        }
        super().__init__(ports)

    @property
    def shape(self) -> Shape:
        return Shape.cast(range(log_domain.level(2 ** self.most.bit_length() - 1) + 1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        terms = [reg(m, weight(x, self.weights), name="weight") for x in self.spill.added]
        term = sum_pipelined(m, terms, [0] * len(terms), "added")
        if self.takes_back:
            term = reg(m, term - reg(m, weight(self.spill.taken_back, self.weights), name="taken"))
        # The running sum is cleared as a word's total leaves it, which takes no gates.
        so_far = Signal(range(self.most + 1), reset_less=True)
        now = wire(m, (so_far + term)[: len(so_far)])
        m.d.sync += so_far.eq(gate(now, delay(m, self.more, self.term_clock)))
        total = reg(m, now)
        complete = delay(m, self.last, self.latency - 1)
        m.d.comb += self.level.eq(reg(m, level(total), complete, "summed"))
        return m

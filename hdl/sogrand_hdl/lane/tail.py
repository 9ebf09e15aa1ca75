"""The tail is the probability of the bits that lie beyond the search."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib.wiring import In, Out

from sogrand_model import log_domain, mass

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, reg, sum_pipelined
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
            "first": (In(1), "marks a word's first `spill`"),
            "last": (In(1), "marks its last"),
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
        total = Signal(range(self.most + 1), reset_less=True)
        # A lone lane's first bit pushes nothing out, and a constant needs no gates.
        start = term if self.takes_back else 0
        m.d.sync += total.eq(Mux(delay(m, self.first, self.term_clock), start, total + term))
        complete = delay(m, self.last, self.latency - 1)
        m.d.comb += self.level.eq(reg(m, level(total), complete, "summed"))
        return m

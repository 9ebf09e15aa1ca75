"""The tail is the probability of the bits that lie beyond the search."""

from typing import Any

from amaranth import Module, Shape, Signal
from amaranth.lib.wiring import In, Out

from sogrand_model import log_domain, mass
from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..logic import delay, gate, reg, sum_clock, sum_pipelined, wire
from .log_domain import level, weight
from .sorter import spill_layout


def _weights(widths: Widths) -> list[int]:
    return [mass.tail_weight(magnitude, widths) for magnitude in range(2**widths.magnitude_bits)]


def _max_sum(widths: Widths, n: int) -> int:
    return max(n * mass.tail_weight(0, widths), 1)


def level_shape(widths: Widths, n: int) -> Shape:
    """Returns the shape of the tail's level, for words of up to n bits."""
    return Shape.cast(range(log_domain.level(2 ** _max_sum(widths, n).bit_length() - 1) + 1))


class Tail(Block):
    """Sums f = exp(-|LLR|) over the bits that the sorter pushes past the depth.

    Each f is rounded to a power of two, so the sum is exact, and the same in any order.
    Model: `mass.tail_level`.

    Parameters:
        widths: the number formats
        n: the length of the longest word
        team: the lanes that bring a word in together
    """

    resets = False

    def __init__(self, widths: Widths, n: int, team: int) -> None:
        self.weights = _weights(widths)
        self.max_sum = _max_sum(widths, n)
        self.takes_back = team > 1
        self.term_clock = 1 + sum_clock([0] * team) + self.takes_back  # the weights, and their sum
        self.latency = self.term_clock + 3  # the word's sum, and two for its level
        ports: Ports = {
            "more": (In(1), "high with each `spill` of a word but the last, and low between words"),
            "last": (In(1), "marks that one"),
            "spill": (In(spill_layout(widths, team)), "magnitudes, or all ones for none"),
            "level": (Out(level_shape(widths, n)), "of the sum, `latency` clocks after `last`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        terms = [reg(m, weight(x, self.weights), name="weight") for x in self.spill.added]
        term = sum_pipelined(m, terms, [0] * len(terms), "added")
        if self.takes_back:
            term = reg(m, term - reg(m, weight(self.spill.taken_back, self.weights), name="taken"))
        # The running sum is cleared as a word's total leaves it, which takes no gates.
        so_far = Signal(range(self.max_sum + 1), reset_less=True)
        now = wire(m, (so_far + term)[: len(so_far)])
        m.d.sync += so_far.eq(gate(now, delay(m, self.more, self.term_clock)))
        total = reg(m, now)
        complete = delay(m, self.last, self.latency - 1)
        found = level(total, lambda part: reg(m, part, name="part"))
        m.d.comb += self.level.eq(reg(m, found, complete, "summed"))
        return m

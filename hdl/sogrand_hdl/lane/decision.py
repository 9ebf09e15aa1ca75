"""A lane decides a bit by its APP LLR's sign, unless no other layer will have a say.

The choice also settles what the memory keeps of a result, and whether there is a confidence.
"""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value, unsigned
from amaranth.lib import data

from ..design import Design
from ..logic import delay
from .confidence import Confidence


class Decision(ABC):
    """Where a method takes `soft`, it makes logic inside that `SoftOutput`, and on its clocks."""

    confidence_shape: Shape
    stored_bits: int  # of a result in the memory

    @abstractmethod
    def confidence_clock(self, start: int) -> int:
        """Returns when the confidence is ready, if all that it needs is at `start`."""

    @abstractmethod
    def bit(self, m: Module, soft: Any, sign: Value, corrected: Value, app: Value) -> Value:
        """Returns the decided bit, at `latency`. `sign` is the input's, at `llr_clock`."""

    @abstractmethod
    def list_confidence(self, m: Module, soft: Any, costs: Value, missed: Value) -> Value:
        """`costs` come at `flips_clock`, and `missed` a clock after `missed_clock`."""

    @abstractmethod
    def parity_confidence(self, m: Module, soft: Any, word: data.View) -> Value:
        """`word` comes a clock before `flips_clock`."""

    @abstractmethod
    def stored(self, result: data.View, kept: Value) -> Value:
        """Returns what the memory keeps of a lane's result. `kept` is the note's."""

    @abstractmethod
    def restored(self, stored: Value, went_back: Value) -> tuple[Value, Value]:
        """Returns the bit and its APP LLR again, for the frame's outcome."""


class BySign(Decision):
    """Each bit is decided alone, as an iterative decoder does."""

    confidence_shape = unsigned(0)

    def __init__(self, design: Design) -> None:
        self.app_bits = design.config.widths.app_bits
        self.stored_bits = self.app_bits + design.looks

    def confidence_clock(self, start: int) -> int:
        return 0

    def bit(self, m: Module, soft: Any, sign: Value, corrected: Value, app: Value) -> Value:
        return app[-1]

    def list_confidence(self, m: Module, soft: Any, costs: Value, missed: Value) -> Value:
        return Const(0, 0)

    def parity_confidence(self, m: Module, soft: Any, word: data.View) -> Value:
        return Const(0, 0)

    def stored(self, result: data.View, kept: Value) -> Value:
        return Cat(result.app, kept)

    def restored(self, stored: Value, went_back: Value) -> tuple[Value, Value]:
        """Model: `agreeing_with`."""
        app = stored[: self.app_bits]
        if len(kept := stored[self.app_bits :]):
            app = Mux(went_back & (kept != app[-1]), kept.replicate(len(app)), app)
        return app[-1], app


class ByCodeword(Decision):
    """The bits are the likeliest codeword's, and the confidence says how likely that is."""

    def __init__(self, design: Design) -> None:
        self.estimate = Confidence(design)
        self.confidence_shape = self.estimate.o.shape()
        self.stored_bits = 1 + design.config.widths.app_bits

    def confidence_clock(self, start: int) -> int:
        return start + self.estimate.latency

    def bit(self, m: Module, soft: Any, sign: Value, corrected: Value, app: Value) -> Value:
        flipped = delay(m, corrected, soft.llr_clock - soft.flips_clock, "flipped")
        return delay(m, flipped ^ sign, soft.latency - soft.llr_clock, "decided")

    def list_confidence(self, m: Module, soft: Any, costs: Value, missed: Value) -> Value:
        estimate = soft.add(m, "estimate", self.estimate)
        start = soft.confidence_latency - self.estimate.latency
        m.d.comb += [
            estimate.costs.eq(delay(m, costs, start - soft.flips_clock)),
            estimate.missed.eq(delay(m, missed, start - soft.missed_clock - 1)),
            estimate.size.eq(soft.code(soft.layer).list_size),
        ]
        return estimate.o

    def parity_confidence(self, m: Module, soft: Any, word: data.View) -> Value:
        gap = Mux(word.odd, word.second - word.first, word.second + word.first + 1)
        return delay(m, gap, soft.confidence_latency - soft.flips_clock + 1, "parity_confidence")

    def stored(self, result: data.View, kept: Value) -> Value:
        return Cat(result.bit, result.app)

    def restored(self, stored: Value, went_back: Value) -> tuple[Value, Value]:
        return stored[0], stored[1:]


def decision_of(design: Design) -> Decision:
    return BySign(design) if design.config.structure.iterative else ByCodeword(design)

"""Where no other code will have a say, the decision is a whole codeword, with a confidence."""

from amaranth import Module, Mux, Shape, Value
from amaranth.lib import data

from ..codes import Codes
from ..logic import delay, reg
from .confidence import Confidence
from .rules import soft_rule
from .soft_output import SoftOutput


class CodewordOutput(SoftOutput):
    """Emits a word's bits as `SoftOutput` does, but decides those of the likeliest codeword.

    The confidence says how likely that codeword is. Model: `fixed.opinion`.
    """

    module = "soft_output"

    def _plan_confidence(self, codes: Codes) -> tuple[Shape, int]:
        sum_shape = soft_rule(codes).sum_shape()
        self.estimate = Confidence(codes.widths, codes.capacity.list_size, sum_shape)
        self.estimate_clock = max(self.flips_clock, self.missed_clock + 1)
        return self.estimate.o.shape(), self.estimate_clock + self.estimate.latency

    def _decision(self, m: Module, sign: Value, corrected: Value, app: Value) -> Value:
        flipped = delay(m, corrected, self.llr_clock - self.flips_clock, "flipped")
        return delay(m, flipped ^ sign, self.latency - self.llr_clock, "decided")

    def _list_confidence(self, m: Module, costs: Value) -> Value:
        m.submodules.estimate = estimate = self.estimate
        missed = reg(m, self.missed, delay(m, self.load, self.missed_clock), "held_missed")
        m.d.comb += [
            estimate.costs.eq(delay(m, costs, self.estimate_clock - self.flips_clock)),
            estimate.missed.eq(delay(m, missed, self.estimate_clock - self.missed_clock - 1)),
            estimate.size.eq(self.codes[self._code_at(m, self.estimate_clock)].list_size),
        ]
        return estimate.o

    def _parity_confidence(self, m: Module, word: data.View) -> Value:
        gap = Mux(word.odd, word.second - word.first, word.second + word.first + 1)
        return delay(m, gap, self.confidence_latency - self.flips_clock + 1, "parity_confidence")

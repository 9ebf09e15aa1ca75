"""The soft output: each bit's APP LLR and scaled extrinsic, from the accumulator's list."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.config import ALPHA_BITS

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, minimum, reg, saturate, sum_clock, sum_pipelined
from .checker import word_layout
from .confidence import Confidence


def input_layout(design: Design) -> data.StructLayout:
    """A component decoder's input LLR."""
    return data.StructLayout({"magnitude": design.config.widths.magnitude_bits, "sign": 1})


def result_layout(design: Design) -> data.StructLayout:
    widths = design.config.widths
    return data.StructLayout({
        "bit": 1,
        "app": signed(widths.app_bits),
        "apriori": signed(widths.extrinsic_bits),
    })  # fmt: skip


class SoftOutput(Coded):
    """Emits a word's bits in any order, one a clock, while the next word is searched.

    Counting clocks from `load`, it copies `columns` and `missed` at 0 and `words` at 1.
    The first bit's `column` and `layer` come at 1, its `llr` at `LLR_CLOCK`, and its result at
    `latency`. Model: `fixed.extrinsic` and `fixed.app_and_apriori`.
    """

    resets = False

    LLR_CLOCK = 3

    def __init__(self, design: Design) -> None:
        most, alphas = design.capacity, [part.alpha for part in design.config.components]
        self.alpha_bits = [
            bit
            for bit in range(ALPHA_BITS + 1)
            if design.programmable or any(alpha >> bit & 1 for alpha in alphas)
        ] or [0]
        self.scale_clocks = sum_clock([0] * len(self.alpha_bits)) + design.programmable
        self.latency = 8 + self.scale_clocks
        ports: Ports = {
            "load": (In(1), ""),
            "columns": (In(data.ArrayLayout(most.syndrome_bits, most.ranks)), ""),
            "missed": (In(design.config.widths.cost_bits), ""),
            "words": (In(data.ArrayLayout(word_layout(design), most.list_size)), ""),
            "layer": (In(1), ""),
            "column": (In(most.syndrome_bits), ""),
            "llr": (In(input_layout(design)), ""),
            "o": (Out(result_layout(design)), ""),
        }
        if design.kind == "block":
            # It holds for as long as the word's results do.
            self.confidence_latency = 3 + Confidence.latency(design)
            ports["confidence"] = (Out(Confidence.shape(design)), "")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load = [self.load]
        for _ in range(2):
            load.append(reg(m, load[-1], name="load"))
        columns, words = (
            reg(m, self.columns, load[0], "columns"),
            reg(m, self.words, load[1], "words"),
        )
        rank = reg(m, Cat(column == self.column for column in columns))
        column = reg(m, self.column)
        flips = reg(m, Cat((word.prefix & rank).any() ^ (word.last == column) for word in words))

        top = Const(self.widths.max_cost, self.widths.cost_bits)
        size = self.code(delay(m, self.layer, 1)).list_size
        costs = [reg(m, Mux(i < size, word.cost, top), name="cost") for i, word in enumerate(words)]
        # The list is in order, so the first word of each kind is the cheapest.
        flip = keep = top
        for flipped, cost in reversed(list(zip(flips, costs, strict=True))):
            flip, keep = Mux(flipped, cost, flip), Mux(flipped, keep, cost)
        flip, keep = reg(m, flip, name="flip"), reg(m, keep, name="keep")

        early_missed = reg(m, self.missed, load[0])
        missed = reg(m, early_missed, load[2])
        # The model's extrinsic, plus the magnitude: the APP comes first, since it needs longer.
        flip_missed, keep_missed = (
            reg(m, missed + self.llr.magnitude, name="z"),
            delay(m, missed, 1),
        )
        against = reg(m, minimum(flip, flip_missed)[: len(top)])
        app = reg(m, against - reg(m, minimum(keep, keep_missed), name="backing"))
        llr = delay(m, self.llr, 3)
        extrinsic = reg(m, (app - llr.magnitude)[: len(app)].as_signed())
        app = reg(m, saturate(app, self.widths.app_bits) ^ llr.sign.as_signed())
        m.d.comb += self.o.app.eq(delay(m, app, self.scale_clocks + 1))
        m.d.comb += self.o.apriori.eq(self._apriori(m, extrinsic, reg(m, llr.sign, name="sign")))

        if self.design.kind == "block":
            corrected = flips[0] & (costs[0] != top) ^ self.llr.sign
            m.d.comb += self.o.bit.eq(delay(m, corrected, self.latency - self.LLR_CLOCK, "bit"))
            confidence = self.add(m, "estimate", Confidence(self.design))
            m.d.comb += confidence.costs.eq(Cat(costs))
            m.d.comb += confidence.missed.eq(missed)
            m.d.comb += confidence.size.eq(size)
            m.d.comb += self.confidence.eq(confidence.o)
        else:
            m.d.comb += self.o.bit.eq(self.o.app[-1])
        return m

    def _apriori(self, m: Module, extrinsic: Value, sign: Value) -> Value:
        alpha = self.code(delay(m, self.layer, 6)).alpha
        # Shifts and adds, which leave the multipliers to the rest of the user's design.
        low = self.alpha_bits[0]
        terms = [Mux(alpha[bit], extrinsic.shift_left(bit - low), 0) for bit in self.alpha_bits]
        terms = [delay(m, term, self.design.programmable, "term") for term in terms]
        scaled = sum_pipelined(m, terms, [0] * len(terms)).shift_right(ALPHA_BITS - low)

        bits = self.widths.extrinsic_bits
        wide = Cat(scaled, scaled[-1].replicate(max(bits - len(scaled), 0))).as_signed()
        clipped = saturate(wide, bits)
        # The range is symmetric, so the lowest value moves up by one.
        clipped = clipped | (clipped == -(2 ** (bits - 1)))
        negative = delay(m, sign, self.scale_clocks)
        apriori = reg(m, Cat(clipped[i] ^ negative & clipped[:i].any() for i in range(bits)))
        return apriori

"""The soft output makes each bit's APP LLR and scaled extrinsic, from the accumulator's list."""

from collections.abc import Collection
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded, code_source
from ..design import Design
from ..logic import delay, gate, or_of, record, reg, saturate, select, sum_clock, sum_pipelined
from .accumulator import Accumulator
from .checker import word_layout
from .decision import decision_of
from .last_flips import flipped_by
from .list_sums import FLIPS_CLOCK
from .rules import soft_rule

WORDS_CLOCK = LABEL_CLOCK = 1
APP_CLOCKS = 2  # add the magnitude; then saturate, and apply the sign


def input_layout(design: Design) -> data.StructLayout:
    """This is a component decoder's input LLR."""
    return record(magnitude=design.config.widths.magnitude_bits, sign=1)


def result_layout(design: Design) -> data.StructLayout:
    widths = design.config.widths
    return record(
        bit=1,  # the decision
        app=signed(widths.app_bits),
        apriori=signed(widths.extrinsic_bits),  # for the other layer
        doubtful=int(design.looks),  # the APP LLR is under θ
        very_doubtful=int(design.looks),  # it is under half of that
    )


def parity_layout(design: Design) -> data.StructLayout:
    """The word of a parity code needs only the magnitudes of ranks 1 and 2, and its parity."""
    bits = design.config.widths.magnitude_bits
    return record(first=bits, second=bits, odd=1)


def alpha_terms(alphas: Collection[int]) -> list[list[int]]:
    """Returns the bits that α can have, in groups of which it never has two.

    Each makes one term.
    """
    bits = range(ALPHA_BITS + 1)
    groups: list[list[int]] = []
    for bit in (bit for bit in bits if any(alpha >> bit & 1 for alpha in alphas)):
        having = [alpha for alpha in alphas if alpha >> bit & 1]
        apart = (x for x in groups if not any(alpha >> b & 1 for alpha in having for b in x))
        if group := next(apart, None):
            group.append(bit)
        else:
            groups.append([bit])
    return groups or [[0]]


class Opinion(NamedTuple):
    """An opinion is what one kind of code says of a bit."""

    extrinsic: Value  # a clock before `alpha_clock`
    corrected: Value  # at `flips_clock`: the likeliest codeword flips it
    confidence: Value  # at `confidence_latency`


class SoftOutput(Coded):
    """Emits a word's bits in any order, one a clock, while the next word is searched.

    For a word's first bit, with clocks counted from `load`:

    clock               what is ready
    1                   the list, and the bit's label
    3                   which words flip the bit
    `llr_clock`         `keep` and `flip`: the sums of the words that keep it and that flip it
    `llr_clock` + 1     `flip` / f, and the missed probability M
    `alpha_clock`       the extrinsic: log((keep + M) / (flip / f + M))
    `latency`           the APP LLR, and α times the extrinsic

    Model: `fixed.extrinsic` and `fixed.app_and_apriori`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        most = design.capacity
        accumulator = Accumulator(design)
        source = code_source(design)
        self.rule = soft_rule(design)
        self.decision = decision_of(design)
        self.sum_shape = self.rule.sum_shape()
        self.sums = self.rule.list_sums()
        self.terms = alpha_terms(source.alphas)
        self.flips_clock = WORDS_CLOCK + FLIPS_CLOCK
        self.missed_clock = WORDS_CLOCK + accumulator.missed_latency - accumulator.latency
        self.llr_clock = max(self.flips_clock + self.sums.latency, self.missed_clock)
        self.alpha_clock = self.llr_clock + 1 + self.rule.add_clocks + 1
        self.scale_clocks = sum_clock([0] * len(self.terms)) + source.clocks
        self.latency = self.alpha_clock + max(self.scale_clocks + 1, APP_CLOCKS)
        listed_clock = max(self.flips_clock, self.missed_clock + 1)
        self.confidence_latency = self.decision.confidence_clock(listed_clock)
        ports: Ports = {
            "load": (In(1), "starts a word, whose bits follow the last word's without a gap"),
            "ranks": (In(data.ArrayLayout(most.label_bits, most.ranks)), "labels, with `load`"),
            "layer": (In(1), "with each bit's label"),
            "label": (In(most.label_bits), "of each bit in turn, from a clock after `load`"),
            "llr": (In(input_layout(design)), "of each bit, from `llr_clock`"),
            "alpha": (In(ALPHA_BITS + 1), "for each bit, from `alpha_clock`"),
            "o": (Out(result_layout(design)), "of each bit, from `latency`"),
            "confidence": (Out(self.decision.confidence_shape), "from `confidence_latency`"),
        }
        if most.searches:
            words = data.ArrayLayout(word_layout(design), most.list_size)
            ports["words"] = (In(words), "the list, a clock after `load`")
            ports["missed"] = (In(self.sum_shape), "the cost of M, at `missed_clock`")
        if most.parity:
            ports["weakest"] = (In(parity_layout(design)), "with `load`")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        most = self.design.capacity
        ranks = reg(m, self.ranks, self.load, "held_ranks")
        rank = reg(m, Cat(label == self.label for label in ranks))
        each = [self._by_list(m, rank)] if most.searches else []
        each += [self._by_parity(m, rank)] if most.parity else []

        def chosen(field: str, clock: int) -> Value:
            is_parity = self.code(delay(m, self.layer, clock - LABEL_CLOCK)).parity
            return select([getattr(one, field) for one in each], is_parity)

        extrinsic = Signal(signed(self.sum_shape.width + 1), reset_less=True)
        m.d.sync += extrinsic.eq(chosen("extrinsic", self.alpha_clock - 1))
        llr = delay(m, self.llr, self.alpha_clock - self.llr_clock)
        app = reg(m, extrinsic + llr.magnitude)
        signed_app = saturate(app, self.widths.app_bits) ^ delay(m, llr.sign, 1, "sign").as_signed()
        m.d.comb += self.o.app.eq(delay(m, signed_app, self.latency - self.alpha_clock - 1, "app"))
        if self.design.looks:
            m.d.comb += Cat(self.o.doubtful, self.o.very_doubtful).eq(self._doubts(m, app))
        m.d.comb += self.o.apriori.eq(self._apriori(m, extrinsic, llr.sign))
        m.d.comb += self.o.bit.eq(self.decision.bit(m, self, chosen("corrected", self.flips_clock)))
        m.d.comb += self.confidence.eq(chosen("confidence", LABEL_CLOCK))
        return m

    def _by_list(self, m: Module, rank: Value) -> Opinion:
        code = self.code(self.layer)
        words_load = delay(m, self.load, WORDS_CLOCK)
        flips = self._flips(m, rank, words_load)
        sums = self.add(m, "list_sums", self.sums)
        costs = [
            Mux(i < code.list_size, x.cost, self.widths.max_cost) for i, x in enumerate(self.words)
        ]
        m.d.comb += [sums.load.eq(words_load), sums.costs.eq(Cat(costs)), sums.flips.eq(flips)]
        m.d.comb += sums.true_sums.eq(code.true_sums)
        missed = reg(m, self.missed, delay(m, self.load, self.missed_clock), "held_missed")
        confidence = self.decision.list_confidence(m, self, sums.held, missed)
        return Opinion(self._extrinsic(m, sums, missed), flips[0] & ~sums.held[0].all(), confidence)

    def _by_parity(self, m: Module, rank: Value) -> Opinion:
        """Returns a parity code's opinion. Model: `parity`."""
        word = delay(m, reg(m, self.weakest, self.load, "held_weakest"), 1)
        other = reg(
            m,
            Cat(Mux(rank[0], word.second, word.first), 0) ^ word.odd.replicate(len(word.first) + 1),
        )
        extrinsic = delay(m, other, self.alpha_clock - 1 - self.flips_clock).as_signed()
        confidence = self.decision.parity_confidence(m, self, word)
        return Opinion(extrinsic, reg(m, word.odd & rank[0], name="weakest_flips"), confidence)

    def _flips(self, m: Module, rank: Value, words_load: Value) -> Value:
        """Returns, at `flips_clock`, which words of the list flip the bit."""
        prefixes = [reg(m, word.prefix, words_load, "prefix") for word in self.words]
        lasts = [reg(m, word.last, words_load, "last") for word in self.words]
        label = delay(m, self.label, 1)
        two = self.code(delay(m, self.layer, 1)).two_flips
        flips = [
            (prefix & rank).any() ^ flipped_by(last, label, two)
            for prefix, last in zip(prefixes, lasts, strict=True)
        ]
        return reg(m, Cat(flips), name="flips")

    def _extrinsic(self, m: Module, sums: Any, missed: Value) -> Value:
        waited = self.llr_clock - self.flips_clock - self.sums.latency
        summing = self.rule.summing(self.code(delay(m, self.layer, self.llr_clock - WORDS_CLOCK)))
        keep = delay(m, sums.keep, waited + 1)
        # A word that flips a bit costs at least that bit's magnitude, so this needs no more bits.
        flip_over_f = Signal(self.sum_shape, reset_less=True)
        # The rule is the borrow into this subtraction.
        m.d.sync += flip_over_f.eq(
            delay(m, sums.flip, waited).shift_left(1) - Cat(summing, self.llr.magnitude) >> 1
        )
        missed = delay(m, missed, self.llr_clock - self.missed_clock)
        return self.rule.log_ratio(m, keep, flip_over_f, missed, delay(m, summing, 1, "summing"))

    def _apriori(self, m: Module, extrinsic: Value, sign: Value) -> Value:
        # Shifts and adds, which leave the multipliers to the rest of the user's design.
        low = min(map(min, self.terms))
        terms = [
            or_of([gate(extrinsic.shift_left(bit - low), self._alpha_has(bit)) for bit in group])
            for group in self.terms
        ]
        terms = [delay(m, term, self.source.clocks, "term") for term in terms]
        scaled = sum_pipelined(m, terms, [0] * len(terms), "scaled").shift_right(ALPHA_BITS - low)

        bits = self.widths.extrinsic_bits
        wide = Cat(scaled, scaled[-1].replicate(max(bits - len(scaled), 0))).as_signed()
        clipped = saturate(wide, bits)
        # The range is symmetric, so the lowest value moves up by one.
        clipped = clipped | (clipped == -(2 ** (bits - 1)))
        negative = delay(m, sign, self.scale_clocks, "negative")
        apriori = Cat(clipped[i] ^ negative & clipped[:i].any() for i in range(bits))
        return delay(m, apriori, self.latency - self.alpha_clock - self.scale_clocks, "apriori")

    def _doubts(self, m: Module, app: Value) -> Value:
        """Takes the APP LLR a clock after `alpha_clock`. Model: `SecondLook`."""
        clock = self.alpha_clock + 1
        size = app[:-1] ^ app[-1].replicate(len(app) - 1)
        layer = delay(m, self.layer, clock - LABEL_CLOCK)
        doubts = self.source.is_under_doubt(m, self, layer, size)
        return delay(m, doubts, self.latency - clock - self.source.clocks, "doubts")

    def _alpha_has(self, bit: int) -> Value:
        """Returns a bit of α, as a constant where it can be, which then needs no gate."""
        each = {alpha >> bit & 1 for alpha in self.source.alphas}
        return self.alpha[bit] if len(each) > 1 else Const(each.pop(), 1)

"""The soft output makes each bit's APP LLR and scaled extrinsic, from the accumulator's list."""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, hold, ones_under, record, reg, select
from .checker import word_layout
from .decision import decision_of
from .extrinsics import extrinsics_of
from .last_flips import flipped_by
from .scaler import Scaler, input_layout, scaled_layout

WORDS_CLOCK = 1
MATCH_CLOCKS = 2  # from a bit's label: which rank it is, and then which words flip it


def result_layout(design: Design) -> data.StructLayout:
    """`bit` is the decision."""
    return record(bit=1, **scaled_layout(design).members)


def parity_layout(design: Design) -> data.StructLayout:
    """The word of a parity code needs only the magnitudes of ranks 1 and 2, and its parity."""
    bits = design.config.widths.magnitude_bits
    return record(first=bits, second=bits, odd=1)


class Opinion(NamedTuple):
    """An opinion is what one kind of code says of the lanes' bits."""

    extrinsics: list[Value]  # a clock before `alpha_clock`
    corrected: list[Value]  # at `flips_clock`: the likeliest codeword flips them
    confidence: Value  # at `confidence_latency`


class SoftOutput(Coded):
    """Emits a word's bits in any order, one a clock in each lane, while the next word is searched.

    For a word's first bits, with clocks counted from `load`:

    clock               what is ready
    1                   the list
    `label_clock`       the bit's label
    `flips_clock`       which words flip the bit
    `llr_clock`         `keep` and `flip`: the sums of the words that keep it and that flip it
    `alpha_clock`       the extrinsic: log((keep + M) / (flip / f + M)), for the missed mass M
    `latency`           the APP LLR, and α times the extrinsic

    Model: `fixed.extrinsic` and `fixed.app_and_apriori`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        most = design.capacity
        self.decision = decision_of(design)
        self.extrinsics = extrinsics = extrinsics_of(design)
        self.scaler = Scaler(design, extrinsics.o.shape().elem_shape)
        self.flips_clock = WORDS_CLOCK + extrinsics.flips_clock
        self.label_clock = self.flips_clock - MATCH_CLOCKS
        self.missed_clock = WORDS_CLOCK + extrinsics.missed_clock
        self.llr_clock = WORDS_CLOCK + extrinsics.llr_clock
        self.alpha_clock = WORDS_CLOCK + extrinsics.latency + 1
        self.latency = self.alpha_clock + self.scaler.latency
        listed_clock = max(self.flips_clock, self.missed_clock + 1)
        self.confidence_latency = self.decision.confidence_clock(listed_clock)

        def by_lane(shape: Any) -> data.ArrayLayout:
            return data.ArrayLayout(shape, design.team)

        ports: Ports = {
            "load": (In(1), "starts a word, whose bits follow the last word's without a gap"),
            "ranks": (In(data.ArrayLayout(most.label_bits, most.ranks)), "labels, with `load`"),
            "layer": (In(1), "the word's, from `load` for as long as it takes"),
            "buffer": (In(1), "with `layer`; it alternates from word to word"),
            "labels": (In(by_lane(most.label_bits)), "of each bit in turn, from `label_clock`"),
            "llrs": (In(by_lane(input_layout(design))), "of each bit, from `llr_clock`"),
            "alpha": (In(ALPHA_BITS + 1), "for each bit, from `alpha_clock`"),
            "o": (Out(by_lane(result_layout(design))), "of each bit, from `latency`"),
            "confidence": (Out(self.decision.confidence_shape), "from `confidence_latency`"),
        }
        if most.searches:
            words = data.ArrayLayout(word_layout(design), most.list_size)
            ports["words"] = (In(words), "the list, a clock after `load`")
            ports["missed"] = (In(extrinsics.sum_shape), "the cost of M, at `missed_clock`")
        if most.parity:
            ports["weakest"] = (In(parity_layout(design)), "with `load`")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        most = self.design.capacity
        held_ranks = hold(
            m, self.ranks, self.load, self.label_clock, self.design.span, "held_ranks"
        )
        ranks = [reg(m, Cat(x == label for x in held_ranks), name="rank") for label in self.labels]
        each = [self._by_list(m, ranks)] if most.searches else []
        each += [self._by_parity(m, ranks)] if most.parity else []

        def chosen(values: list[Value], clock: int) -> Value:
            return select(values, self._code_at(m, clock, lambda code: code.parity, "is_parity"))

        for lane, (llr, out) in enumerate(zip(self.llrs, self.o, strict=True)):
            scaler = self.add(m, f"scaler{lane}", self.scaler)
            extrinsic = Signal.like(scaler.extrinsic, reset_less=True)
            m.d.sync += extrinsic.eq(
                chosen([x.extrinsics[lane] for x in each], self.alpha_clock - 1)
            )
            corrected = chosen([x.corrected[lane] for x in each], self.flips_clock)
            bit = self.decision.bit(m, self, llr.sign, corrected, scaler.o.app)
            m.d.comb += [
                scaler.extrinsic.eq(extrinsic),
                scaler.llr.eq(delay(m, llr, self.alpha_clock - self.llr_clock, "llr")),
                scaler.alpha.eq(self.alpha),
                scaler.layer.eq(self._layer_at(m, self.alpha_clock + 1)),
                out.eq(Cat(bit, scaler.o)),
            ]
        m.d.comb += self.confidence.eq(chosen([x.confidence for x in each], WORDS_CLOCK))
        return m

    def _layer_at(self, m: Module, clock: int) -> Value:
        return delay(m, self.layer, clock)

    def _code_at(
        self, m: Module, clock: int, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return self.source.by_layer(m, self, self._layer_at(m, clock - 1), value, name)

    def _by_list(self, m: Module, ranks: list[Value]) -> Opinion:
        size = self.design.capacity.list_size
        counted = self._code_at(m, WORDS_CLOCK, lambda x: ones_under(x.list_size, size), "counted")
        true_sums = self._code_at(m, WORDS_CLOCK, lambda code: code.true_sums, "true_sums")
        listed = delay(m, self.load, WORDS_CLOCK)
        flips = self._flips(m, ranks, listed)
        extrinsics = self.add(m, "extrinsics", self.extrinsics)
        m.d.comb += [
            extrinsics.load.eq(listed),
            extrinsics.costs.eq(Cat(word.cost for word in self.words)),
            extrinsics.counted.eq(counted),
            extrinsics.true_sums.eq(true_sums),
            extrinsics.buffer.eq(delay(m, self.buffer, WORDS_CLOCK)),
            extrinsics.missed.eq(self.missed),
            extrinsics.flips.eq(Cat(flips)),
            extrinsics.magnitudes.eq(Cat(llr.magnitude for llr in self.llrs)),
        ]
        held = delay(m, reg(m, extrinsics.costs, listed, "costs"), self.flips_clock - MATCH_CLOCKS)
        missed = reg(m, self.missed, delay(m, self.load, self.missed_clock), "held_missed")
        confidence = self.decision.list_confidence(m, self, held, missed)
        return Opinion(list(extrinsics.o), [x[0] & ~held[0].all() for x in flips], confidence)

    def _by_parity(self, m: Module, ranks: list[Value]) -> Opinion:
        """Returns a parity code's opinion. Model: `parity`."""
        word = hold(
            m, self.weakest, self.load, self.flips_clock - 1, self.design.span, "held_weakest"
        )
        extrinsics = []
        for rank in ranks:
            size = Cat(Mux(rank[0], word.second, word.first), 0)
            other = reg(m, size ^ word.odd.replicate(len(size)))
            extrinsics.append(delay(m, other, self.alpha_clock - 1 - self.flips_clock).as_signed())
        corrected = [reg(m, word.odd & rank[0], name="weakest_flips") for rank in ranks]
        return Opinion(extrinsics, corrected, self.decision.parity_confidence(m, self, word))

    def _flips(self, m: Module, ranks: list[Value], listed: Value) -> list[Value]:
        """Returns for each lane, at `flips_clock`, which words of the list flip its bit."""
        words = hold(m, self.words, listed, self.label_clock, self.design.span, "held_words")
        two = self.code(self._layer_at(m, self.label_clock + 1)).two_flips
        flips = []
        for rank, label in zip(ranks, self.labels, strict=True):
            label = delay(m, label, 1, "label")
            each = [
                (word.prefix & rank).any() ^ flipped_by(word.last, label, two) for word in words
            ]
            flips.append(reg(m, Cat(each), name="flips"))
        return flips

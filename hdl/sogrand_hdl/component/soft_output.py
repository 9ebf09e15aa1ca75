"""The soft output makes each bit's APP LLR and scaled extrinsic, from the accumulator's list."""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded, Codes
from ..lane_map import LaneMap
from ..logic import capture, delay, ones_under, record, reg, select
from .checker import word_layout
from .extrinsics import extrinsics_of
from .last_flips import flipped_by
from .scaler import Scaler, input_layout, scaled_layout

WORDS_CLOCK = 1
MATCH_CLOCKS = 2  # from a bit's label: which rank it is, and then which words flip it


def result_layout(codes: Codes) -> data.StructLayout:
    """`bit` is the decision."""
    return record(bit=1, **scaled_layout(codes).members)


def parity_layout(codes: Codes) -> data.StructLayout:
    """The word of a parity code needs only the magnitudes of ranks 1 and 2, and its parity."""
    bits = codes.widths.magnitude_bits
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

    Each bit is decided by the sign of its APP LLR.
    Model: `fixed.extrinsic` and `fixed.app_and_apriori`.

    Parameters:
        codes: for the list's size, the soft rule, the widths and the values of α
        lane_map: the lanes in a team, and the clocks that a word takes
        missed_delay: the clocks by which the missed cost comes after the list
    """

    resets = False

    def __init__(self, codes: Codes, lane_map: LaneMap, missed_delay: int) -> None:
        capacity = codes.capacity
        self.lane_map = lane_map
        self.extrinsics = extrinsics = extrinsics_of(codes, lane_map, missed_delay)
        self.scalers = [Scaler(codes, each.shape()) for each in extrinsics.o]
        self.flips_clock = WORDS_CLOCK + extrinsics.flips_clock
        self.label_clock = self.flips_clock - MATCH_CLOCKS
        self.missed_clock = WORDS_CLOCK + extrinsics.missed_clock
        self.llr_clock = WORDS_CLOCK + extrinsics.llr_clock
        self.alpha_clock = WORDS_CLOCK + extrinsics.latency + 1
        self.latency = self.alpha_clock + self.scalers[0].latency
        confidence, self.confidence_latency = self._plan_confidence(codes)

        def by_lane(shape: Any) -> data.ArrayLayout:
            return data.ArrayLayout(shape, lane_map.team)

        ports: Ports = {
            "load": (In(1), "starts a word, whose bits follow the last word's without a gap"),
            "ranks": (
                In(data.ArrayLayout(capacity.label_bits, capacity.ranks)),
                "labels, with `load`",
            ),
            "code": (In(codes.number_bits), "the word's, from `load` for as long as it takes"),
            "buffer": (In(1), "with `code`; it alternates from word to word"),
            "labels": (In(by_lane(capacity.label_bits)), "of each bit in turn, from `label_clock`"),
            "llrs": (In(by_lane(input_layout(codes.widths))), "of each bit, from `llr_clock`"),
            "alpha": (In(ALPHA_BITS + 1), "for each bit, from `alpha_clock`"),
            "o": (Out(by_lane(result_layout(codes))), "of each bit, from `latency`"),
            "confidence": (Out(confidence), "from `confidence_latency`"),
        }
        if capacity.searches:
            words = data.ArrayLayout(word_layout(codes), capacity.list_size)
            ports["words"] = (In(words), "the list, a clock after `load`")
            ports["missed"] = (In(extrinsics.sum_shape), "the cost of M, at `missed_clock`")
        if capacity.parity:
            ports["weakest"] = (In(parity_layout(codes)), "with `load`")
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity = self.codes.capacity
        held_ranks = self._capture(m, self.ranks, self.load, self.label_clock, "held_ranks")
        ranks = [reg(m, Cat(x == label for x in held_ranks), name="rank") for label in self.labels]
        each = [self._by_list(m, ranks)] if capacity.searches else []
        each += [self._by_parity(m, ranks)] if capacity.parity else []

        def chosen(values: list[Value], clock: int) -> Value:
            return select(values, self._of_code(m, clock, lambda code: code.parity, "is_parity"))

        self.pass_codes(m, *self.scalers)
        for lane, (scaler, llr) in enumerate(zip(self.scalers, self.llrs, strict=True)):
            m.submodules[f"scaler{lane}"] = scaler
            extrinsic = Signal.like(scaler.extrinsic, reset_less=True)
            m.d.sync += extrinsic.eq(
                chosen([x.extrinsics[lane] for x in each], self.alpha_clock - 1)
            )
            corrected = chosen([x.corrected[lane] for x in each], self.flips_clock)
            bit = self._decision(m, llr.sign, corrected, scaler.o.app)
            m.d.comb += [
                scaler.extrinsic.eq(extrinsic),
                scaler.llr.eq(delay(m, llr, self.alpha_clock - self.llr_clock, "llr")),
                scaler.alpha.eq(self.alpha),
                scaler.code.eq(self._code_at(m, self.alpha_clock + 1)),
                self.o[lane].eq(Cat(bit, scaler.o)),
            ]
        if len(self.confidence):
            confidences = [x.confidence for x in each]
            m.d.comb += self.confidence.eq(chosen(confidences, self.confidence_latency))
        return m

    # `CodewordOutput` replaces these four.

    def _plan_confidence(self, codes: Codes) -> tuple[Shape, int]:
        """Returns the confidence's shape, and its latency."""
        return unsigned(0), 0

    def _decision(self, m: Module, sign: Value, corrected: Value, app: Value) -> Value:
        """Returns the decided bit, at `latency`. `sign` is the input's, at `llr_clock`."""
        return app[-1]

    def _list_confidence(self, m: Module, costs: Value) -> Value:
        """`costs` come at `flips_clock`."""
        return Const(0, 0)

    def _parity_confidence(self, m: Module, word: data.View) -> Value:
        """`word` comes a clock before `flips_clock`."""
        return Const(0, 0)

    def _capture(self, m: Module, value: Value, strobe: Value, clocks: int, name: str) -> Value:
        return capture(m, value, strobe, clocks, self.lane_map.word_clocks, name)

    def _code_at(self, m: Module, clock: int) -> Value:
        return delay(m, self.code, clock)

    def _of_code(
        self, m: Module, clock: int, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return self.codes.by_code(m, self._code_at(m, clock - 1), value, name)

    def _by_list(self, m: Module, ranks: list[Value]) -> Opinion:
        size = self.codes.capacity.list_size
        counted = self._of_code(m, WORDS_CLOCK, lambda x: ones_under(x.list_size, size), "counted")
        true_sums = self._of_code(m, WORDS_CLOCK, lambda code: code.true_sums, "true_sums")
        listed = delay(m, self.load, WORDS_CLOCK)
        flips = self._flips(m, ranks, listed)
        m.submodules.extrinsics = extrinsics = self.extrinsics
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
        list_is_empty = held[0].all()
        corrected = [by_word[0] & ~list_is_empty for by_word in flips]
        return Opinion(list(extrinsics.o), corrected, self._list_confidence(m, held))

    def _by_parity(self, m: Module, ranks: list[Value]) -> Opinion:
        """Returns a parity code's opinion. Model: `parity`."""
        word = self._capture(m, self.weakest, self.load, self.flips_clock - 1, "held_weakest")
        extrinsics = []
        for rank in ranks:
            size = Cat(Mux(rank[0], word.second, word.first), 0)
            other = reg(m, size ^ word.odd.replicate(len(size)))
            extrinsics.append(delay(m, other, self.alpha_clock - 1 - self.flips_clock).as_signed())
        corrected = [reg(m, word.odd & rank[0], name="weakest_flips") for rank in ranks]
        return Opinion(extrinsics, corrected, self._parity_confidence(m, word))

    def _flips(self, m: Module, ranks: list[Value], listed: Value) -> list[Value]:
        """Returns for each lane, at `flips_clock`, which words of the list flip its bit."""
        words = self._capture(m, self.words, listed, self.label_clock, "held_words")
        two = self.codes[self._code_at(m, self.label_clock + 1)].two_flips
        flips = []
        for rank, label in zip(ranks, self.labels, strict=True):
            label = delay(m, label, 1, "label")
            each = [
                (word.prefix & rank).any() ^ flipped_by(word.last, label, two) for word in words
            ]
            flips.append(reg(m, Cat(each), name="flips"))
        return flips

"""A team of lanes is one component decoder, with a different word in each of its three phases.

A lane carries one bit a clock. A search takes the same steps however fast its word came in, so
where a word is longer than its search, several lanes bring it in together and share one search.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded, code_source
from ..design import Design
from ..logic import delay, record, reg
from .accumulator import Accumulator
from .checker import Checker
from .last_flips import store_layout
from .rules import soft_rule
from .scaler import input_layout
from .soft_output import SoftOutput
from .sorter import bit_layout
from .tail import Tail


def receive_layout(design: Design) -> data.StructLayout:
    """This is a clock of the word that is coming in, with a bit for each lane."""
    bit = record(
        present=1,  # low for padding
        position=range(design.positions),
        label=design.capacity.label_bits,
        column=bit_layout(design)["column"].width,
        llr=signed(design.config.widths.magnitude_bits + 1),
    )
    return record(
        valid=1,
        first=1,
        last=1,
        buffer=1,  # alternates from word to word
        layer=1,
        bits=data.ArrayLayout(bit, design.team),
    )


def search_layout(design: Design) -> data.StructLayout:
    """This is a clock of the search, with a step for each checker."""
    return record(
        first=1,
        layer=1,
        buffer=1,  # as the word was received
        prefixes=data.ArrayLayout(design.capacity.ranks, design.prefixes),
        live=design.prefixes,  # low for a step past the code's budget
    )


def emit_layout(design: Design) -> data.StructLayout:
    """This asks for the results of a bit in each lane. The clocks are those of `SoftOutput`."""
    return record(
        load=1,  # the list is complete
        layer=1,  # these two from `load` on
        buffer=1,
        labels=data.ArrayLayout(design.capacity.label_bits, design.team),  # these at `label_clock`
        llrs=data.ArrayLayout(input_layout(design), design.team),
        alpha=ALPHA_BITS + 1,  # at `alpha_clock`
    )


class Team(Coded):
    """Receives and sorts, searches, and emits. It has no state machine: the engine keeps time.

    The search starts `sort_latency` clocks after the last bits are received. `emit.load` comes
    `search_latency` clocks after the last prefix. The next word's search may follow at once.
    """

    resets = False
    ECHO_CLOCKS = 1  # to split an LLR into sign and magnitude
    MOST_MERGED = 16  # lanes that may share their control registers

    def __init__(self, design: Design) -> None:
        # Every team delays the same control signals. Synthesis would keep one copy of those
        # registers, which then drives the whole chip and sets the clock.
        self.kept_apart = design.lanes > self.MOST_MERGED
        self.rule = soft_rule(design)
        self.sorter = self.rule.sorter()
        self.soft = SoftOutput(design)
        self.checker = Checker(design)
        self.accumulator = Accumulator(design)
        self.sort_latency = self.ECHO_CLOCKS + self.sorter.latency
        self.search_latency = self.checker.latency + self.accumulator.latency - 1
        self.summary_clock = self.checker.latency + self.accumulator.order_clocks
        # The tables of magnitudes hold two words. A word must not be stored before the search of
        # the last but one is over, so it waits, unless the search or the word leaves time to spare.
        spare = abs(design.span - design.search_clocks) if code_source(design).known else 0
        self.store_clock = max(self.sorter.latency + self.checker.flips_clock - 3 - spare, 0)
        ports: Ports = {
            "receive": (In(receive_layout(design)), "a bit a clock in each lane, in any order"),
            "received": (Out(self.soft.llrs.shape()), "for the engine to keep until `emit`"),
            "search": (In(search_layout(design)), "the prefixes to try"),
            "emit": (In(emit_layout(design)), "a bit a clock in each lane, in any order"),
            "results": (Out(self.soft.o.shape()), "of those bits, the soft output's latency later"),
            "confidence": (Out(self.soft.confidence.shape()), "in the decided codeword"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        emit = self.emit
        sorter = self.add(m, "sorter", self.sorter)
        soft = self.add(m, "soft_output", self.soft)
        store = self._receive(m, sorter)
        ranks = Cat(rank.key.label for rank in sorter.o.ranks)
        if design.capacity.searches:
            accumulator = self._search(m, sorter, delay(m, store, self.store_clock))
            m.d.comb += [soft.words.eq(accumulator.words), soft.missed.eq(accumulator.missed)]
        if design.capacity.parity:
            weakest = Cat(*(rank.key.magnitude for rank in sorter.o.ranks[:2]), sorter.o.parity)
            m.d.comb += soft.weakest.eq(self._late(m, weakest, self.search_latency, "weakest"))
        m.d.comb += [
            soft.load.eq(emit.load),
            soft.ranks.eq(self._late(m, ranks, self.search_latency, "emitted_ranks")),
            soft.layer.eq(emit.layer),
            soft.buffer.eq(emit.buffer),
            soft.labels.eq(emit.labels),
            soft.llrs.eq(delay(m, emit.llrs, self.soft.llr_clock - self.soft.label_clock, "llrs")),
            soft.alpha.eq(emit.alpha),
            self.results.eq(soft.o),
            self.confidence.eq(soft.confidence),
        ]
        return m

    def _search(self, m: Module, sorter: Any, store: data.View) -> Any:
        """Returns the accumulator's ports."""
        design = self.design
        search = self.search
        accumulator = self.add(m, "accumulator", self.accumulator)
        ranks = Cat(rank.key.label for rank in sorter.o.ranks)
        checked_ranks = self._late(m, ranks, self.checker.rank_clock, "checked_ranks")
        for share in range(design.prefixes):
            checker = self.add(m, f"checker{share}", self.checker)
            m.d.comb += [
                checker.store.eq(store),
                checker.sorted.eq(sorter.o),
                checker.layer.eq(search.layer),
                checker.buffer.eq(search.buffer),
                checker.first.eq(search.first if share == 0 else 0),
                checker.prefix.eq(search.prefixes[share]),
                checker.live.eq(search.live[share]),
                checker.ranks.eq(checked_ranks),
                accumulator.i[share].eq(checker.o),
                accumulator.weights[share].eq(checker.weight),
            ]
        summary = self._late(m, self._summary(m, sorter), self.summary_clock, "late_summary")
        m.d.comb += [
            accumulator.first.eq(delay(m, search.first, self.checker.latency, "search_first")),
            accumulator.summary.eq(summary),
        ]
        return accumulator

    def _late(self, m: Module, value: Value, clocks: int, name: str) -> Value:
        """Delays what holds during a search, with one register in place of a chain."""
        return reg(m, value, delay(m, self.search.first, clocks - 1, "search_first"), name)

    def _receive(self, m: Module, sorter: Any) -> data.View:
        receive = self.receive
        store = Signal(store_layout(self.design), reset_less=True)
        m.d.comb += sorter.first.eq(reg(m, receive.first, name="first"))
        m.d.comb += sorter.last.eq(reg(m, receive.last, name="last"))
        for lane, (bit, stored) in enumerate(zip(receive.bits, store, strict=True)):
            magnitude = bit.llr[:-1] ^ bit.llr[-1].replicate(len(bit.llr) - 1)
            m.d.sync += [
                stored.valid.eq(bit.present),
                stored.buffer.eq(receive.buffer),
                stored.position.eq(bit.position),
                stored.key.eq(Mux(bit.present, Cat(bit.label, magnitude), -1)),
            ]
            sign = reg(m, bit.llr[-1] & bit.present)
            m.d.comb += [
                sorter.signs[lane].eq(sign),
                sorter.symbols[lane].eq(Cat(stored.key, reg(m, bit.column, name="column"))),
                self.received[lane].eq(Cat(stored.key.magnitude, sign)),
            ]
        return store

    def _summary(self, m: Module, sorter: Any) -> data.View:
        """Returns the word's summary. It is whole a few clocks into the search."""
        assert Tail(self.design).latency - self.design.team_bits < self.summary_clock
        summary = Signal(self.rule.summary_layout())
        layer = self.search.layer
        magnitudes = [rank.key.magnitude for rank in sorter.o.ranks]
        last = self.source.by_field(
            m, self, layer, "ranks", lambda ranks: magnitudes[max(ranks, 1) - 1]
        )
        m.d.comb += [
            summary.layer.eq(layer),
            summary.last_magnitude.eq(last),
            summary.tail.eq(self.rule.tail(m, self, sorter)),
        ]
        return summary

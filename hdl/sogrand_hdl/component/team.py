"""A team of lanes decodes one word at a time in each of its three phases.

A lane carries one bit a clock. A search takes the same steps however fast its word came in, so
where a word is longer than its search, several lanes bring it in together and share one search.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded, Codes
from ..lane_map import LaneMap
from ..logic import delay, record, reg
from .accumulator import Accumulator
from .checker import Checker
from .codeword_output import CodewordOutput
from .last_flips import store_layout
from .rules import soft_rule
from .scaler import input_layout
from .soft_output import SoftOutput
from .sorter import bit_layout
from .tail import Tail


def receive_layout(codes: Codes, lane_map: LaneMap) -> data.StructLayout:
    """This is a clock of the word that is coming in, with a bit for each lane."""
    bit = record(
        present=1,  # low for padding
        position=range(lane_map.positions),
        label=codes.capacity.label_bits,
        column=bit_layout(codes)["column"].width,
        llr=signed(codes.widths.magnitude_bits + 1),
    )
    return record(
        valid=1,
        first=1,
        last=1,
        buffer=1,  # alternates from word to word
        code=codes.number_bits,
        bits=data.ArrayLayout(bit, lane_map.team),
    )


def search_layout(codes: Codes, prefixes: int) -> data.StructLayout:
    """This is a clock of the search, with a step for each checker."""
    return record(
        first=1,
        code=codes.number_bits,
        buffer=1,  # as the word was received
        prefixes=data.ArrayLayout(codes.capacity.ranks, prefixes),
        live=prefixes,  # low for a step past the code's budget
    )


def emit_layout(codes: Codes, team: int) -> data.StructLayout:
    """This asks for the results of a bit in each lane. The clocks are those of `SoftOutput`."""
    return record(
        load=1,  # the list is complete
        code=codes.number_bits,  # these two from `load` on
        buffer=1,
        labels=data.ArrayLayout(codes.capacity.label_bits, team),  # these two at `label_clock`
        llrs=data.ArrayLayout(input_layout(codes.widths), team),
        alpha=ALPHA_BITS + 1,  # at `alpha_clock`
    )


class Team(Coded):
    """Receives and sorts, searches, and emits. The component decoder says when, for all its teams.

    The search starts `sort_latency` clocks after the last bits are received. `emit.load` comes
    `search_latency` clocks after the last prefix. The next word's search may follow at once.

    Parameters:
        codes: the codes that a word may have
        lane_map: the lanes in a team, and the clocks that a word takes
        prefixes: the prefixes that the search tries in a clock, each in a checker of its own
        by_codeword: decide the likeliest codeword, and not each bit by the sign of its APP LLR
    """

    resets = False
    INPUT_CLOCKS = 1  # to split an LLR into sign and magnitude
    MAX_MERGED_LANES = 16  # that may share their control registers

    def __init__(self, codes: Codes, lane_map: LaneMap, prefixes: int, by_codeword: bool) -> None:
        # Every team delays the same control signals. Synthesis would keep one copy of those
        # registers, which then drives the whole chip and sets the clock.
        self.keep_hierarchy = lane_map.lanes > self.MAX_MERGED_LANES
        self.lane_map = lane_map
        self.rule = soft_rule(codes)
        self.sorter = self.rule.sorter(lane_map)
        self.checkers = [Checker(codes, lane_map) for _ in range(prefixes)]
        self.accumulator = Accumulator(codes, prefixes)
        output = CodewordOutput if by_codeword else SoftOutput
        self.soft_output = soft = output(codes, lane_map, self.accumulator.missed_clock)

        checker = self.checkers[0]
        self.sort_latency = self.INPUT_CLOCKS + self.sorter.latency
        self.search_latency = checker.latency + self.accumulator.latency - 1
        self.summary_clock = checker.latency + self.accumulator.order_clocks
        # The tables of magnitudes hold two words. A word must not be stored before the search of
        # the last but one is over, so it waits, unless the search or the word leaves time to spare.
        search_clocks = codes.search_clocks_for(prefixes)
        spare = 0 if codes.programmable else abs(lane_map.word_clocks - search_clocks)
        self.store_clock = max(self.sorter.latency + checker.flips_clock - 3 - spare, 0)
        any_order = "a bit a clock in each lane, in any order"
        ports: Ports = {
            "receive": (In(receive_layout(codes, lane_map)), any_order),
            "received": (Out(soft.llrs.shape()), "a clock later, for the input buffer"),
            "search": (In(search_layout(codes, prefixes)), "the prefixes to try"),
            "emit": (In(emit_layout(codes, lane_map.team)), any_order),
            "results": (Out(soft.o.shape()), "of those bits, the soft output's latency later"),
            "confidence": (Out(soft.confidence.shape()), "in the decided codeword"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        emit = self.emit
        capacity = self.codes.capacity
        m.submodules.sorter = sorter = self.sorter
        m.submodules.soft_output = soft = self.soft_output
        self.pass_codes(m, sorter, soft)
        store = self._receive(m)
        ranks = Cat(rank.key.label for rank in sorter.o.ranks)
        if capacity.searches:
            self._search(m, ranks, delay(m, store, self.store_clock))
            m.d.comb += soft.words.eq(self.accumulator.words)
            m.d.comb += soft.missed.eq(self.accumulator.missed)
        if capacity.parity:
            weakest = Cat(*(rank.key.magnitude for rank in sorter.o.ranks[:2]), sorter.o.parity)
            m.d.comb += soft.weakest.eq(self._held(m, weakest, self.search_latency, "weakest"))
        m.d.comb += [
            soft.load.eq(emit.load),
            soft.ranks.eq(self._held(m, ranks, self.search_latency, "emitted_ranks")),
            soft.code.eq(emit.code),
            soft.buffer.eq(emit.buffer),
            soft.labels.eq(emit.labels),
            soft.llrs.eq(delay(m, emit.llrs, soft.llr_clock - soft.label_clock, "llrs")),
            soft.alpha.eq(emit.alpha),
            self.results.eq(soft.o),
            self.confidence.eq(soft.confidence),
        ]
        return m

    def _receive(self, m: Module) -> data.View:
        """Feeds the sorter. Returns the same bits, for the checkers' tables of magnitudes."""
        receive = self.receive
        sorter = self.sorter
        store = Signal(store_layout(self.codes, self.lane_map), reset_less=True)
        m.d.comb += sorter.code.eq(receive.code)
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

    def _search(self, m: Module, ranks: Value, store: data.View) -> None:
        search = self.search
        m.submodules.accumulator = accumulator = self.accumulator
        self.pass_codes(m, accumulator, *self.checkers)
        checked_ranks = self._held(m, ranks, self.checkers[0].rank_clock, "checked_ranks")
        for number, checker in enumerate(self.checkers):
            m.submodules[f"checker{number}"] = checker
            m.d.comb += [
                checker.store.eq(store),
                checker.sorted.eq(self.sorter.o),
                checker.code.eq(search.code),
                checker.buffer.eq(search.buffer),
                checker.first.eq(search.first if number == 0 else 0),
                checker.prefix.eq(search.prefixes[number]),
                checker.live.eq(search.live[number]),
                checker.ranks.eq(checked_ranks),
                accumulator.i[number].eq(checker.o),
                accumulator.weights[number].eq(checker.weight),
            ]
        first = delay(m, search.first, self.checkers[0].latency, "search_first")
        summary = self._held(m, self._summary(m), self.summary_clock, "held_summary")
        m.d.comb += [accumulator.first.eq(first), accumulator.summary.eq(summary)]

    def _held(self, m: Module, value: Value, clocks: int, name: str) -> Value:
        """Delays what is steady during a search, with one register in place of a chain."""
        return reg(m, value, delay(m, self.search.first, clocks - 1, "search_first"), name)

    def _summary(self, m: Module) -> data.View:
        """Returns what the missed cost needs to know of the word, a few clocks into the search."""
        summary = Signal(self.rule.summary_layout())
        code = self.search.code
        magnitudes = [rank.key.magnitude for rank in self.sorter.o.ranks]
        last = self.codes.by_field(m, code, "ranks", lambda ranks: magnitudes[max(ranks, 1) - 1])
        m.d.comb += [summary.code.eq(code), summary.last_magnitude.eq(last)]
        if len(summary.tail):
            m.d.comb += summary.tail.eq(self._tail(m))
        return summary

    def _tail(self, m: Module) -> Value:
        """Sums the probabilities of the bits that the sorter pushes past the depth."""
        receive = self.receive
        sorter = self.sorter
        codes = self.codes
        m.submodules.tail = tail = Tail(codes.widths, codes.capacity.n, self.lane_map.team)
        assert tail.latency - self.lane_map.team_bits < self.summary_clock
        more = receive.valid & ~receive.last
        m.d.comb += [
            tail.more.eq(delay(m, more, self.INPUT_CLOCKS + sorter.spill_clock, "more")),
            tail.last.eq(delay(m, sorter.last, sorter.spill_clock)),
            tail.spill.eq(sorter.spill),
        ]
        return tail.level

"""The reliability sorter finds a word's least reliable bits."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.widths import Widths

from ..block import Ports
from ..codes import Coded, Codes, choices, columns_of
from ..lane_map import LaneMap
from ..logic import DelayLine, capture, delay, gate, less, record, reg, wire, xor_of
from ..ram import Rom
from .merger import Merger
from .ranking import Ranking


def key_layout(codes: Codes) -> data.StructLayout:
    """Read as one number, this orders the bits of a word."""
    bits = codes.widths.magnitude_bits
    return record(label=codes.capacity.label_bits, magnitude=bits)


def bit_layout(codes: Codes) -> data.StructLayout:
    """A bit carries its column of H, unless that is its label."""
    capacity = codes.capacity
    column = 0 if capacity.labels_are_columns else capacity.syndrome_bits
    return record(key=key_layout(codes), column=column)


def column_of(bit: data.View) -> Value:
    return bit.column if len(bit.column) else bit.key.label


def sorted_layout(codes: Codes) -> data.StructLayout:
    return record(
        ranks=data.ArrayLayout(bit_layout(codes), codes.capacity.ranks),
        syndrome=codes.capacity.syndrome_bits,  # of the hard decision
        parity=1,
    )


def spill_layout(widths: Widths, team: int) -> data.StructLayout:
    """These magnitudes are a clock's changes to the tail. All ones stands for none."""
    bits = widths.magnitude_bits
    return record(
        added=data.ArrayLayout(bits, team),
        taken_back=bits if team > 1 else 0,  # `team_bits` clocks after the others
    )


class Sorter(Coded):
    """Takes a word's bits in any order, one a clock from each lane, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. Model: `fixed.least_reliable`.

    A team's bits are first put in order in pairs. The greater of a pair can be among the K least
    only if its partner is too, so the greater ones need a list of only K / 2. The two lists are
    merged after the word. A larger team does the same again for each list. So many lists would
    carry a long column of H at great cost, so a team looks those of its K bits up at the end.

    Parameters:
        codes: for K, and the widths of a label and a magnitude
        lane_map: the lanes in a team, and the clocks that a word takes
        more: the ports that a subclass adds
    """

    module = "sorter"
    resets = False

    def __init__(self, codes: Codes, lane_map: LaneMap, more: Ports | None = None) -> None:
        self.lane_map = lane_map
        self.ranked_clock = lane_map.team_bits + Ranking.latency
        self.merge_clocks = Merger(bit_layout(codes), codes.capacity.ranks, 1).latency
        self.looks_up = lane_map.team > 1 and not codes.capacity.labels_are_columns
        self.entry = record(key=key_layout(codes)) if self.looks_up else bit_layout(codes)
        self.listed_clock = self._merge_clock(lane_map.team_bits)
        # The last clock is for a copy, which frees the lists.
        self.latency = self.listed_clock + Rom.latency * self.looks_up + 1
        symbols = data.ArrayLayout(bit_layout(codes), lane_map.team)
        ports: Ports = {
            "code": (In(codes.number_bits), "the word's, a clock before each of its bits"),
            "first": (In(1), "marks a word's first bits"),
            "last": (In(1), "marks its last"),
            "signs": (In(lane_map.team), "the bits' hard decisions; low for padding"),
            "symbols": (In(symbols), "a key is all ones for padding, and only for that"),
            "o": (Out(sorted_layout(codes)), "from `latency` clocks after `last`, until the next"),
        }
        super().__init__(codes, ports | (more or {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._sort(m)
        return m

    def _sort(self, m: Module) -> Ranking | Merger:
        """Returns the block that has the final list."""
        capacity = self.codes.capacity
        entries = [self.entry(x.as_value()[: self.entry.size]) for x in self.symbols]
        least = self._least(m, entries, capacity.ranks, "")
        ranks = self._with_columns(m, least.o[-1].key) if self.looks_up else least.o
        complete = delay(m, self.last, self.latency - 1)
        m.d.comb += self.o.ranks.eq(reg(m, ranks, complete, "result"))

        checks = Signal(capacity.syndrome_bits + 1, reset_less=True)
        each = zip(self.symbols, self.signs, strict=True)
        terms = [gate(Cat(column_of(symbol), 1), sign) for symbol, sign in each]
        m.d.sync += checks.eq(Mux(self.first, 0, checks) ^ xor_of(terms))
        summed = delay(m, self.last, 1)
        held = capture(
            m, checks, summed, self.latency - 1, self.lane_map.word_clocks, "held_checks"
        )
        m.d.comb += Cat(self.o.syndrome, self.o.parity).eq(held)
        return least

    def _with_columns(self, m: Module, key: data.View) -> Value:
        """Takes the keys as the last merge finds them. Returns them with their columns of H."""
        capacity = self.codes.capacity
        size = 2**capacity.label_bits
        tables = [
            sorted(columns_of(code)) for code in choices(x.code for x in self.codes.components)
        ]
        contents = [column for table in tables for column in table + [0] * (size - len(table))]
        m.submodules.columns = columns = Rom(contents, capacity.syndrome_bits)
        found = self.listed_clock - capacity.ranks + 1  # the clock of the least, after `last`
        code = reg(m, delay(m, self.code, found), delay(m, self.last, found - 1), "merged_code")
        m.d.comb += columns.addresses.eq(Cat(key.label, code))
        newest = Cat(delay(m, key, Rom.latency, "key"), columns.o)
        ranks = DelayLine(m, wire(m, newest), "looked_up")
        return Cat(ranks[age] for age in reversed(range(capacity.ranks)))

    def _least(
        self, m: Module, symbols: list[data.View], depth: int, name: str
    ) -> Ranking | Merger:
        """Places the blocks that list the least of these streams, and returns the last one."""
        entry = self.entry
        if len(symbols) == 1:
            m.submodules[f"ranking{name}"] = ranking = Ranking(entry, depth)
            m.d.comb += ranking.first.eq(delay(m, self.first, self.lane_map.team_bits))
            m.d.comb += ranking.i[0].eq(symbols[0])
            return ranking
        lesser = []
        greater = []
        for a, b in zip(symbols[::2], symbols[1::2], strict=True):
            crossed = less(b.key.as_value(), a.key.as_value())
            lesser.append(reg(m, entry(Mux(crossed, b, a))))
            greater.append(reg(m, entry(Mux(crossed, a, b))))
        half = max(depth // 2, 1)
        merges_before = len(lesser).bit_length() - 1
        m.submodules[f"merger{name}"] = merger = Merger(entry, depth, half)
        m.d.comb += [
            merger.load.eq(delay(m, self.last, self._merge_clock(merges_before))),
            merger.longer.eq(self._least(m, lesser, depth, f"{name}_lesser").o),
            merger.shorter.eq(self._least(m, greater, half, f"{name}_greater").o),
        ]
        return merger

    def _merge_clock(self, merges_before: int) -> int:
        return self.ranked_clock + merges_before * self.merge_clocks


class SpillingSorter(Sorter):
    """This is a sorter that also tells the tail which magnitudes lie past the depth.

    Parameters:
        codes: for each code's depth too
        lane_map: as for any sorter
    """

    def __init__(self, codes: Codes, lane_map: LaneMap) -> None:
        spill = spill_layout(codes.widths, lane_map.team)
        ports: Ports = {"spill": (Out(spill), "from `spill_clock` clocks after `first`")}
        super().__init__(codes, lane_map, ports)
        self.spill_clock = self.listed_clock + 1 - lane_map.team_bits


class LoneSorter(SpillingSorter):
    """Takes a word's bits in any order, one a clock, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. It gives the tail the magnitude that each
    bit pushes past the depth, which may be its own. Model: `fixed.least_reliable`.
    """

    def elaborate(self, platform: Any) -> Module:
        def at_depth(values: list[Value], code: Value) -> Value:
            return self.codes.by_field(m, code, "depth", lambda x: values[max(x, 1) - 1])

        m = Module()
        ranking = self._sort(m)
        held = reg(m, at_depth([place.key.magnitude for place in ranking.o], self.code))
        newcomer = reg(m, self.symbols[0].key.magnitude)
        pushed = at_depth(list(ranking.moved), delay(m, self.code, 1))
        past_depth = Mux(pushed, held, newcomer)
        list_was_empty = delay(m, self.first, 1)
        spilt = reg(m, Mux(list_was_empty, -1, past_depth)[: len(held)])
        m.d.comb += self.spill.eq(spilt)
        return m


class TeamSorter(SpillingSorter):
    """Takes a word's bits in any order, one a clock from each lane, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. No bit's rank is known before the lists
    are merged, so it gives the tail every magnitude, and takes back those up to the depth as the
    last merge finds them. Model: `fixed.least_reliable`.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        merger = self._sort(m)
        magnitudes = Cat(symbol.key.magnitude for symbol in self.symbols)
        m.d.comb += self.spill.added.eq(delay(m, magnitudes, self.spill_clock, "magnitudes"))

        clock = self._merge_clock(self.lane_map.team_bits - 1) + Merger.FIRST_CLOCK - 1
        code = delay(m, self.code, clock)
        within = Signal(len(merger.o), reset_less=True)  # a one for each rank that is yet to come
        ones = self.codes.by_field(m, code, "depth", lambda x: Const(2 ** max(x, 1) - 1))
        m.d.sync += within.eq(Mux(delay(m, self.last, clock), ones, within >> 1))
        found = merger.o[-1].key.magnitude
        m.d.comb += self.spill.taken_back.eq(reg(m, Mux(within[0], found, -1)[: len(found)]))
        return m

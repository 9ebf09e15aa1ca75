"""The reliability sorter finds a word's least reliable bits."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, gate, hold, less, record, reg, xor_of
from .merger import Merger
from .ranking import Ranking


def key_layout(design: Design) -> data.StructLayout:
    """Read as one number, this orders the bits of a word."""
    bits = design.config.widths.magnitude_bits
    return record(label=design.capacity.label_bits, magnitude=bits)


def bit_layout(design: Design) -> data.StructLayout:
    """A bit carries its column of H, unless that is its label."""
    most = design.capacity
    column = 0 if most.labels_are_columns else most.syndrome_bits
    return record(key=key_layout(design), column=column)


def column_of(bit: data.View) -> Value:
    return bit.column if len(bit.column) else bit.key.label


def sorted_layout(design: Design) -> data.StructLayout:
    return record(
        ranks=data.ArrayLayout(bit_layout(design), design.capacity.ranks),
        syndrome=design.capacity.syndrome_bits,  # of the hard decision
        parity=1,
    )


def spill_layout(design: Design) -> data.StructLayout:
    """These magnitudes are a clock's changes to the tail. All ones stands for none."""
    bits = design.config.widths.magnitude_bits
    return record(
        added=data.ArrayLayout(bits, design.team),
        taken_back=bits if design.team > 1 else 0,  # `team_bits` clocks after the others
    )


class Sorter(Coded):
    """Takes a word's bits in any order, one a clock from each lane, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. Model: `fixed.least_reliable`.

    A team's bits are first put in order in pairs. The greater of a pair can be among the K least
    only if its partner is too, so the greater ones need a list of only K / 2. The two lists are
    merged after the word. A larger team does the same again for each list.
    """

    module = "sorter"
    resets = False

    def __init__(self, design: Design, more: Ports | None = None) -> None:
        self.ranked_clock = design.team_bits + Ranking.latency
        self.merge_clocks = Merger(bit_layout(design), design.capacity.ranks, 1).latency
        # The last clock is for a copy, which frees the lists.
        self.latency = self.ranked_clock + design.team_bits * self.merge_clocks + 1
        symbols = data.ArrayLayout(bit_layout(design), design.team)
        ports: Ports = {
            "first": (In(1), "marks a word's first bits"),
            "last": (In(1), "marks its last"),
            "signs": (In(design.team), "the bits' hard decisions; low for padding"),
            "symbols": (In(symbols), "a key is all ones for padding, and only for that"),
            "o": (Out(sorted_layout(design)), "from `latency` clocks after `last`, until the next"),
        }
        super().__init__(design, ports | (more or {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._sort(m)
        return m

    def _sort(self, m: Module) -> Any:
        """Returns the ports of the block that has the final list."""
        most = self.design.capacity
        least = self._least(m, list(self.symbols), most.ranks, "")
        complete = delay(m, self.last, self.latency - 1)
        m.d.comb += self.o.ranks.eq(reg(m, least.o, complete, "result"))

        checks = Signal(most.syndrome_bits + 1, reset_less=True)
        each = zip(self.symbols, self.signs, strict=True)
        terms = [gate(Cat(column_of(symbol), 1), sign) for symbol, sign in each]
        m.d.sync += checks.eq(Mux(self.first, 0, checks) ^ xor_of(terms))
        summed = delay(m, self.last, 1)
        held = hold(m, checks, summed, self.latency - 1, self.design.span, "held_checks")
        m.d.comb += Cat(self.o.syndrome, self.o.parity).eq(held)
        return least

    def _least(self, m: Module, symbols: list[data.View], depth: int, name: str) -> Any:
        """Places the blocks that list the least of these streams, and returns the last one."""
        entry = bit_layout(self.design)
        if len(symbols) == 1:
            ranking = self.add(m, f"ranking{name}", Ranking(entry, depth))
            m.d.comb += ranking.first.eq(delay(m, self.first, self.design.team_bits))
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
        merger = self.add(m, f"merger{name}", Merger(entry, depth, half))
        m.d.comb += [
            merger.load.eq(delay(m, self.last, self._merge_clock(merges_before))),
            merger.longer.eq(self._least(m, lesser, depth, f"{name}_lesser").o),
            merger.shorter.eq(self._least(m, greater, half, f"{name}_greater").o),
        ]
        return merger

    def _merge_clock(self, merges_before: int) -> int:
        return self.ranked_clock + merges_before * self.merge_clocks


class SpillingSorter(Sorter):
    """This is a sorter that also tells the tail which magnitudes lie past the depth."""

    def __init__(self, design: Design) -> None:
        ports: Ports = {
            "layer": (In(1), "the word's, a clock before each of its bits"),
            "spill": (Out(spill_layout(design)), "from `spill_clock` clocks after `first`"),
        }
        super().__init__(design, ports)
        self.spill_clock = self.latency - design.team_bits


class LoneSorter(SpillingSorter):
    """Takes a word's bits in any order, one a clock, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. It gives the tail the magnitude that each
    bit pushes past the depth, which may be its own. Model: `fixed.least_reliable`.
    """

    def elaborate(self, platform: Any) -> Module:
        def at_depth(values: list[Value], layer: Value) -> Value:
            return self.source.by_field(m, self, layer, "depth", lambda x: values[max(x, 1) - 1])

        m = Module()
        ranking = self._sort(m)
        held = reg(m, at_depth([place.key.magnitude for place in ranking.o], self.layer))
        newcomer = reg(m, self.symbols[0].key.magnitude)
        pushed = at_depth(list(ranking.moved), delay(m, self.layer, 1))
        spilt = reg(m, Mux(delay(m, self.first, 1), -1, Mux(pushed, held, newcomer))[: len(held)])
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

        clock = self._merge_clock(self.design.team_bits - 1) + Merger.FIRST_CLOCK - 1
        layer = delay(m, self.layer, clock)
        within = Signal(len(merger.o), reset_less=True)  # a one for each rank that is yet to come
        ones = self.source.by_field(m, self, layer, "depth", lambda x: Const(2 ** max(x, 1) - 1))
        m.d.sync += within.eq(Mux(delay(m, self.last, clock), ones, within >> 1))
        found = merger.o[-1].key.magnitude
        m.d.comb += self.spill.taken_back.eq(reg(m, Mux(within[0], found, -1)[: len(found)]))
        return m


def spilling_sorter(design: Design) -> SpillingSorter:
    return TeamSorter(design) if design.team > 1 else LoneSorter(design)

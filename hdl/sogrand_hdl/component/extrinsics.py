"""A bit's extrinsic weighs the listed codewords that keep it against those that flip it."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..codes import Codes
from ..lane_map import LaneMap
from ..logic import capture, delay, reg
from .list_sums import MEMBERS_CLOCK, ListSums
from .log_domain import LOG_ADD_CLOCKS, Parts, finish_sum
from .rules import soft_rule


class Sides(NamedTuple):
    """These are the two sides of one bit's ratio."""

    flip: Value  # at `llr_clock`: the sum of the words that flip it
    backing: Parts  # two clocks later: the sum of those that keep it, and the missed probability


class Extrinsics(Block):
    """This is what the two ways to find a team's extrinsics share. Clocks count from `load`.

    Parameters:
        codes: for the list's size, the soft rule and the widths
        lane_map: the lanes in a team, and the clocks that a word takes
        missed_clock: when the missed cost comes
    """

    module = "extrinsics"
    resets = False

    def __init__(self, codes: Codes, lane_map: LaneMap, missed_clock: int) -> None:
        widths = codes.widths
        size = codes.capacity.list_size
        self.lane_map = lane_map
        self.subsets = 2**size
        self.rule = soft_rule(codes)
        self.sum_shape = self.rule.sum_shape()
        self.sums = self.rule.list_sums(self._sums_per_clock())
        self.sum_clock = MEMBERS_CLOCK + self.sums.latency
        self.missed_clock = missed_clock
        self.flips_clock, self.llr_clock = self._clocks()
        magnitudes = data.ArrayLayout(widths.magnitude_bits, lane_map.team)
        extrinsics = data.ArrayLayout(signed(self.sum_shape.width + 1), lane_map.team)
        ports: Ports = {
            "load": (In(1), "starts a word, whose bits follow the last word's without a gap"),
            "costs": (In(data.ArrayLayout(widths.cost_bits, size)), "of the list, with `load`"),
            "counted": (In(size), "with them: low for the places past the code's list"),
            "true_sums": (In(self.rule.rule_bits), "the word's rule, from `load` to the next"),
            "buffer": (In(1), "alternates from word to word, with `load`"),
            "missed": (In(self.sum_shape), "the cost of M, at `missed_clock`"),
            "flips": (In(data.ArrayLayout(size, lane_map.team)), "words that flip each lane's bit"),
            "magnitudes": (In(magnitudes), "from `llr_clock`; `flips` are from `flips_clock`"),
            "o": (Out(extrinsics), "of those bits, from `latency`"),
        }
        super().__init__(ports)

    @property
    def latency(self) -> int:
        return self.llr_clock + 1 + self.rule.add_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.list_sums = sums = self.sums
        m.d.comb += [
            sums.load.eq(self.load),
            sums.costs.eq(self.costs),
            sums.counted.eq(self.counted),
            sums.true_sums.eq(self.true_sums),
        ]
        summing = self._summing(m, self.llr_clock)
        both = delay(m, summing, 1, "both")
        missed = self._missed(m, self.llr_clock + 1)
        each = zip(self._sides(m, sums, missed, both), self.magnitudes, self.o, strict=True)
        for sides, magnitude, out in each:
            # A word that flips a bit costs at least that bit's magnitude, so this is wide enough.
            flip_over_f = Signal(self.sum_shape, reset_less=True)
            # The rule is the borrow into this subtraction.
            m.d.sync += flip_over_f.eq(sides.flip.shift_left(1) - Cat(summing, magnitude) >> 1)
            against = self.rule.add(m, flip_over_f, missed, both, "against")
            m.d.comb += out.eq(self.rule.log_ratio(m, against, sides.backing))
        return m

    def _sums_per_clock(self) -> int:
        raise NotImplementedError

    def _clocks(self) -> tuple[int, int]:
        """Returns when it takes a bit's `flips`, and when its magnitude."""
        raise NotImplementedError

    def _sides(self, m: Module, sums: ListSums, missed: Value, both: Value) -> list[Sides]:
        """Returns each lane's. `missed` and `both` come a clock after `llr_clock`."""
        raise NotImplementedError

    def _summing(self, m: Module, clock: int) -> Value:
        return delay(m, self.rule.summing(self.true_sums), clock, "summing")

    def _missed(self, m: Module, clock: int) -> Value:
        comes = delay(m, self.load, self.missed_clock)
        waited = clock - self.missed_clock
        return capture(m, self.missed, comes, waited, self.lane_map.word_clocks, "held_missed")


class ByBit(Extrinsics):
    """Gives each bit log((keep + M) / (flip / f + M)), and sums the list anew for each.

    Model: `fixed.extrinsic`.
    """

    def _sums_per_clock(self) -> int:
        return 2 * self.lane_map.team

    def _clocks(self) -> tuple[int, int]:
        return MEMBERS_CLOCK, max(self.sum_clock, self.missed_clock)

    def _sides(self, m: Module, sums: ListSums, missed: Value, both: Value) -> list[Sides]:
        waited = self.llr_clock - self.sum_clock
        sides = []
        for lane, flips in enumerate(self.flips):
            m.d.comb += [sums.members[2 * lane].eq(flips), sums.members[2 * lane + 1].eq(~flips)]
            flip = delay(m, sums.o[2 * lane], waited, "flip")
            keep = delay(m, sums.o[2 * lane + 1], waited + 1, "keep")
            sides.append(Sides(flip, self.rule.add(m, keep, missed, both, "backing")))
        return sides


class BySubset(Extrinsics):
    """Gives each bit log((keep + M) / (flip / f + M)), from two tables.

    A short list has few subsets. One adder tree goes through them all, and fills the tables for the
    whole team. Each bit then looks its sums up, by the subset that flips it.

    Model: `fixed.extrinsic`.
    """

    @property
    def write_clock(self) -> int:
        """When the first subset's sum is stored."""
        return max(self.sum_clock, self.missed_clock + 1)

    def _sums_per_clock(self) -> int:
        return 1

    def _clocks(self) -> tuple[int, int]:
        filled = self.write_clock + self.subsets
        return filled, filled + 1

    def _sides(self, m: Module, sums: ListSums, missed: Value, both: Value) -> list[Sides]:
        # It counts through the subsets, and stops when its top bit is high.
        counter = Signal(range(2 * self.subsets), reset_less=True)
        begins = delay(m, self.load, MEMBERS_CLOCK - 1)
        m.d.sync += counter.eq(Mux(begins, 0, counter + ~counter[-1]))
        m.d.comb += sums.members[0].eq(counter)

        clock = self.write_clock
        total = delay(m, sums.o[0], clock - self.sum_clock, "total")
        parts = self.rule.add(m, total, self._missed(m, clock), self._summing(m, clock), "backing")
        flips = self._table(m, "flip_sums", total, counter, 0, of_others=False)
        backed = finish_sum(m, parts, self.sum_shape, "backed")
        backings = self._table(m, "backings", backed, counter, LOG_ADD_CLOCKS, of_others=True)
        return [Sides(x, Parts(y, Const(0))) for x, y in zip(flips, backings, strict=True)]

    def _table(
        self, m: Module, name: str, value: Value, counter: Value, later: int, of_others: bool
    ) -> list[Value]:
        """Stores each subset's value, `later` than `write_clock`. Returns each lane's: of the words
        that flip its bit, or else of the others. The table holds two words' values."""
        m.submodules[name] = table = Memory(
            shape=self.sum_shape,
            depth=2 * self.subsets,
            init=[],
            attrs={"ram_style": "distributed"},
        )
        write = table.write_port()
        written = delay(m, counter, self.write_clock + later - MEMBERS_CLOCK)
        subset = ~written[:-1] if of_others else written[:-1]
        m.d.comb += [
            write.addr.eq(Cat(subset, delay(m, self.buffer, self.write_clock + later))),
            write.data.eq(value),
            write.en.eq(~written[-1]),
        ]
        buffer = delay(m, self.buffer, self.flips_clock + later)
        found = []
        for flips in self.flips:
            read = table.read_port(domain="comb")
            m.d.comb += read.addr.eq(Cat(delay(m, flips, later, "flips"), buffer))
            found.append(reg(m, read.data, name=f"from_{name}"))
        return found


def extrinsics_of(codes: Codes, lane_map: LaneMap, missed_clock: int) -> Extrinsics:
    """Tables pay where they serve several lanes, and can be filled in the time of a word."""
    capacity = codes.capacity
    in_time = 2**capacity.list_size <= lane_map.word_clocks
    tabled = capacity.true_sums and lane_map.team > 1 and in_time
    return (BySubset if tabled else ByBit)(codes, lane_map, missed_clock)

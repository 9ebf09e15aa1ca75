"""A bit's extrinsic weighs the listed codewords that keep it against those that flip it."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..design import Design
from ..logic import delay, hold, reg
from .accumulator import Accumulator
from .list_sums import MEMBERS_CLOCK
from .log_domain import LOG_ADD_CLOCKS, Parts, take
from .rules import soft_rule


class Sides(NamedTuple):
    """These are the two sides of one bit's ratio."""

    flip: Value  # at `llr_clock`: the sum of the words that flip it
    backing: Parts  # two clocks later: the sum of those that keep it, and the missed probability


class Extrinsics(Block):
    """This is what the two ways to find a team's extrinsics share. Clocks count from `load`."""

    module = "extrinsics"
    resets = False
    flips_clock: int
    llr_clock: int

    def __init__(self, design: Design, sums: int) -> None:
        """`sums` is the number of the list's sums that are made in a clock."""
        widths = design.config.widths
        size = design.capacity.list_size
        accumulator = Accumulator(design)
        self.design = design
        self.rule = soft_rule(design)
        self.sum_shape = self.rule.sum_shape()
        self.sums = self.rule.list_sums(sums)
        self.sum_clock = MEMBERS_CLOCK + self.sums.latency
        self.missed_clock = accumulator.missed_latency - accumulator.latency
        magnitudes = data.ArrayLayout(widths.magnitude_bits, design.team)
        extrinsics = data.ArrayLayout(signed(self.sum_shape.width + 1), design.team)
        ports: Ports = {
            "load": (In(1), "starts a word, whose bits follow the last word's without a gap"),
            "costs": (In(data.ArrayLayout(widths.cost_bits, size)), "of the list, with `load`"),
            "counted": (In(size), "with them: low for the places past the code's list"),
            "true_sums": (In(self.rule.rule_bits), "the word's rule, from `load` to the next"),
            "buffer": (In(1), "alternates from word to word, with `load`"),
            "missed": (In(self.sum_shape), "the cost of M, at `missed_clock`"),
            "flips": (In(data.ArrayLayout(size, design.team)), "words that flip each lane's bit"),
            "magnitudes": (In(magnitudes), "from `llr_clock`; `flips` are from `flips_clock`"),
            "o": (Out(extrinsics), "of those bits, from `latency`"),
        }
        super().__init__(ports)

    @property
    def latency(self) -> int:
        return self.llr_clock + 1 + self.rule.add_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums = self.add(m, "list_sums", self.sums)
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

    def _sides(self, m: Module, sums: Any, missed: Value, both: Value) -> list[Sides]:
        """Returns each lane's. `missed` and `both` come a clock after `llr_clock`."""
        raise NotImplementedError

    def _summing(self, m: Module, clock: int) -> Value:
        return delay(m, self.rule.summing(self.true_sums), clock, "summing")

    def _missed(self, m: Module, clock: int) -> Value:
        comes = delay(m, self.load, self.missed_clock)
        return hold(
            m, self.missed, comes, clock - self.missed_clock, self.design.span, "held_missed"
        )


class ByBit(Extrinsics):
    """Gives each bit log((keep + M) / (flip / f + M)), and sums the list anew for each.

    Model: `fixed.extrinsic`.
    """

    flips_clock = MEMBERS_CLOCK

    def __init__(self, design: Design) -> None:
        super().__init__(design, 2 * design.team)
        self.llr_clock = max(self.sum_clock, self.missed_clock)

    def _sides(self, m: Module, sums: Any, missed: Value, both: Value) -> list[Sides]:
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

    def __init__(self, design: Design) -> None:
        super().__init__(design, 1)
        self.subsets = 2**design.capacity.list_size
        self.write_clock = max(self.sum_clock, self.missed_clock + 1)
        self.flips_clock = self.write_clock + self.subsets
        self.llr_clock = self.flips_clock + 1

    def _sides(self, m: Module, sums: Any, missed: Value, both: Value) -> list[Sides]:
        # The top bit is high once every subset has had its turn.
        turn = Signal(range(2 * self.subsets), reset_less=True)
        begins = delay(m, self.load, MEMBERS_CLOCK - 1)
        m.d.sync += turn.eq(Mux(begins, 0, turn + ~turn[-1]))
        m.d.comb += sums.members[0].eq(turn)

        clock = self.write_clock
        total = delay(m, sums.o[0], clock - self.sum_clock, "total")
        parts = self.rule.add(m, total, self._missed(m, clock), self._summing(m, clock), "backing")
        flips = self._table(m, "flip_sums", total, turn, 0, of_others=False)
        backed = take(m, parts, self.design, "backed")
        backings = self._table(m, "backings", backed, turn, LOG_ADD_CLOCKS, of_others=True)
        return [Sides(x, Parts(y, Const(0))) for x, y in zip(flips, backings, strict=True)]

    def _table(
        self, m: Module, name: str, value: Value, turn: Value, later: int, of_others: bool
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
        written = delay(m, turn, self.write_clock + later - MEMBERS_CLOCK)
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


def extrinsics_of(design: Design) -> Extrinsics:
    """Tables pay where they serve several lanes, and can be filled in the time of a word."""
    most = design.capacity
    tabled = most.true_sums and design.team > 1 and 2**most.list_size <= design.span
    return BySubset(design) if tabled else ByBit(design)

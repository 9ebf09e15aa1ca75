"""The last flips are the bits that have the syndrome which a prefix leaves: one bit, or a pair."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sogrand_model.component import Component
from sogrand_model.search import last_flips

from ..block import Ports
from ..capacity import has_solver
from ..codes import Coded, Codes, choices, labels_of
from ..lane_map import LaneMap
from ..logic import delay, gate, ones_under, record, reg, select, wire
from ..ram import Rom
from .pair_solver import Names, PairSolver, pair_layout
from .sorter import key_layout


def store_layout(codes: Codes, lane_map: LaneMap) -> data.ArrayLayout:
    """These are a team's bits on their way into the tables of magnitudes, which hold two words.

    Each lane has a word's positions of one remainder modulo the team's size, and a table for them.
    """
    bit = record(valid=1, buffer=1, position=range(lane_map.positions), key=key_layout(codes))
    return data.ArrayLayout(bit, lane_map.team)


class LastFlips(Coded):
    """This is what the two ways to find the last flips share. Clocks count from `wanted`.

    Parameters:
        codes: the codes whose columns of H it looks for
        lane_map: the lanes in a team, and the positions that they bring
    """

    resets = False
    latency: int
    rank_clock: int

    def __init__(self, codes: Codes, lane_map: LaneMap) -> None:
        self.lane_map = lane_map
        capacity = codes.capacity
        term = codes.widths.magnitude_bits + 1
        ports: Ports = {
            "store": (In(store_layout(codes, lane_map)), "each bit of a word, before its search"),
            "wanted": (In(capacity.syndrome_bits), "the syndrome that the last flips must have"),
            "prefix": (In(capacity.ranks), "that left it; bit 0 is rank 1"),
            "code": (In(codes.number_bits), "a clock before `wanted`"),
            "buffer": (In(1), "with `wanted`: where the word was stored"),
            "ranks": (
                In(data.ArrayLayout(capacity.label_bits, capacity.ranks)),
                "labels, at `rank_clock`",
            ),
            "labels": (Out(data.ArrayLayout(capacity.label_bits, capacity.flips)), "at `latency`"),
            "terms": (
                Out(data.ArrayLayout(term, capacity.flips)),
                "with them: costs in half steps",
            ),
            "undone": (
                Out(capacity.flips - 1),
                "with them: one undoes the prefix, so neither costs",
            ),
            "found": (Out(1), "a clock later: they exist, and rank above the whole prefix"),
        }
        super().__init__(codes, ports)

    def _magnitude(
        self, m: Module, name: str, place: Callable[[data.View], Value], address: Value, clock: int
    ) -> Value:
        """Returns the magnitude of the bit whose `place` is `address`, in its clock, `clock`."""
        low = self.lane_map.team_bits
        buffer = delay(m, self.buffer, clock)
        found = []
        for lane, bit in enumerate(self.store):
            m.submodules[f"{name}_lane{lane}"] = table = Memory(
                shape=self.codes.widths.magnitude_bits,
                depth=2 << len(address[low:]),
                init=[],
                attrs={"ram_style": "distributed"},
            )
            write = table.write_port()
            read = table.read_port(domain="comb")
            m.d.comb += [
                write.addr.eq(Cat(place(bit)[low : len(address)], bit.buffer)),
                write.data.eq(bit.key.magnitude),
                write.en.eq(bit.valid),
                read.addr.eq(Cat(address[low:], buffer)),
            ]
            found.append(read.data)
        # The first lane's remainder tells how the word's stagger has changed the lanes' order.
        orders = Signal(data.ArrayLayout(low, 2), reset_less=True)
        first = self.store[0]
        for number, order in enumerate(orders):
            with m.If(first.buffer == number):
                m.d.sync += order.eq(first.position[:low])
        return select(found, address[:low] ^ select(list(orders), buffer))

    def _repeated(self, m: Module, prefix: Value, labels: list[Value]) -> Value:
        """Returns, a clock later, whether a last flip is not above the whole prefix, and so belongs
        to another step."""
        covered = Cat(prefix[i:].any() for i in range(len(prefix)))
        same = Cat(Cat(rank == label for label in labels).any() for rank in self.ranks)
        return (reg(m, same, name="same") & reg(m, covered, name="covered")).any()


def _searching(codes: Codes) -> list[Component]:
    """Returns the codes that need tables. A parity code has no search, so it shares another's."""
    other = next((part for part in codes.components if not part.code.is_parity), None)
    return choices(other if other and x.code.is_parity else x for x in codes.components)


def _label(bit: data.View) -> Value:
    return bit.key.label


def _position(bit: data.View) -> Value:
    return bit.position


class OneFlip(LastFlips):
    """This is what the ways to find one last flip share."""

    rank_clock = 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        hit, magnitude = self._find(m)
        repeated = self._repeated(m, self.prefix, [self.wanted])
        repeated = delay(m, repeated, self.latency - 1, "repeated")
        m.d.comb += [
            self.labels[0].eq(delay(m, self.wanted, self.latency)),
            self.terms[0].eq(Cat(1, reg(m, magnitude, name="magnitude"))),
            self.found.eq(reg(m, hit & ~repeated, name="allowed")),
        ]
        return m

    def _find(self, m: Module) -> tuple[Value, Value]:
        """Returns at `latency` whether a bit has the syndrome; a clock sooner, its magnitude."""
        raise NotImplementedError


class ColumnTable(OneFlip):
    """Finds one last flip in a code whose syndromes are few, and known: looks the syndrome up.

    A lone lane stores each magnitude under its syndrome. A team must first look up the position.
    """

    @property
    def latency(self) -> int:  # type: ignore[override]
        return 1 if self.lane_map.team == 1 else 2

    def _find(self, m: Module) -> tuple[Value, Value]:
        capacity = self.codes.capacity
        syndromes = range(2**capacity.syndrome_bits)
        codes = [part.code for part in _searching(self.codes)]
        positions = [{column: i for i, column in enumerate(code.columns)} for code in codes]
        number = delay(m, self.code, 1)
        hit = Const(1)
        if any(len(each) < len(syndromes) for each in positions):
            hits = [select([x in each for x in syndromes], self.wanted) for each in positions]
            hit = delay(m, select(hits, number), self.latency, "hit")
        if self.lane_map.team == 1:
            return hit, self._magnitude(m, "magnitudes", _label, self.wanted, 0)
        found = [select([each.get(x, 0) for x in syndromes], self.wanted) for each in positions]
        position = Signal(capacity.position_bits, reset_less=True)
        m.d.sync += position.eq(select(found, number))
        return hit, self._magnitude(m, "magnitudes", _position, position, 1)


class ColumnMatch(OneFlip):
    """Finds one last flip: compares the syndrome with every column of H at once."""

    latency = 3  # the matches, their position, its magnitude

    def _find(self, m: Module) -> tuple[Value, Value]:
        capacity = self.codes.capacity
        wanted = self.wanted
        columns = self.codes.by_code(m, self.code, lambda code: code.columns.as_value(), "columns")
        used = self.codes.by_code(m, self.code, lambda x: ones_under(x.n, capacity.n), "used")
        matches = Cat(columns.word_select(i, len(wanted)) == wanted for i in range(capacity.n))
        matches = reg(m, matches & used)
        digits = [
            Cat(match for i, match in enumerate(matches) if i >> bit & 1).any()
            for bit in range(capacity.position_bits)
        ]
        position = reg(m, Cat(digits))
        hit = delay(m, position.any() | delay(m, matches[0], 1, "first_matches"), 1, "hit")
        return hit, self._magnitude(m, "magnitudes", _position, position, 2)


class TwoFlips(LastFlips):
    """Finds two last flips, and so tries every pair of bits at once.

    A large BCH code has a solver for them. The other codes share a table, by syndrome.

    A pattern of one flip or none has no prefix. It is found where the prefix is empty or is rank 1:
    as the prefix itself, if nothing more is wanted; or as a pair that undoes rank 1.

    Parameters:
        codes: built-in codes
        lane_map: the lanes in a team, and the positions that they bring
    """

    def __init__(self, codes: Codes, lane_map: LaneMap) -> None:
        super().__init__(codes, lane_map)
        self.parts = _searching(codes)
        self.pair_clock = PairSolver.latency if any(map(has_solver, self.parts)) else Rom.latency
        self.rank_clock = self.pair_clock + 1  # so that the logic need not lie beside a block RAM
        self.latency = self.rank_clock + 1  # and then the magnitudes
        # A bit's name is its label. A team stores magnitudes by position, so that stands above it.
        self.label_bits = codes.capacity.label_bits
        self.name_bits = self.label_bits + codes.capacity.position_bits * (lane_map.team > 1)

    def _names(self, part: Component) -> Names:
        each = enumerate(labels_of(part.code))
        return tuple((i << self.label_bits | label) % 2**self.name_bits for i, label in each)

    def _table(self, part: Component) -> list[int]:
        """A code with one flip names its bit twice.

        No flip at all is a label twice, which cancels; or in such a code two labels that differ.
        """
        names, bits = self._names(part), self.name_bits
        no_flip = (2 - part.search.flips) << bits
        entries = [no_flip] + [0] * (2**part.code.syndrome_bits - 1)
        for syndrome, (positions,) in last_flips(part.code, part.search.flips).items():
            first, second = names[positions[0]], names[positions[-1]]
            entries[syndrome] = 1 << 2 * bits | second << bits | first  # with `hit` on top
        return entries

    def _pair(self, m: Module, number: Value) -> data.View:
        """Returns the pair at `rank_clock`. `number` is the code's, with `wanted`."""
        layout = pair_layout(self.name_bits)
        found = {}
        for i, part in enumerate(dict.fromkeys(filter(has_solver, self.parts))):
            solver = PairSolver(part.code, self._names(part), self.name_bits)
            m.submodules[f"solver{i}"] = solver
            m.d.comb += solver.syndrome.eq(self.wanted)
            found[part] = solver.o.as_value()
        if tabled := [part for part in dict.fromkeys(self.parts) if part not in found]:
            # The longest tables come first, so each starts at a multiple of its own length.
            contents: list[int] = []
            starts = {}
            for part in sorted(tabled, key=lambda part: -part.code.syndrome_bits):
                starts[part] = len(contents)
                contents += self._table(part)
            m.submodules.pairs = rom = Rom(contents, layout.size)
            address = self.wanted[: max(part.code.syndrome_bits for part in tabled)]
            if len(tabled) > 1:
                address |= select([starts.get(x, 0) for x in self.parts], number)
            m.d.comb += rom.addresses.eq(address)
            found |= dict.fromkeys(
                tabled, delay(m, rom.o[0], self.pair_clock - Rom.latency, "tabled")
            )
        each = [found[part] for part in (self.parts if len(tabled) < len(found) else tabled[:1])]
        return reg(m, layout(select(each, delay(m, number, self.pair_clock))), name="pair")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        number = delay(m, self.code, 1)
        pair = self._pair(m, number)
        labels = [name[: self.label_bits] for name in pair.names]
        prefix = delay(m, self.prefix, self.rank_clock)
        two = self.codes[delay(m, number, self.rank_clock)].two_flips

        # The prefix is empty or is rank 1, so this step may find a pattern of under two flips.
        opening = self.codes[number].two_flips & ~self.prefix[1:].any()
        met = delay(m, opening & (self.wanted == 0), self.rank_clock, "met")
        may_undo = delay(m, opening & self.prefix[0], self.rank_clock, "may_undo")
        undoes = [wire(m, may_undo & (x == self.ranks[0]), "undoes") for x in labels]
        for i, name in enumerate(pair.names):
            place = (
                (_label, name) if self.lane_map.team == 1 else (_position, name[self.label_bits :])
            )
            magnitude = self._magnitude(m, f"magnitudes{i}", *place, self.rank_clock)
            counts = ~met & ~undoes[i] & (two if i else 1)
            m.d.comb += self.terms[i].eq(reg(m, gate(Cat(1, magnitude), counts), name="term"))

        repeated = self._repeated(m, prefix, labels)
        excused = delay(m, opening, self.latency, "opening")
        exists = reg(m, pair.hit | met)
        m.d.comb += [
            self.labels.eq(reg(m, Cat(labels), name="chosen")),
            self.undone.eq(reg(m, pair.hit & Cat(undoes).any(), name="cancelled")),
            self.found.eq(reg(m, exists & (excused | ~repeated), name="allowed")),
        ]
        return m


def last_flips_of(codes: Codes, lane_map: LaneMap) -> LastFlips:
    capacity = codes.capacity
    if capacity.flips == 2:
        return TwoFlips(codes, lane_map)
    few = capacity.syndrome_bits <= capacity.position_bits
    return (ColumnTable if few and not codes.programmable else ColumnMatch)(codes, lane_map)


def flipped_by(labels: data.View, label: Value, two_flips: Value) -> Value:
    """Returns whether these last flips change the bit that has this label."""
    same = Cat(each == label for each in labels)
    return Mux(two_flips, same.xor(), same.all())

"""The last flips are the bits that have the syndrome which a prefix leaves: one bit, or a pair."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sogrand_model.component import Component
from sogrand_model.search import last_flips

from ..block import Block, Ports
from ..codes import Coded, code_source, labels_of
from ..design import Design
from ..logic import delay, gate, record, reg, wire
from .sorter import key_layout


def store_layout(design: Design) -> data.StructLayout:
    """This is a bit on its way into the tables of magnitudes, each of which holds two words."""
    return record(
        valid=1,
        buffer=1,
        position=range(design.span),
        key=key_layout(design),
    )


class LastFlips(Coded):
    """This is what the two ways to find the last flips share. Clocks count from `wanted`."""

    resets = False
    latency: int
    rank_clock: int

    def __init__(self, design: Design) -> None:
        most = design.capacity
        term = design.config.widths.magnitude_bits + 1
        ports: Ports = {
            "store": (In(store_layout(design)), "each bit of a word, before its search"),
            "wanted": (In(most.syndrome_bits), "the syndrome that the last flips must have"),
            "prefix": (In(most.ranks), "that left it; bit 0 is rank 1"),
            "layer": (In(1), "a clock before `wanted`"),
            "buffer": (In(1), "with `wanted`: where the word was stored"),
            "ranks": (In(data.ArrayLayout(most.label_bits, most.ranks)), "labels, at `rank_clock`"),
            "labels": (Out(data.ArrayLayout(most.label_bits, most.flips)), "at `latency`"),
            "terms": (Out(data.ArrayLayout(term, most.flips)), "with them: costs in half steps"),
            "undone": (Out(most.flips - 1), "with them: one undoes the prefix, so neither costs"),
            "found": (Out(1), "a clock later: they exist, and rank above the whole prefix"),
        }
        super().__init__(design, ports)

    def _magnitude(
        self, m: Module, name: str, stored_at: Value, address: Value, clock: int
    ) -> Value:
        """Returns a stored magnitude in the clock of `address`, which is `clock`."""
        m.submodules[name] = table = Memory(
            shape=self.widths.magnitude_bits,
            depth=2 << len(address),
            init=[],
            attrs={"ram_style": "distributed"},
        )
        write = table.write_port()
        read = table.read_port(domain="comb")
        m.d.comb += [
            write.addr.eq(Cat(stored_at[: len(address)], self.store.buffer)),
            write.data.eq(self.store.key.magnitude),
            write.en.eq(self.store.valid),
            read.addr.eq(Cat(address, delay(m, self.buffer, clock))),
        ]
        return read.data

    def _repeated(self, m: Module, prefix: Value, labels: list[Value]) -> Value:
        """Returns, a clock later, whether a last flip is not above the whole prefix, and so belongs
        to another step."""
        covered = Cat(prefix[i:].any() for i in range(len(prefix)))
        same = Cat(Cat(rank == label for label in labels).any() for rank in self.ranks)
        return reg(m, same & covered, name="repeated").any()


class ColumnMatch(LastFlips):
    """Finds one last flip: compares the syndrome with every column of H at once."""

    rank_clock = 0

    def __init__(self, design: Design) -> None:
        most = design.capacity
        # Where most syndromes are known to be columns, they address the magnitudes as they are.
        known = code_source(design).known
        self.direct = bool(known) and most.syndrome_bits <= most.position_bits
        self.latency = 1 if self.direct else 3  # else the matches, and their position, come first
        super().__init__(design)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        most = self.design.capacity
        wanted = self.wanted
        columns = self.source.by_layer(
            m, self, self.layer, lambda code: code.columns.as_value(), "columns"
        )
        used = self.source.by_layer(
            m, self, self.layer, lambda x: Cat(i < x.n for i in range(most.n)), "used"
        )
        matches = Cat(columns.word_select(i, len(wanted)) == wanted for i in range(most.n)) & used
        if self.direct:
            magnitude = self._magnitude(m, "magnitudes", self.store.key.label, wanted, 0)
            codes = [part.code for part in self.source.known]
            every = all(x.n == 2**most.syndrome_bits or x.is_parity for x in codes)
            hit = Const(1) if every else reg(m, matches.any(), name="hit")
        else:
            matches = reg(m, matches)
            digits = [
                Cat(match for i, match in enumerate(matches) if i >> bit & 1).any()
                for bit in range(most.position_bits)
            ]
            position = reg(m, Cat(digits))
            magnitude = self._magnitude(m, "magnitudes", self.store.position, position, 2)
            hit = delay(m, matches.any(), 2, "hit")
        repeated = delay(m, self._repeated(m, self.prefix, [wanted]), self.latency - 1, "repeated")
        m.d.comb += [
            self.labels[0].eq(delay(m, wanted, self.latency)),
            self.terms[0].eq(Cat(1, reg(m, magnitude, name="magnitude"))),
            self.found.eq(reg(m, hit & ~repeated, name="allowed")),
        ]
        return m


class PairRom(Block):
    """Holds the pair of labels that has each syndrome, made from H. An ASIC flow can replace it."""

    resets = False

    def __init__(self, design: Design) -> None:
        labels = data.ArrayLayout(design.capacity.label_bits, 2)
        self.entry = record(labels=labels, hit=1)
        self.parts = [x for x in dict.fromkeys(design.config.components) if not x.code.is_parity]
        self.size = 2**design.capacity.syndrome_bits
        ports: Ports = {
            "address": (In(range(self.size * len(self.parts))), "a syndrome, under the layer"),
            "read_data": (Out(self.entry), "a clock later"),
        }
        super().__init__(ports)

    def _entries(self, part: Component) -> list[int]:
        """A layer with one flip names its bit twice.

        No flip at all is a label twice, which cancels; or in such a layer two labels that differ.
        """
        labels, bits = labels_of(part.code), self.entry["labels"].width // 2
        entries = [2 - part.search.flips << bits] + [0] * (self.size - 1)
        for syndrome, (positions,) in last_flips(part.code, part.search.flips).items():
            entries[syndrome] = (1 << bits | labels[positions[-1]]) << bits | labels[positions[0]]
        return entries

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        contents = [entry for part in self.parts for entry in self._entries(part)]
        m.submodules.words = words = Memory(
            shape=self.entry.size, depth=len(contents), init=contents
        )
        read = words.read_port()
        m.d.comb += [read.addr.eq(self.address), self.read_data.eq(read.data)]
        return m


class PairTable(LastFlips):
    """Finds two last flips: looks the syndrome up, and so tries every pair of bits at once.

    A pattern of one flip or none has no prefix. It is found where the prefix is empty or is rank 1:
    as the prefix itself, if nothing more is wanted; or as a pair that undoes rank 1.
    """

    rank_clock = 2  # the table, and a register after it
    latency = 3  # and then the magnitudes

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rom = self.add(m, "pairs", PairRom(self.design))
        layer = delay(m, self.layer, 1)
        m.d.comb += rom.address.eq(Cat(self.wanted, layer))
        pair = reg(m, rom.read_data)
        prefix = delay(m, self.prefix, self.rank_clock)
        two = self.code(delay(m, layer, self.rank_clock)).two_flips

        opening = self.code(layer).two_flips & ~self.prefix[1:].any()
        met = delay(m, opening & (self.wanted == 0), self.rank_clock, "met")
        may_undo = delay(m, opening & self.prefix[0], self.rank_clock, "may_undo")
        undoes = [wire(m, may_undo & (x == self.ranks[0]), "undoes") for x in pair.labels]
        for i, label in enumerate(pair.labels):
            magnitude = self._magnitude(
                m, f"magnitudes{i}", self.store.key.label, label, self.rank_clock
            )
            counts = ~met & ~undoes[i] & (two if i else 1)
            m.d.comb += self.terms[i].eq(reg(m, gate(Cat(1, magnitude), counts), name="term"))

        repeated = self._repeated(m, prefix, list(pair.labels))
        excused = delay(m, opening, self.latency, "opening")
        exists = reg(m, pair.hit | met)
        m.d.comb += [
            self.labels.eq(reg(m, pair.labels, name="chosen")),
            self.undone.eq(reg(m, pair.hit & Cat(undoes).any(), name="cancelled")),
            self.found.eq(reg(m, exists & (excused | ~repeated), name="allowed")),
        ]
        return m


def flipped_by(labels: data.View, label: Value, two_flips: Value) -> Value:
    """Returns whether these last flips change the bit that has this label."""
    same = Cat(each == label for each in labels)
    return Mux(two_flips, same.xor(), same.all())

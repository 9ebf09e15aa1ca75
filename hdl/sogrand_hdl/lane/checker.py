"""The parallel syndrome checkers."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import delay, gate, reg, sum_clock, sum_pipelined, xor_of
from .sorter import rank_layout, sorted_layout


def word_layout(design: Design) -> data.StructLayout:
    """A codeword. It flips the ranks in `prefix`, and then the bit whose column is `last`."""
    return data.StructLayout({
        "cost": design.config.widths.cost_bits,  # all ones if there is no word
        "prefix": design.capacity.ranks,
        "last": design.capacity.syndrome_bits,
    })  # fmt: skip


def store_layout(design: Design) -> data.StructLayout:
    """A bit on its way into the checker's table of magnitudes, which holds two words."""
    return data.StructLayout({
        "valid": 1,
        "buffer": 1,
        "position": range(design.span),
        "bit": rank_layout(design),
    })  # fmt: skip


class Checker(Coded):
    """Each clock, compares a prefix's syndrome with every column of H, and prices the codeword.

    `sorted`, `layer` and `buffer` hold still during a search. `first` marks the empty prefix.
    Model: `fixed.try_prefix`.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        most = design.capacity
        position_bits = (most.n - 1).bit_length()
        # Where most syndromes are columns, the syndrome can address the table as it is.
        self.direct = most.syndrome_bits <= position_bits and not design.programmable
        self.address_bits = most.syndrome_bits if self.direct else position_bits
        self.ready = [1] * most.ranks + [2 if self.direct else 4]
        self.latency = sum_clock(self.ready) + 1
        super().__init__(design, {
            "store": (In(store_layout(design)), ""),
            "sorted": (In(sorted_layout(design)), ""),
            "layer": (In(1), ""),
            "buffer": (In(1), ""),
            "first": (In(1), ""),
            "prefix": (In(most.ranks), ""),
            "live": (In(1), ""),
            "o": (Out(word_layout(design)), ""),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, code = self.sorted, self.code(self.layer)
        odd = code.even & word.parity
        prefix = self.prefix ^ odd
        flipped = list(zip(word.ranks, prefix, strict=True))
        wanted = reg(m, xor_of([word.syndrome, *(gate(r.column, flip) for r, flip in flipped)]))
        held_prefix = reg(m, prefix)

        # A last flip that does not rank above the whole prefix belongs to another step.
        covered = [held_prefix[i:].any() for i in range(len(prefix))]
        same = Cat(rank.column == wanted for rank in word.ranks)
        repeated = reg(m, same & Cat(covered))
        magnitude, hit = self._look_up(m, wanted)

        # In half steps a flip costs 2m + 1.
        terms = [reg(m, gate(Cat(1, r.magnitude), flip), name="term") for r, flip in flipped]
        total = sum_pipelined(m, [*terms, Cat(1, magnitude)], self.ready)
        end = self.latency - 1
        allowed = reg(m, delay(m, self.live, 2) & ~repeated.any())
        found = delay(m, allowed, end - 3) & delay(m, hit, end - self.ready[-1], "hit")
        bits = self.widths.cost_bits
        cost = Mux(found & ~total[bits + 1 :].any(), total[1 : bits + 1], self.widths.max_cost)
        # The first step finds nothing when the hard decision is a codeword, so that takes its
        # place. Its flips are right as they are: none, or rank 1 twice.
        clean = delay(m, self.first & (word.syndrome == 0) & ~odd, end)
        result = reg(
            m, Cat(gate(cost, ~clean), delay(m, Cat(held_prefix, wanted), end - 1, "flips"))
        )
        m.d.comb += self.o.eq(result)
        return m

    def _look_up(self, m: Module, wanted: Value) -> tuple[Value, Value]:
        """The magnitude of the bit that has this column, and whether there is one."""
        store, most = self.store, self.design.capacity
        m.submodules.magnitudes = table = Memory(
            shape=self.widths.magnitude_bits, depth=2 << self.address_bits, init=[],
            attrs={"ram_style": "distributed"},
        )  # fmt: skip
        write, read = table.write_port(), table.read_port(domain="comb")
        place = store.bit.column if self.direct else store.position[: self.address_bits]
        m.d.comb += [
            write.addr.eq(Cat(place, store.buffer)),
            write.data.eq(store.bit.magnitude),
            write.en.eq(store.valid),
        ]

        code = self.code(self.layer)
        columns = reg(m, code.columns)
        used = reg(m, Cat(i < code.n for i in range(most.n)))
        matches = Cat(column == wanted for column in columns) & used
        address = Signal(self.address_bits)
        if self.direct:
            every = all(c.n == 2**most.syndrome_bits for c in self.design.config.structure.codes)
            hit = Const(1) if every else matches.any()
            m.d.comb += address.eq(wanted)
        else:
            matches = reg(m, matches)
            digits = [Cat(match for i, match in enumerate(matches) if i >> bit & 1).any()
                      for bit in range(self.address_bits)]  # fmt: skip
            hit = reg(m, matches.any())
            m.d.comb += address.eq(reg(m, Cat(digits), name="position"))
        m.d.comb += read.addr.eq(Cat(address, self.buffer))
        return reg(m, read.data, name="magnitude"), reg(m, hit, name="hit")

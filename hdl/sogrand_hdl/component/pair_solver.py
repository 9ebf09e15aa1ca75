"""The pair solver names the two bits of a BCH code that have a syndrome, with no large table."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.bch import Field, algebra_of
from sogrand_model.code import Code

from ..block import Block, Ports
from ..logic import delay, gate, record, reg, wire, xor_of
from ..ram import Rom

Names = tuple[int, ...]  # by position: what the solver calls that bit


def pair_layout(name_bits: int) -> data.StructLayout:
    """Without `hit`, the names mean nothing. But those of the syndrome 0 are alike."""
    return record(names=data.ArrayLayout(name_bits, 2), hit=1)


def linear(images: Sequence[int], value: Value, width: int) -> Value:
    """Applies the linear map that sends bit i to `images[i]`. Model: `bch.linear`."""
    return Cat(
        Cat(bit for bit, image in zip(value, images, strict=True) if image >> i & 1).xor()
        for i in range(width)
    )


def times(field: Field, a: Value, b: Value) -> Value:
    """Multiplies as polynomials, and then reduces the product."""
    degree = field.degree
    shifted = [Cat(Const(0, i), gate(a, bit), Const(0, degree - 1 - i)) for i, bit in enumerate(b)]
    return linear(field.powers[: 2 * degree - 1], xor_of(shifted), degree)


class PairSolver(Block):
    """Finds the two bits of a BCH code that have a syndrome, by solving a quadratic.

    clock   what is ready
    1       S1 and S3
    3       1 / S1³, from a table
    4       c, which is S3 / S1³ + 1
    5       y, for which y² + y = c; and whether there is one
    6       the two locators: S1 y, and that plus S1
    8       the bits that have those locators, from a table

    Model: `bch.Algebra.pair`.

    Parameters:
        code: one that `algebra_of` recognises
        names: what it calls each bit
        name_bits: the width of a name
    """

    resets = False
    latency = 4 + 2 * Rom.latency

    def __init__(self, code: Code, names: Names, name_bits: int) -> None:
        algebra = algebra_of(code)
        assert algebra
        self.algebra = algebra
        self.names = names
        self.name_bits = name_bits
        ports: Ports = {
            "syndrome": (In(code.syndrome_bits), "one in each clock"),
            "o": (Out(pair_layout(name_bits)), "`latency` clocks later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        algebra = self.algebra
        field = algebra.field
        degree = field.degree
        elements = range(2**degree)
        s1 = reg(m, linear(algebra.sums, self.syndrome, degree))
        s3 = reg(m, linear([x >> degree for x in algebra.sums], self.syndrome, degree))

        m.submodules.inverse_cubes = cubes = Rom([field.power(x, -3) for x in elements], degree)
        m.d.comb += cubes.addresses[0].eq(s1)
        c = reg(m, times(field, delay(m, s3, Rom.latency), cubes.o[0]) ^ 1)
        y = reg(m, linear(field.root, c, degree))
        late_s1 = delay(m, s1, Rom.latency + 2)
        has_root = reg(m, ~linear(field.trace, c, 1))
        product = wire(m, times(field, y, late_s1))
        locators = reg(m, Cat(product, product ^ late_s1))
        solved = reg(m, has_root & late_s1.any())

        # A shortened code has no bit for some locators. Each entry's top bit says that it has.
        by_locator = dict(zip(algebra.locators, self.names, strict=True))
        entries = [1 << self.name_bits | by_locator[x] if x in by_locator else 0 for x in elements]
        m.submodules.bits = bits = Rom(entries, self.name_bits + 1, ports=2)
        m.d.comb += bits.addresses.eq(locators)
        exist = Cat(entry[-1] for entry in bits.o).all()
        m.d.comb += [
            self.o.names.eq(Cat(entry[:-1] for entry in bits.o)),
            self.o.hit.eq(delay(m, solved, Rom.latency) & exist),
        ]
        return m

"""A BCH code that corrects two errors needs no table of pairs: algebra finds them.

Each bit has a *locator* x in GF(2^m), and a codeword's sums of x and of x³ are zero. An overall
parity bit has the locator 0. If a pair of bits has the sums S1 and S3, their locators are S1 y and
S1 (y + 1), where y² + y = S3 / S1³ + 1. Squaring is linear in this field, so y is a linear function
of the right side. There is a root if the right side's trace is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import xor

import numpy as np

from . import gf2
from .code import Code

MAX_DEGREE = 8


def linear(images: tuple[int, ...], x: int) -> int:
    """Apply the linear map that sends bit i to `images[i]`."""
    return reduce(xor, (image for i, image in enumerate(images) if x >> i & 1), 0)


@dataclass(frozen=True)
class Field:
    """GF(2^m). An element is a polynomial in α, a root of `modulus`, with bit i for α^i."""

    modulus: int

    @property
    def degree(self) -> int:
        return self.modulus.bit_length() - 1

    @cached_property
    def powers(self) -> tuple[int, ...]:
        """α^0 to α^(2^m - 2)."""
        powers = [1]
        while len(powers) < 2**self.degree - 1:
            powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ self.modulus))
        return tuple(powers)

    @cached_property
    def _logs(self) -> dict[int, int]:
        return {x: log for log, x in enumerate(self.powers)}

    @property
    def is_primitive(self) -> bool:
        """Whether the powers of α are all the elements but zero, as the methods below need."""
        return len(self._logs) == len(self.powers)

    def power(self, x: int, exponent: int) -> int:
        """Any power of zero is taken as zero."""
        return x and self.powers[self._logs[x] * exponent % len(self.powers)]

    def times(self, x: int, y: int) -> int:
        return x and y and self.powers[(self._logs[x] + self._logs[y]) % len(self.powers)]

    @cached_property
    def _roots(self) -> dict[int, int]:
        """For each c of trace 0, the even y with y² + y = c. The other root is y + 1."""
        return {self.power(y, 2) ^ y: y for y in range(0, 2**self.degree, 2)}

    @cached_property
    def trace(self) -> tuple[int, ...]:
        """This linear map gives 0 for the c that have a root, and else 1."""
        return tuple(int(1 << i not in self._roots) for i in range(self.degree))

    @cached_property
    def root(self) -> tuple[int, ...]:
        """This linear map gives a root for each c that has one."""
        odd = 1 << self.trace.index(1)  # adding it gives any other element the trace 0
        return tuple(self._roots[1 << i ^ odd * trace] for i, trace in enumerate(self.trace))


@dataclass(frozen=True)
class Algebra:
    """This is a code's H, seen as that of a BCH code."""

    field: Field
    locators: tuple[int, ...]  # by position
    sums: tuple[int, ...]  # the linear map from a pair's syndrome to its S1, under its S3

    def pair(self, syndrome: int) -> tuple[int, int] | None:
        """Return the positions of the two bits that have this syndrome, if there are such."""
        field = self.field
        s3, s1 = divmod(linear(self.sums, syndrome), 2**field.degree)
        c = field.times(s3, field.power(s1, -3)) ^ 1
        x = field.times(s1, linear(field.root, c))
        if not s1 or linear(field.trace, c) or not {x, x ^ s1} <= set(self.locators):
            return None
        return self.locators.index(x), self.locators.index(x ^ s1)


@cache
def algebra_of(code: Code) -> Algebra | None:
    """Recognise such a code from its H alone, over any primitive polynomial."""
    degree, odd = divmod(code.syndrome_bits, 2)
    if odd or not 3 <= degree <= MAX_DEGREE or code.n > 2**degree:
        return None
    fields = (Field(modulus) for modulus in range(2**degree + 1, 2 << degree, 2))
    for field in (each for each in fields if each.is_primitive):
        for locators in _usual_orders(field, code.n):
            if len(locators) == code.n and (sums := _sums(code, field, locators)):
                return Algebra(field, locators, sums)
    return None


def _usual_orders(field: Field, n: int) -> Iterator[tuple[int, ...]]:
    """Yield the locators of a cyclic code, which may be shortened, with its parity bit last, first
    or absent; and then those of a Reed-Muller code's order.

    Falling powers of α are rising powers of 1 / α, so another polynomial covers them.
    """
    yield (*field.powers[: n - 1], 0)
    yield (0, *field.powers[: n - 1])
    yield field.powers[:n]
    yield tuple(range(n))


def _sums(code: Code, field: Field, locators: tuple[int, ...]) -> tuple[int, ...] | None:
    """Return `Algebra.sums`, if the checks on x and x³ are the code's own."""
    columns = [field.power(x, 3) << field.degree | x for x in locators]
    checks = gf2.from_ints(columns, code.syndrome_bits).T
    reduced, pivots = gf2.reduce(np.vstack([checks, np.ones((int(code.even), code.n), np.uint8)]))
    if not np.array_equal(reduced, code.h):
        return None
    # An even code's syndrome leaves out the last row of H. For a pair, it is the others' sum.
    last = columns[pivots[-1]] if code.even else 0
    return tuple(columns[pivot] ^ last for pivot in pivots[: code.syndrome_bits])

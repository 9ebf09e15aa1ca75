"""The code families, and their names."""

import hashlib
import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from . import gf2
from .code import Code
from .errors import SograndError
from .types import Bits

MAX_LENGTH = 1024
FURTHER = {"": "", "HEX": "-(?:0x)?([0-9a-f]{1,300})", "SEED": "-([0-9]{1,40})"}
# The customary primitive polynomial of each degree.
PRIMITIVE = {2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}
GOLAY = 0xAE3


class Family(NamedTuple):
    make: Callable[..., Bits]  # H, from n, k and any further number
    further: str = ""  # what that number is: HEX or SEED


def _parsed(name: str) -> tuple[Family, int, int, list[int]]:
    family, _, rest = name.lower().partition("-")
    form = FAMILIES.get(family)
    match = form and re.fullmatch(rf"([0-9]{{1,12}})-([0-9]{{1,12}}){FURTHER[form.further]}", rest)
    if not (form and match):
        raise SograndError(f"code {name!r} is neither a file nor a name of the form {NAMES}")
    further = [int(text, 16 if form.further == "HEX" else 10) for text in match.groups()[2:]]
    return form, int(match[1]), int(match[2]), further


def note_on(name: str) -> str | None:
    """What a name was taken to mean. A CRC has several notations, which look alike."""
    form, _, _, further = _parsed(name)
    if form.make is not crc:
        return None
    whole = further[0] << 1 | 1
    powers = [i for i in reversed(range(whole.bit_length())) if whole >> i & 1]
    terms = " + ".join({0: "1", 1: "x"}.get(i, f"x^{i}") for i in powers)
    usual = whole ^ 1 << powers[0]
    return (
        f"{name.lower()} has the polynomial {terms}: {further[0]:#x} in Koopman's notation, "
        f"{usual:#x} in the usual one"
    )


def by_name(name: str) -> Code:
    form, n, k, further = _parsed(name)
    try:
        if not 0 < k < n <= MAX_LENGTH:
            raise SograndError(f"it needs 0 < k < n <= {MAX_LENGTH}")
        h = form.make(n, k, *further)
    except SograndError as error:
        raise SograndError(f"code {name} does not exist: {error}") from None
    return Code(h, name.lower())


def bch(n: int, k: int) -> Bits:
    """H of the narrow-sense primitive BCH code, with the highest power of x first."""
    if n & (n + 1):
        raise SograndError(f"a BCH code has length 2^m - 1, not {n}")
    m = _degree(n + 1)
    elements = _powers_of_x(PRIMITIVE[m], n)[::-1]
    roots: set[int] = set()
    blocks, dimensions = [], []
    for exponent in range(1, n):
        if exponent not in roots:
            roots |= {(exponent << shift) % n for shift in range(m)}
            blocks.append(_power_checks(elements, exponent, m))
            dimensions.append(n - len(roots))
    if k not in dimensions:
        raise SograndError(f"k can be {', '.join(map(str, dimensions))}, not {k}")
    return np.vstack(blocks[: dimensions.index(k) + 1])


def extended_bch(n: int, k: int) -> Bits:
    _degree(n)
    return _extended(bch(n - 1, k))


def parity(n: int, k: int) -> Bits:
    if k != n - 1:
        raise SograndError(f"a parity code of length {n} has k = {n - 1}, not {k}")
    return np.ones((1, n), np.uint8)


def hamming(n: int, k: int) -> Bits:
    """The BCH code that corrects one error, extended if n is a power of two."""
    m = _degree(n + n % 2)
    if k != 2**m - 1 - m:
        raise SograndError(f"a Hamming code of length {n} has k = {2**m - 1 - m}, not {k}")
    return bch(n, k) if n % 2 else extended_bch(n, k)


def golay(n: int, k: int) -> Bits:
    if n not in (23, 24) or k != 12:
        raise SograndError("the Golay codes are golay-23-12 and golay-24-12")
    h = crc(23, 12, GOLAY >> 1)
    return h if n == 23 else _extended(h)


def reed_muller(n: int, k: int) -> Bits:
    """Position i is the point whose coordinates are the bits of i. The checks are monomials."""
    m = _degree(n)
    dimensions = list(itertools.accumulate(math.comb(m, degree) for degree in range(m)))
    if k not in dimensions:
        raise SograndError(f"k can be {', '.join(map(str, dimensions))}, not {k}")
    monomials = [x for x in range(n) if x.bit_count() < m - dimensions.index(k)]
    return np.array([np.arange(n) & x == x for x in monomials], np.uint8)


def _extended(h: Bits) -> Bits:
    """With a last bit that makes the parity even."""
    return np.vstack([np.pad(h, ((0, 0), (0, 1))), np.ones((1, h.shape[1] + 1), np.uint8)])


def crc(n: int, k: int, koopman: int) -> Bits:
    """H of a CRC. Koopman's notation leaves out the polynomial's final 1: 2b9 is 0x573."""
    if koopman.bit_length() != n - k:
        raise SograndError(
            f"polynomial {koopman:x} has degree {koopman.bit_length()} in Koopman's notation, "
            f"but n - k is {n - k}"
        )
    return gf2.from_ints(_powers_of_x(koopman << 1 | 1, n)[::-1], n - k).T


def dynamic_reed_muller(n: int, k: int) -> Bits:
    """H of a code between two neighbouring Reed-Muller codes, in their usual bit order.

    Random dynamic frozen bits leave the larger code's distance. These come from BCH checks, which
    raise it: drm-32-21 is eBCH(32,21) with its bits in another order, and has distance 6.
    """
    m = _degree(n)
    # x^e has degree popcount(e) as a Boolean function, so this order climbs the Reed-Muller codes.
    exponents = sorted(range(1, n - 1), key=lambda e: (e.bit_count(), e))
    leaders = (e for e in exponents if e == min((e << shift) % (n - 1) for shift in range(m)))
    checks = (row for e in leaders for row in _power_checks(list(range(n)), e, m))
    h = np.ones((1, n), np.uint8)
    while len(h) < n - k:
        h, _ = gf2.reduce(np.vstack([h, next(checks)]))
    return h


def random_linear(n: int, k: int, seed: int) -> Bits:
    """H = [P | I] with random columns, distinct and not zero while n < 2^(n - k) allows."""
    r = n - k
    identity = [1 << i for i in range(r)]
    columns: list[int] = []
    for column in _random_words(r, seed):
        if column and (n >= 2**r or column not in identity + columns):
            columns.append(column)
        if len(columns) == k:
            break
    return gf2.from_ints(columns + identity, r).T


FAMILIES = {
    "ebch": Family(extended_bch),
    "bch": Family(bch),
    "crc": Family(crc, "HEX"),
    "spc": Family(parity),
    "hamming": Family(hamming),
    "golay": Family(golay),
    "rm": Family(reed_muller),
    "drm": Family(dynamic_reed_muller),
    "rlc": Family(random_linear, "SEED"),
}
NAMES = ", ".join(f"{name}-N-K-{x.further}".rstrip("-") for name, x in FAMILIES.items())


def _random_words(bits: int, seed: int) -> Iterator[int]:
    # A hash, not NumPy's generator: a name must mean the same code in every version.
    for count in itertools.count():
        digest = hashlib.shake_128(f"{seed}:{count}".encode()).digest(bits // 8 + 1)
        yield int.from_bytes(digest, "little") % 2**bits


def _degree(size: int) -> int:
    if size & (size - 1) or size.bit_length() - 1 not in PRIMITIVE:
        raise SograndError(f"its length must be a power of two from 4 to {MAX_LENGTH}, not {size}")
    return size.bit_length() - 1


def _powers_of_x(modulus: int, count: int) -> list[int]:
    powers = [1]
    while len(powers) < count:
        doubled = powers[-1] << 1
        powers.append(min(doubled, doubled ^ modulus))
    return powers


def _power_checks(elements: list[int], exponent: int, m: int) -> Bits:
    """The m binary checks that say: the sum of c_i * elements[i]^exponent is 0 in GF(2^m)."""
    order = 2**m - 1
    exp = _powers_of_x(PRIMITIVE[m], order)
    log = {value: power for power, value in enumerate(exp)}
    return gf2.from_ints([exp[log[x] * exponent % order] if x else 0 for x in elements], m).T

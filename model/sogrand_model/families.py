"""The code families, and their names."""

import hashlib
import itertools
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


class Family(NamedTuple):
    make: Callable[..., Bits]  # H, from n, k and any further number
    further: str = ""  # what that number is: HEX or SEED


def by_name(name: str) -> Code:
    family, _, rest = name.lower().partition("-")
    form = FAMILIES.get(family)
    match = form and re.fullmatch(rf"([0-9]{{1,12}})-([0-9]{{1,12}}){FURTHER[form.further]}", rest)
    if not (form and match):
        raise SograndError(f"code {name!r} is neither a file nor a name of the form {NAMES}")
    n, k = int(match[1]), int(match[2])
    further = [int(text, 16 if form.further == "HEX" else 10) for text in match.groups()[2:]]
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
    return np.vstack([np.pad(bch(n - 1, k), ((0, 0), (0, 1))), np.ones((1, n), np.uint8)])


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

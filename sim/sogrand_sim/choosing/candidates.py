"""The product codes that carry a payload at a rate, or a little above it."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.defaults import MAX_HARDWARE_LENGTH
from sogrand_model.errors import SograndError
from sogrand_model.families import by_name
from sogrand_model.structure import Structure

RATE_SLACK = 0.03  # by which a candidate's rate may exceed the one asked for
MOST_PUNCTURED = 1 / 2  # of the parity bits
MAX_BITS = (MAX_HARDWARE_LENGTH - 1) ** 2


class Family(NamedTuple):
    """A code, and all that come of shortening it."""

    name: str
    k: int
    checks: int
    distance: int

    def carrying(self, k: int) -> tuple[str, int]:
        """Return the name of the code with this k, and by how much to shorten it."""
        return (f"spc-{k + 1}-{k}", 0) if self.checks == 1 else (self.name, self.k - k)


class Candidate(NamedTuple):
    row: tuple[str, int]  # a name, and its shortening
    column: tuple[str, int]
    skip_bits: int
    puncture: int

    @property
    def options(self) -> dict[str, Any]:
        """These are keywords for the public functions. Those at their defaults are left out."""
        (code, shorten), (column_code, column_shorten) = self.row, self.column
        listed = {
            "code": (code, None),
            "shorten": (shorten, 0),
            "column_code": (column_code, code),
            "column_shorten": (column_shorten, shorten),
            "skip_bits": (self.skip_bits, 0),
            "puncture": (self.puncture, 0),
        }
        return {name: value for name, (value, usual) in listed.items() if value != usual}

    @property
    def structure(self) -> Structure:
        row, column = (_code(name).shorten(count) for name, count in (self.row, self.column))
        return Structure(row, column_code=column, skip_bits=self.skip_bits, puncture=self.puncture)


def candidates(bits: int, rate: float) -> list[Candidate]:
    """For each pair of families, take the shape with the fewest checks, and the one that best
    fills the rate with no puncturing."""
    most = math.floor(bits / rate + 1e-9) - bits  # parity bits sent
    fewest = min(math.ceil(bits / (rate + RATE_SLACK)) - bits, most)
    found, sendable = [], set()
    for row, column in itertools.combinations_with_replacement(families(), 2):
        shapes = sorted(_shapes(row, column, bits))
        unpunctured = [shape for shape in shapes if shape[0] <= most]
        sendable |= {shape[0] for shape in shapes} | {_least_sent(x[0]) for x in shapes[:1]}
        for checks, across, down in dict.fromkeys(shapes[:1] + unpunctured[-1:]):
            # It is no use to take more checks than a distance needs, and then to puncture them.
            lean = _is_lean(row, across) and _is_lean(column, down)
            if fewest <= checks <= most or (lean and _least_sent(checks) <= most < checks):
                fitting = across * down - bits, max(checks - most, 0)
                found.append(Candidate(row.carrying(across), column.carrying(down), *fitting))
    if not found:
        nearest = min(sendable, key=lambda checks: abs(bits / (bits + checks) - rate))
        raise SograndError(
            f"no product code that the hardware takes carries {bits:,} bits at rate {rate:g}: the "
            f"nearest rate is {math.floor(1000 * bits / (bits + nearest)) / 1000:g}"
        )
    return found


@cache
def families() -> list[Family]:
    """Return the codes that the hardware takes, with the most checks first."""
    wanted = [Family("ebch-16-5", 5, 11, 8), Family("golay-24-12", 12, 12, 8)]
    for m, t in itertools.product(range(3, 9), (1, 2)):
        if (k := 2**m - 1 - m * t) > 1:
            wanted.append(Family(f"ebch-{2**m}-{k}", k, m * t + 1, 2 * t + 2))
            wanted.append(Family(f"bch-{2**m - 1}-{k}", k, m * t, 2 * t + 1))
    found = [Family("spc", MAX_HARDWARE_LENGTH - 1, 1, 2)]
    for family in wanted:
        with suppress(SograndError):
            FixedConfig.of(Structure(_code(family.name)))
            found.append(family)
    return sorted(found, key=lambda family: -family.checks)


def _shapes(row: Family, column: Family, bits: int) -> Iterator[tuple[int, int, int]]:
    """Yield the parity bits, and the sides of a message's array that has no line to spare."""
    for across in range(1, row.k + 1):
        down = -(-bits // across)
        is_mirrored = row == column and across < down
        if down <= column.k and across == -(-bits // down) and not is_mirrored:
            yield (across + row.checks) * (down + column.checks) - across * down, across, down


def _least_sent(checks: int) -> int:
    return math.ceil(checks * (1 - MOST_PUNCTURED))


def _is_lean(family: Family, k: int) -> bool:
    rivals = (x for x in families() if x.distance >= family.distance and x.k >= k)
    return all(rival.checks >= family.checks for rival in rivals)


@cache
def _code(name: str) -> Code:
    return by_name(name)

"""The light codewords that a GLDPC code gets from a nearly cyclic component.

Row r meets check j of the second layer at position r - j. Four rows and four checks so share 16
bits, which are a codeword if each row's and each check's four positions are one of the component.
Moving to another row or check only shifts those positions, so a cyclic component has many.
"""

import itertools
import warnings
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .code import Code
from .errors import SograndWarning
from .search import last_flips
from .structure import Structure

MANY = 10  # for each row


def grid_counts(rows: Code, checks: Code) -> Iterator[int]:
    """Numbers that add up to the 4 × 4 codewords that one row is part of."""
    n, row_columns, check_columns = (
        rows.n,
        np.array(rows.columns, object),
        np.array(checks.columns, object),
    )
    pairs = last_flips(rows, 2).values()
    for a, b in (
        x for alike in pairs for x in itertools.combinations(alike, 2) if x[0][1] < x[1][0]
    ):
        word = np.array(a + b)  # in row 0; the checks are then minus these
        shifted = (np.arange(n)[:, None] + word) % n
        others = np.flatnonzero(np.bitwise_xor.reduce(row_columns[shifted], axis=1) == 0)
        if len(others) >= 4:
            # For each row that could join, its part in the four checks' syndromes, side by side.
            own, *parts = (
                check_columns[shifted[others]] << np.arange(4).astype(object) * checks.r
            ).sum(axis=1)
            yield sum(x ^ y ^ z == own for x, y, z in itertools.combinations(parts, 3))


@lru_cache(maxsize=16)
def _has_many_grids(rows: Code, checks: Code) -> bool:
    if min(rows.distance or 5, checks.distance or 5) < 3:
        return False  # no order helps such a code
    return any(total >= 4 * MANY for total in itertools.accumulate(grid_counts(rows, checks)))


def warn_of_grids(structure: Structure) -> None:
    if structure.kind == "gldpc" and _has_many_grids(*structure.codes):
        warnings.warn(
            f"the {structure.name} has many codewords that are 4 x 4 grids, which "
            "put a floor under its error rate: a random order of the component's bits removes "
            "them, as --shuffle 1 gives",
            SograndWarning,
            stacklevel=4,
        )

"""Tables read at a different place by each element of a vector."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jit import inner
from .simd import ELEMENTS, Index, Vector, load, rows, select, shuffle, store

Rows = NDArray[Any]  # [.., ELEMENTS]
# Past these sizes it is faster to read element by element.
MOST_SHUFFLED, MOST_SELECTED = 4, 64


def table_of(values: ArrayLike, dtype: type[np.signedinteger[Any]]) -> Rows:
    """For `look_up`."""
    flat = np.asarray(values)
    table = rows(-(-len(flat) // ELEMENTS), dtype)
    table.reshape(-1)[: len(flat)] = flat
    return table


@inner
def look_up(table: Rows, index: Vector, scratch: Rows) -> Vector:
    """From one table for all elements. An index is unsigned, so a syndrome may fill its element."""
    if len(table) > MOST_SHUFFLED:
        store(scratch, 0, index)
        unsigned = Index(2 * np.iinfo(table.dtype).max + 1)
        for element in range(ELEMENTS):
            place = Index(scratch[0, element]) & unsigned
            scratch[1, element] = table[place // Index(ELEMENTS), place % Index(ELEMENTS)]
        return load(scratch, 1)
    value = shuffle(load(table, 0), index)
    for row in range(1, len(table)):
        value = select(index < row * ELEMENTS, value, shuffle(load(table, row), index))
    return value


@inner
def pick(table: Rows, count: int, index: Vector, scratch: Rows) -> Vector:
    """Each element from the row that it names, of the first `count`. The rows come in eights."""
    if count > MOST_SELECTED:
        store(scratch, 0, index)
        for element in range(ELEMENTS):
            scratch[1, element] = table[Index(scratch[0, element]), element]
        return load(scratch, 1)
    value, upper = index, index & 4 == 4
    for first in range(0, count, 8):
        eight = select(upper, _of_four(table, first + 4, index), _of_four(table, first, index))
        value = select(index < first, value, eight)
    return value


@inner
def _of_four(table: Rows, first: int, index: Vector) -> Vector:
    odd = index & 1 == 1
    lower = select(odd, load(table, first + 1), load(table, first))
    return select(
        index & 2 == 2, select(odd, load(table, first + 3), load(table, first + 2)), lower
    )

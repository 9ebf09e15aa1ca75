"""The arrays that Octave's text format lists an entry to a line. Its other arrays are plain tables.

An array of integers, or of three or more dimensions, has its shape and then its entries, with the
first index changing fastest. A sparse matrix has a row, a column and a value for each entry.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .source import CheckShape, Source
from .tables import whole_numbers
from .text import Row, number


def is_listed(notes: dict[str, str]) -> bool:
    is_array = "name" in notes and notes.get("type", "").endswith(("matrix", "cell"))
    return is_array and ("ndims" in notes or "nnz" in notes)


def read_listed(
    source: Source, notes: dict[str, str], rows: Iterator[Row], check: CheckShape
) -> NDArray[Any]:
    """`notes` are the comments above the array's `rows`."""
    sparse = "nnz" in notes
    if sparse:
        sizes = Row(1, [notes.get(key, f"no {key}") for key in ("rows", "columns", "nnz")])
        *shape, count = whole_numbers(source, sizes)[1]
    else:
        shape = whole_numbers(source, next(rows, Row(1, ["no shape"])))[1]
        count = math.prod(shape)
    check(tuple(shape))
    array = np.zeros(math.prod(shape), complex if "complex" in notes["type"] else float)
    found = 0
    for found, row in enumerate(itertools.islice(rows, count), 1):
        value = number(row.cells[-1])
        place = _place(source, row, shape) if sparse else found - 1
        fits = isinstance(value, float) or (value is not None and array.dtype.kind == "c")
        if not fits or place is None or len(row.cells) != 1 + 2 * sparse:
            raise SograndError(
                f"{source.path}, line {row.line}: {' '.join(row.cells)[:40]!r} is not an entry of "
                f"a {notes['type']} of shape {tuple(shape)}: save it again, with -v7"
            )
        array[place] = value
    if found < count or next(rows, None):
        has = f"{found:,}" if found < count else "more"
        raise SograndError(f"{source.path} should have {count:,} entries, but has {has}")
    return array.reshape(shape, order="F")


def _place(source: Source, row: Row, shape: list[int]) -> int | None:
    """Where a sparse entry goes, counting down each column in turn."""
    index = whole_numbers(source, Row(row.line, row.cells[:2]), lowest=1)[1]
    if len(index) < 2 or index[0] > shape[0] or index[1] > shape[1]:
        return None
    return index[0] - 1 + (index[1] - 1) * shape[0]

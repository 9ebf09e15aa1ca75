"""MacKay's alist format for sparse matrices, and its dialects.

It has the columns and rows; their largest weights; each column's weight; each row's; the rows of
each column's ones; and the columns of each row's. Zeros are padding. Some writers leave out the
weights or the last section.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from sogrand_model import gf2
from sogrand_model.code import check_matrix_size
from sogrand_model.errors import SograndError, warn
from sogrand_model.types import Bits

from .source import Source
from .tables import whole_numbers
from .text import Row, number

Line = tuple[int, list[int]]


def is_alist(head: list[Row]) -> bool:
    """Whether these first rows of numbers are of one."""
    sizes = [[cell for cell in row.cells if cell] for row in head]
    binary = all(number(c) in (0, 1) or not c.strip("01") for row in sizes[1:] for c in row)
    return len(sizes) > 2 and len(sizes[0]) == len(sizes[1]) == 2 and not binary


def read_alist(source: Source, rows: Iterator[Row]) -> Bits:
    path, lines = source.path, (whole_numbers(source, row) for row in rows)
    (_, (n, m)), (_, (most, _)) = next(lines), next(lines)
    check_matrix_size(m, n, str(path))
    # Even with a number on each line, a sound file is no longer than this.
    rest = list(itertools.islice(lines, n + m + 2 * n * m + 1))
    weighted = len(rest) > 2 and [len(rest[0][1]), len(rest[1][1])] == [n, m]
    if not weighted and len(rest) in (n, n + m) and all(len(x) <= most for _, x in rest[:n]):
        lists = [(line, [i for i in values if i]) for line, values in rest]
    else:
        lists = _by_weights(source, rest, n, m)

    h = _matrix(source, lists[:n], m, "row").T
    if lists[n:] and not np.array_equal(by_rows := _matrix(source, lists[n:], n, "column"), h):
        row = int((by_rows != h).any(axis=1).argmax())
        raise SograndError(
            f"{path}, line {lists[n + row][0]}: row {row + 1} contradicts the columns' lists"
        )
    if not lists[n:] and not h[-1].any():
        raise SograndError(f"{path}: no column lists row {m}; an alist counts from 1")
    if m > n:
        if len(gf2.reduce(h)[1]) == n:
            return h.T  # some writers put the rows first, and only that reading is a code
        warn(
            f"{path} is read as {n} columns and {m} rows; transpose it if its writer puts "
            "rows first"
        )
    return h


def _by_weights(source: Source, lines: list[Line], n: int, m: int) -> list[Line]:
    """Line breaks do not matter here."""
    numbers = ((line, value) for line, values in lines for value in values)
    weights = [value for _, value in itertools.islice(numbers, n + m)]
    if len(weights) < n + m or sum(weights[:n]) != sum(weights[n:]):
        raise SograndError(
            f"{source.path}, line {lines[0][0]}: expected the weights of {n} columns and of {m} "
            "rows, with equal sums, or else a line for each column"
        )
    entries, lists, line = ((at, value) for at, value in numbers if value), list[Line](), 0
    for i, weight in enumerate(weights):
        taken = list(itertools.islice(entries, min(weight, max(n, m))))
        if i == n and weight and not taken:
            return lists
        line = taken[-1][0] if taken else line
        if len(taken) < weight:
            what = f"column {i + 1}" if i < n else f"row {i - n + 1}"
            raise SograndError(
                f"{source.path}, line {line}: {what} has {len(taken)} of its {weight} entries"
            )
        lists.append((line, [value for _, value in taken]))
    if extra := next(entries, None):
        raise SograndError(f"{source.path}, line {extra[0]}: more entries than the weights allow")
    return lists


def _matrix(source: Source, lists: list[Line], size: int, what: str) -> Bits:
    matrix = np.zeros((len(lists), size), np.uint8)
    for ones, (line, values) in zip(matrix, lists, strict=True):
        for value in values:
            if value > size or ones[value - 1]:
                fault = f"is past the last, {size}" if value > size else "is listed twice"
                raise SograndError(f"{source.path}, line {line}: {what} {value} {fault}")
            ones[value - 1] = 1
    return matrix

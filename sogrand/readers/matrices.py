"""A component code, from a name, a file or an array."""

import itertools
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.code import MAX_LENGTH, MAX_ROWS, Code, check_matrix_size
from sogrand_model.errors import SograndError, warn
from sogrand_model.families import by_name

from . import alist, base_matrix, octave, tables, text
from .arrays import dense, numbers, read_array
from .source import CheckShape, Source, locate, spooled

MAX_BYTES = 2**27
_named = lru_cache(maxsize=16)(by_name)  # making a code takes longer than decoding a few frames


def is_name(given: Any) -> bool:
    """A folder may share a code's name, as the output of `generate` often does."""
    return isinstance(given, str) and os.sep not in given and not os.path.isfile(locate(given)[0])  # noqa: PTH113


def read_code(given: Any, generator: bool = False) -> Code:
    """A file or an array holds H, or with `generator` G."""
    if is_name(given):
        return _named(given)
    if isinstance(given, str | os.PathLike):
        with spooled(given) as source:
            matrix, name = _read_matrix(source, generator), source.path.name
    else:
        if hasattr(given, "toarray") and len(given.shape) == 2:
            check_matrix_size(given.shape[0], given.shape[1], "the code")
        matrix, name = numbers(dense(given), "the code"), "custom"
    matrix = _upright(matrix, name)
    if not generator:
        return Code(matrix, name)
    code = Code.from_generator(matrix, name)
    if len(matrix) > code.k:
        warn(
            f"{name} has {len(matrix)} rows, but only {code.k} are independent: a message has "
            f"{code.k} bits, for the rows that are not sums of earlier ones"
        )
    return code


def _upright(matrix: NDArray[Any], name: str) -> NDArray[Any]:
    """A tall matrix whose columns are independent is no code, but its transpose is."""
    if matrix.dtype.kind == "c":
        raise SograndError(f"{name} holds complex numbers, not 0s and 1s")
    if matrix.ndim != 2 or not 0 < matrix.shape[1] < matrix.shape[0] <= MAX_LENGTH:
        return matrix
    rows, columns = matrix.shape
    if not np.isin(matrix, (0, 1)).all() or len(gf2.reduce(matrix == 1)[1]) < columns:
        return matrix
    warn(
        f"{name} has {rows} rows and {columns} columns, which is no code as it stands: it was read "
        f"transposed, with n = {rows}"
    )
    return matrix.T


def read_positions(given: Any) -> list[int]:
    """From numbers, or from text such as `0,2,5-7`."""
    if not isinstance(given, str):
        return np.ravel(given).tolist()
    spans = [
        re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", x) for x in re.split(r"[,\s]+", given.strip())
    ]
    if not all(spans):
        raise SograndError(f"information positions {given!r} are not a list such as 0,2,5-7")
    return [i for span in spans if span for i in range(int(span[1]), int(span[2] or span[1]) + 1)]


def _read_matrix(source: Source, generator: bool) -> NDArray[Any]:
    path = source.path
    source.check_size(MAX_BYTES, "a matrix")

    def check(shape: tuple[int, ...]) -> None:
        if len(shape) != 2:
            raise SograndError(f"{path}: a matrix needs rows and columns, not shape {shape}")
        check_matrix_size(shape[0], shape[1], str(path))

    wanted, other = ("G", "H") if generator else ("H", "G")
    if source.kind != "other":
        matrix, name = read_array(source, (wanted,), check)
    else:
        rows, name, notes = text.read_rows(source, MAX_ROWS, (wanted,))
        if octave.is_listed(notes):
            matrix = octave.read_listed(source, notes, rows, check)
        else:
            matrix = _from_text(source, rows, check)
    if name.rpartition(".")[2].upper() == other:
        advice = "leave out" if generator else "add"
        raise SograndError(f"{path} holds {name}, not {wanted}: {advice} --generator")
    return matrix


def _from_text(source: Source, rows: Iterator[text.Row], check: CheckShape) -> NDArray[Any]:
    head = list(itertools.islice(rows, 20))
    numeric = list(itertools.dropwhile(_is_title, head))
    if base_matrix.is_base_matrix(source, numeric):
        return base_matrix.read_base_matrix(source, itertools.chain(numeric, rows))
    if alist.is_alist(numeric):
        return alist.read_alist(source, itertools.chain(numeric, rows))
    sizes = _size_lines(numeric)
    head = [row for row in head if row not in sizes]
    rows = itertools.chain(head, rows)
    table = []
    for row in tables.table_rows(source, rows, binary=True):
        table.append(row.real.astype(np.uint8))
        check((len(table), len(row)))
    if all(row.open_ended for row in head[-len(table) :]):
        warn(
            f"every row of {source.path} ends in a separator, as if its last column had been "
            f"emptied: it was read as {len(table[0])} columns"
        )
    if sizes:
        _check_stated_size(source, sizes, len(table), len(table[0]))
    return np.array(table)


def _is_title(row: text.Row) -> bool:
    return any(text.number(cell) is None for cell in row.cells if cell)


def _size_lines(head: list[text.Row]) -> list[text.Row]:
    """The rows that give a matrix's size before it: `3 7`, `7 4 3`, or one number on each."""
    filled = [[cell for cell in row.cells if cell] for row in head[:3]]
    count = 2 if [len(cells) for cells in filled[:2]] == [1, 1] else 1
    sizes = [cell for cells in filled[:count] for cell in cells]
    if len(filled) <= count or len(sizes) not in (2, 3) or not all(map(str.isdecimal, sizes)):
        return []
    # Bits may be run together, so `10 11` is a size only above rows of another length.
    bits = not "".join(sizes).strip("01")
    if any(size.startswith("0") or size == "1" or len(size) > 5 for size in sizes) or (
        bits and len("".join(filled[count])) in (len(sizes[0]), len("".join(sizes)))
    ):
        return []
    return head[:count]


def _check_stated_size(source: Source, lines: list[text.Row], rows: int, columns: int) -> None:
    """The size is the rows and the columns, or n and k, in either order."""
    stated = [size for line in lines for size in tables.whole_numbers(source, line)[1]][:2]
    if sorted(stated) not in (sorted([rows, columns]), [abs(columns - rows), max(rows, columns)]):
        raise SograndError(
            f"{source.path}, line {lines[0].line}: the size is given as {stated[0]} and "
            f"{stated[1]}, but the matrix has {rows} rows and {columns} columns"
        )

"""A component code, from a name, a file or an array."""

import itertools
import os
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.code import MAX_ROWS, Code, check_matrix_size
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.families import by_name

from . import alist, text
from .arrays import dense, read_array, real_numbers
from .source import CheckShape, Source, locate, spooled

MAX_BYTES = 2**27


def is_name(given: Any) -> bool:
    """A folder may share a code's name, as the output of `generate` often does."""
    return isinstance(given, str) and os.sep not in given and not os.path.isfile(locate(given)[0])  # noqa: PTH113


def read_code(given: Any, generator: bool = False) -> Code:
    """A file or an array holds H, or with `generator` G."""
    if is_name(given):
        return by_name(given)
    if isinstance(given, str | os.PathLike):
        with spooled(given) as source:
            matrix, name = _read_matrix(source, generator), source.path.name
    else:
        if hasattr(given, "toarray") and len(given.shape) == 2:
            check_matrix_size(given.shape[0], given.shape[1], "the code")
        matrix, name = real_numbers(dense(given), "the code"), "custom"
    if not generator:
        return Code(matrix, name)
    code = Code.from_generator(matrix, name)
    if len(matrix) > code.k:
        warnings.warn(
            f"{name} has {len(matrix)} rows, but only {code.k} are independent: a message has "
            f"{code.k} bits, for the rows that are not sums of earlier ones",
            SograndWarning,
            stacklevel=2,
        )
    return code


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
        rows, name = text.read_rows(source, MAX_ROWS, (wanted,))
        matrix = _from_text(source, rows, check)
    if name.rpartition(".")[2].upper() == other:
        advice = "leave out" if generator else "add"
        raise SograndError(f"{path} holds {name}, not {wanted}: {advice} --generator")
    return matrix


def _from_text(source: Source, rows: Iterator[text.Row], check: CheckShape) -> NDArray[Any]:
    head = list(itertools.islice(rows, 20))
    rows, title = itertools.chain(head, rows), alist.title_length(head)
    if title is not None:
        return alist.read_alist(source, itertools.islice(rows, title, None))
    table = []
    for row in text.table_rows(source, rows, binary=True):
        table.append(np.frombuffer(row).astype(np.uint8))
        check((len(table), len(row)))
    if all(row.open_ended for row in head[-len(table) :]):
        warnings.warn(
            f"every row of {source.path} ends in a separator, as if its last column had been "
            f"emptied: it was read as {len(table[0])} columns",
            SograndWarning,
            stacklevel=2,
        )
    return np.array(table)

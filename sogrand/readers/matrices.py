"""A component code, from a name, a file or an array."""

import itertools
import os
from typing import Any

from numpy.typing import NDArray

from sogrand_model.code import MAX_ROWS, Code, check_matrix_size
from sogrand_model.errors import SograndError
from sogrand_model.families import by_name

from . import alist, text
from .arrays import read_array, real_numbers
from .source import Source, locate

MAX_BYTES = 2**27


def read_code(given: Any, generator: bool = False) -> Code:
    """A file or an array holds H, or with `generator` G."""
    if isinstance(given, str | os.PathLike):
        path = locate(given)[0]
        # A folder may share a code's name, as the output of `generate` often does.
        if isinstance(given, str) and not os.path.isfile(path) and os.sep not in given:  # noqa: PTH113
            return by_name(given)
        matrix, name = _read_matrix(Source.open(given), generator), path.name
    else:
        matrix, name = real_numbers(given, "the code"), "custom"
    return Code.from_generator(matrix, name) if generator else Code(matrix, name)


def _read_matrix(source: Source, generator: bool) -> NDArray[Any]:
    path = source.path
    source.check_size(MAX_BYTES, "a matrix")

    def check(shape: tuple[int, ...]) -> None:
        if len(shape) != 2:
            raise SograndError(f"{path}: a matrix needs rows and columns, not shape {shape}")
        check_matrix_size(shape[0], shape[1], str(path))

    if source.kind != "other":
        wanted, other = ("G", "H") if generator else ("H", "G")
        matrix, name = read_array(source, (wanted,), check)
        if name.upper() == other:
            advice = "leave out" if generator else "add"
            raise SograndError(f"{path} holds {name}, not {wanted}: {advice} --generator")
        return matrix
    rows = text.read_rows(source, MAX_ROWS)
    head = list(itertools.islice(rows, 20))
    rows, title = itertools.chain(head, rows), alist.title_length(head)
    if title is not None:
        return alist.read_alist(source, itertools.islice(rows, title, None))
    return text.read_table(source, rows, check, binary=True)

"""The base matrix of a quasi-cyclic code, in AFF3CT's `.qc` format.

Its first line has the columns, the rows and the size Z of a block. Each entry stands for the
identity of that size, with its columns turned right by the entry; -1 stands for zeros. A last line
may have a 0 for each column that is punctured.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from sogrand_model.code import check_matrix_size
from sogrand_model.errors import SograndError, warn
from sogrand_model.types import Bits

from .source import Source
from .tables import whole_numbers
from .text import Row, number


def is_base_matrix(source: Source, head: list[Row]) -> bool:
    """Whether these first rows of numbers are of one. Only its suffix tells if all are 0 or 1."""
    if source.path.suffix.lower() == ".qc":
        return True
    below = [cell for row in head[1:] for cell in row.cells]
    return bool(below) and len(head[0].cells) == 3 and any(number(cell) == -1 for cell in below)


def read_base_matrix(source: Source, rows: Iterator[Row]) -> Bits:
    path = source.path
    lines = (whole_numbers(source, row, lowest=-1) for row in rows)
    line, sizes = next(lines, (1, []))
    if len(sizes) != 3 or min(sizes) < 1:
        raise SograndError(
            f"{path}, line {line}: a base matrix begins with its columns, its rows and the size of "
            "a block, such as 24 12 27"
        )
    *sides, z = sizes
    height, width = sorted(sides)  # some writers put the rows first
    check_matrix_size(height * z, width * z, str(path))
    table = list(itertools.islice(lines, height + 2))
    for line, shifts in table:
        if len(shifts) != width:
            raise SograndError(f"{path}, line {line}: {len(shifts)} numbers, not {width}")
    pattern = table.pop()[1] if len(table) == height + 1 and {*table[-1][1]} <= {0, 1} else [1]
    if len(table) != height:
        found = len(table) if len(table) < height else "more"
        raise SograndError(f"{path} should have {height} rows, but has {found}")
    if not all(pattern):
        warn(
            f"the last line of {path} punctures {pattern.count(0)} of its columns, but the code is "
            "read with every bit sent"
        )
    h = np.zeros((height, z, width, z), np.uint8)
    for i, (_, shifts) in enumerate(table):
        for j, shift in enumerate(shifts):
            if shift >= 0:
                h[i, np.arange(z), j, (np.arange(z) + shift % z) % z] = 1
    return h.reshape(height * z, width * z)

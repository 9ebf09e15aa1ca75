"""The numbers in rows of text, without the titles, headers and labels around them."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .source import Source
from .text import MAX_TITLE_LINES, Row, are_counts, number

SUMMARIES = ("total", "sum", "mean", "average")  # the labels of rows that are not data


def named_columns(
    source: Source, rows: Iterator[Row], columns: Sequence[tuple[str, ...]]
) -> Iterator[Row]:
    """The wanted columns alone, if the table has each of them under one of its names."""
    head = list(itertools.islice(rows, MAX_TITLE_LINES))
    for i, header in enumerate(head[:-1]):
        headings = [cell.lower() for cell in header.cells]
        found = [[j for j, cell in enumerate(headings) if cell in names] for names in columns]
        if any(found) and not all(found):
            missing = columns[found.index([])][0].upper()
            raise SograndError(f"{source.path}, line {header.line}: no column is called {missing}")
        if all(len(x) == 1 for x in found) and (len(found) > 1 or _heads(header, head[i + 1 :])):
            for row in itertools.chain(head[i + 1 :], rows):
                if row.cells[0].lower().rstrip(":") not in SUMMARIES:
                    yield Row(row.line, [_cell(source, header, row, place) for (place,) in found])
            return
    yield from itertools.chain(head, rows)


def _heads(header: Row, below: list[Row]) -> bool:
    """Whether it is the header of these rows, and not a title above a table."""
    if len(header.cells) == 1:
        return all(len(row.cells) == 1 for row in below[1:]) and len(below) > 1
    fits = len(below[0].cells) == len(header.cells) or below[0].open_ended
    return fits or are_counts([row.cells[0] for row in below], 8)


def _cell(source: Source, header: Row, row: Row, place: int) -> str:
    cell = "".join(row.cells[place : place + 1])
    if number(cell) is None or len(row.cells) > len(header.cells):
        raise SograndError(
            f"{source.path}, line {row.line}: under {header.cells[place]!r} there should be one "
            f"number, but the row is {' '.join(row.cells)[:40]!r}"
        )
    return cell


def whole_numbers(source: Source, row: Row, lowest: int = 0) -> tuple[int, list[int]]:
    """The row's line, and its numbers."""
    values = []
    for cell in filter(None, row.cells):
        value = number(cell)
        if not isinstance(value, float) or not lowest <= value < 1e30 or value % 1:
            raise SograndError(
                f"{source.path}, line {row.line}: {cell[:20]!r} is not a whole number of {lowest} "
                "or more"
            )
        values.append(int(value))
    return row.line, values


def table_rows(source: Source, rows: Iterator[Row], binary: bool) -> Iterator[NDArray[Any]]:
    """Equal rows of numbers, past any title, and without a header row or a column of labels.

    `binary` cells are 0 or 1, and may be run together.
    """
    rows, skipped = _data(source, rows, binary)
    width, first_line = 0, 0
    for row in rows:
        cells, values = row.cells[skipped:], []
        if binary and all(re.fullmatch("[01]+", cell) for cell in cells):
            cells = list("".join(cells))
        width, first_line = width or len(cells), first_line or row.line
        place = f"{source.path}, line {row.line}"
        if not cells:
            raise SograndError(f"{place}: {' '.join(row.cells)[:20]!r} is not a row of numbers")
        for i, cell in enumerate(cells, 1):
            value = number(cell)
            if value is None or value != value or (binary and value not in (0, 1)):
                wanted = "0 or 1" if binary else "a number"
                shown = "NaN" if value is not None and value != value else repr(cell[:20])
                raise SograndError(
                    f"{place}, column {i}: {shown if cell else 'an empty cell'} is not {wanted}"
                )
            values.append(value)
        if len(cells) != width:
            raise SograndError(
                f"{place}: {len(cells):,} numbers, but line {first_line} has {width:,}"
            )
        yield np.array(values)


def _data(source: Source, rows: Iterator[Row], binary: bool) -> tuple[Iterator[Row], int]:
    """The rows from the first with data, and how many cells of each are margin or label."""
    head = list(itertools.islice(rows, MAX_TITLE_LINES))
    titles = list(itertools.takewhile(lambda row: not _is_numbers(row.cells), head))
    if len(titles) == len(head):
        raise SograndError(f"{source.path} holds no rows of numbers")
    data = head[len(titles) :]
    if titles and _is_damaged(titles[-1].cells, data[0].cells):
        data = head[len(titles) - 1 :]
    if len(data) > 1 and are_counts([cell for cell in data[0].cells if cell], 3):
        titles, data = data[:1], data[1:]

    skipped = 0
    while all(row.cells[skipped:] and not row.cells[skipped] for row in data):
        skipped += 1
    firsts = ["".join(row.cells[skipped : skipped + 1]) for row in data]
    unheaded = bool(titles) and not "".join(titles[-1].cells[skipped : skipped + 1])
    labelled = len(data) > 1 and all(x and x[0] != "#" and number(x) is None for x in firsts)
    if len(data[0].cells) > skipped + 1 and (
        labelled or are_counts(firsts, 1 if unheaded else 3 if binary or titles else 8)
    ):
        skipped += 1
    if (
        titles
        and all(row.open_ended for row in data)
        and len(titles[-1].cells) > len(data[0].cells) > 1
    ):
        raise SograndError(
            f"{source.path}, line {data[0].line}: the column {titles[-1].cells[-1]!r} is empty"
        )
    return itertools.chain(data, rows), skipped


def _is_numbers(cells: list[str]) -> bool:
    """The first may be a label, if several numbers follow."""
    filled = [cell for cell in cells if cell]
    return all(number(cell) is not None for cell in filled[len(filled) > 3 :])


def _is_damaged(title: list[str], data: list[str]) -> bool:
    """Whether what seems a title is a row of data with a slip in it, which must not be skipped."""
    if len(data) == 1:
        return len(title) == 1 and 2 * len(re.findall(r"[-.\d]", title[0])) > len(title[0])
    numbers = sum(number(cell) is not None for cell in title)
    return 2 * numbers > len(title) and 2 * len(title) > len(data)

"""Rows of numbers in text, as typed, printed by a program or saved from a spreadsheet."""

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sogrand_model.errors import SograndError
from sogrand_support.encodings import MARK, encoding_of

from .source import Source
from .variables import choose_lines

# The minus sign and dashes of word processors, and characters that cannot be seen.
PLAIN = str.maketrans({"−": "-", "–": "-", "∞": "inf", "\ufeff": "", "\u200b": "", "\x1a": ""})
# As in `H = np.array([[1, 0` or `int h[3][7] = {`.
OPENING = re.compile(r"(?i)([^=]*=)?\s*([\w.]+\(\s*)?(?P<bracket>[\[{])[\s\[{]*([-+.\d]|inf|nan|$)")
# A spreadsheet's #N/A or #REF! is a broken cell, whose row must not vanish. ``` is Markdown's.
COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]{3,7}[!?])|//|```|(?<![\d.])%).*")
LONE_NUMBER = re.compile(r"(?i)\s*([-+]?\d+)(,\d+(e[-+]?\d+)?)?\s*")
TRUTH = {"true": 1.0, "false": 0.0}
MAX_TITLE_LINES = 100
MAX_CELL_CHARACTERS = 40


class Row(NamedTuple):
    line: int
    cells: list[str]
    open_ended: bool = False  # a separator follows the last cell


class NotTextError(SograndError):
    """The file is binary."""


def read_rows(
    source: Source, max_cells: int, names: tuple[str, ...], reals: bool = False
) -> tuple[Iterator[Row], str]:
    """The rows, and their variable's name if they have one. Of several, one of `names` is taken.

    Comments, empty rows, and empty cells at a row's end are left out. With `reals`, a file may be
    one column of numbers with decimal commas.
    """
    encoding, longest = _encoding(source), max_cells * MAX_CELL_CHARACTERS

    def lines() -> Iterator[tuple[int, str]]:
        try:
            with source.path.open(encoding=encoding, errors="replace") as file:
                for number, line in enumerate(iter(lambda: file.readline(longest), ""), 1):
                    yield number, line.removeprefix(MARK)
        except OSError as error:
            raise SograndError(f"cannot read {source.path}: {error.strerror}") from None

    def rows() -> Iterator[Row]:
        chosen = (line for line in lines() if line[0] in wanted)
        logical = _logical_lines(source, chosen, longest)
        head = list(itertools.islice(logical, MAX_TITLE_LINES if reals else 0))
        lone = _one_column([text for _, text in head])
        for number, text in itertools.chain(head, logical):
            cells = (
                [text.strip()] if lone and LONE_NUMBER.fullmatch(text) else _cells(text, max_cells)
            )
            if len(cells) > max_cells:
                raise SograndError(
                    f"{source.path}, line {number}: over the limit of {max_cells:,} numbers"
                )
            if cells:
                end = text.rstrip(" \r\n")[-1:]
                yield Row(number, cells, end in ",;\t|" and end in text.strip(f"{end} \r\n"))

    wanted, name = choose_lines(source, lines(), names)
    return rows(), name


def _one_column(lines: list[str]) -> bool:
    """As in `-4,47`, which is not two numbers, unless those before the commas count the lines."""
    found = [LONE_NUMBER.fullmatch(line) for line in lines if line.strip()]
    numbers = list(itertools.dropwhile(lambda match: match is None, found))
    firsts = [match[1] for match in numbers if match]
    return len(firsts) == len(numbers) > 0 and not _counts(firsts, 3)


def _encoding(source: Source) -> str:
    """Numbers are ASCII, so a legacy code page can only garble a title or a no-break space."""
    with source.path.open("rb") as file:
        start = file.read(2**16)
    encoding = encoding_of(start, legacy="cp1252")
    text = start.decode(encoding, "replace")
    if re.search(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", text) or not re.search(r"[0-9A-Za-z]", text):
        raise NotTextError(f"{source.path} is not text, nor a NumPy or MATLAB file")
    return encoding


def _logical_lines(
    source: Source, lines: Iterable[tuple[int, str]], longest: int
) -> Iterator[tuple[int, str]]:
    """A line is a row, unless it is in the brackets of Python, C or MATLAB."""
    depth, opened, pending, nested = 0, 0, "", False
    for number, line in lines:
        if len(line) >= longest or len(pending) >= longest:
            raise SograndError(
                f"{source.path}, line {number}: over the limit of {longest:,} characters"
            )
        line = COMMENT.sub("", line.translate(PLAIN))
        if not depth:
            if not (opening := OPENING.match(line)):
                yield number, line
                continue
            line = line[opening.start("bracket") :]
        for piece in re.split(r"([\[\]{};])", line):
            if piece in ("[", "{", "]", "}") or (piece == ";" and depth):
                yield opened, pending.strip().strip(",")
                depth = max(depth + (piece in "[{") - (piece in "]}"), 0)
                opened, pending, nested = number, "", depth > 1
            elif depth:
                opened = opened if pending.strip(", \n") else number
                pending += piece
        if depth and re.search(r"\.\.\.\s*$", pending):  # MATLAB's continuation
            pending = pending.rstrip().removesuffix("...")
        elif depth and not nested:
            yield opened, pending.strip().strip(",")
            pending = ""
    if depth:
        raise SograndError(f"{source.path}, line {opened}: a bracket is never closed")


def _cells(line: str, max_cells: int) -> list[str]:
    line = line.strip(" \r\n")
    if '"' in line:  # a comma in quotes is a decimal comma, or part of a title
        line = re.sub(
            r'"([^"]*)"', lambda quoted: re.sub("[;\t]", " ", quoted[1]).replace(",", "\0"), line
        )
    bare = line.strip().rstrip(";,")
    if mark := next((mark for mark in ";|" if mark in bare), "\t" if "\t" in line.rstrip() else ""):
        cells = line.split(mark, max_cells + 1)
    elif "," in bare and not _decimal_commas(bare):
        mark, cells = ",", line.split(",", max_cells + 1)
    else:
        cells = bare.split(None, max_cells + 1)
    cells = [cell.strip().replace("\0", ",") for cell in cells]
    while cells and not cells[-1].strip(";,"):
        cells.pop()
    if mark and any(len(cell.split()) > 1 for cell in cells):
        # Tabs or bars among spaces, as in [P | I].
        cells = [part for cell in cells for part in cell.split()]
    return cells


def _decimal_commas(line: str) -> bool:
    """As in `1,5 -2,25`: spaces part the numbers, and each comma stands alone between digits."""
    return " " in line and not re.search(r"\D,|,\D|,\S*,|\.", line)


def number(cell: str) -> float | None:
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return TRUTH.get(cell.lower())


def named_column(source: Source, rows: Iterator[Row], names: tuple[str, ...]) -> Iterator[Row]:
    """Where one column of a table is headed by one of `names`, that column alone."""
    head = list(itertools.islice(rows, MAX_TITLE_LINES))
    for i, (header, below) in enumerate(itertools.pairwise(head)):
        places = [j for j, cell in enumerate(header.cells) if cell.lower() in names]
        fits = len(below.cells) == len(header.cells) or below.open_ended
        numbered = len(places) == 1 and _counts([row.cells[0] for row in head[i + 1 :]], 8)
        if len(places) == 1 < len(header.cells) and (fits or numbered):
            for row in itertools.chain(head[i + 1 :], rows):
                cell = "".join(row.cells[places[0] : places[0] + 1])
                if number(cell) is None or len(row.cells) > len(header.cells):
                    raise SograndError(
                        f"{source.path}, line {row.line}: under {header.cells[places[0]]!r} there "
                        f"should be one number, but the row is {' '.join(row.cells)[:40]!r}"
                    )
                yield Row(row.line, [cell])
            return
    yield from itertools.chain(head, rows)


def table_rows(source: Source, rows: Iterator[Row], binary: bool) -> Iterator["array[float]"]:
    """Equal rows of numbers, past any title, and without a header row or a column of labels.

    `binary` cells are 0 or 1, and may be run together.
    """
    rows, skipped = _data(source, rows, binary)
    width, first_line = 0, 0
    for row in rows:
        cells, values = row.cells[skipped:], array("d")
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
        yield values


def _data(source: Source, rows: Iterator[Row], binary: bool) -> tuple[Iterator[Row], int]:
    """The rows from the first with data, and how many cells of each are margin or label."""
    head = list(itertools.islice(rows, MAX_TITLE_LINES))
    titles = list(itertools.takewhile(lambda row: not _is_numbers(row.cells), head))
    if len(titles) == len(head):
        raise SograndError(f"{source.path} holds no rows of numbers")
    data = head[len(titles) :]
    if titles and _is_damaged(titles[-1].cells, data[0].cells):
        data = head[len(titles) - 1 :]
    if len(data) > 1 and _counts([cell for cell in data[0].cells if cell], 3):
        titles, data = data[:1], data[1:]

    skipped = 0
    while all(row.cells[skipped:] and not row.cells[skipped] for row in data):
        skipped += 1
    firsts = ["".join(row.cells[skipped : skipped + 1]) for row in data]
    unheaded = bool(titles) and not "".join(titles[-1].cells[skipped : skipped + 1])
    labelled = len(data) > 1 and all(x and x[0] != "#" and number(x) is None for x in firsts)
    if len(data[0].cells) > skipped + 1 and (
        labelled or _counts(firsts, 1 if unheaded else 3 if binary or titles else 8)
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


def _counts(cells: list[str], fewest: int) -> bool:
    """Whether they are 0, 1, 2... or 1, 2, 3..., as a table's own row and column numbers are."""
    return len(cells) >= fewest and any(
        all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1)
    )

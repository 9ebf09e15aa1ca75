"""Rows of numbers in text, as typed, printed by a program or saved from a spreadsheet."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from sogrand_model.errors import SograndError
from sogrand_support.encodings import MARK, encoding_of

from .source import Source
from .variables import choose_lines, notes_on

# The minus sign and dashes of word processors, and characters that cannot be seen.
PLAIN = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf", "－": "-", "．": ".", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
# As in `H = np.array([[1, 0` or `int h[3][7] = {`.
OPENING = re.compile(
    r"(?i)([^=]*=)?\s*([\w.]+\(\s*)?(?P<bracket>[\[{])[\s\[{]*(\(?[-+.\d]|inf|nan|$)"
)
# A spreadsheet's #N/A or #REF! is a broken cell, whose row must not vanish. ``` is Markdown's.
COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]{3,7}[!?])|//|```|(?<![\d.])%).*")
LONE_NUMBER = re.compile(r"(?i)\s*([-+]?\d+)(,\d+(e[-+]?\d+)?)?\s*")
QUOTES = re.compile(r'"((?:[^"]|"")*)"')
OPEN_QUOTE = re.compile(r'(^|[,;\t])"')
MAX_QUOTED_LINES = 20
QUOTED = str.maketrans(",;|\t ", "\0\1\2\3\4")
UNQUOTED = {stand_in: separator for separator, stand_in in QUOTED.items()}
DIGITS = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
IMAGINARY = re.compile(r"[\d.](?:[ijIJ]|im)\b")
# 1.5 - 2i as MATLAB shows it, `3. -4.j` as NumPy pads it, and (1+-2j) as it once saved it.
LOOSE_COMPLEX = re.compile(rf"(?<=[\d.]) *(?:\+(?=-))?([-+]) *({DIGITS})(?:[ijIJ]|im)\b")
PAIR = re.compile(r"\( *([-+.\w]+) *, *\+?([-+.\w]+) *\)")  # (1.5,-2), from Octave or C++
TRUTH = {"true": 1.0, "false": 0.0}
MAX_TITLE_LINES = 100
MAX_CELL_CHARACTERS = 40
# Binary files that must not be taken for raw numbers.
UNREAD = {
    rb"Octave-1-[LB]": "is Octave's own binary: save it with -v7",
    rb"\x1f\x8b\x08|\xfd7zXZ|BZh.1AY|\x28\xb5\x2f\xfd": "is compressed: unpack it",
    rb".{257}ustar": "is a tar archive: unpack it",
    rb"fLaC|OggS|riff\x2e\x91|FORM....AIF": "is audio, but not WAV: save it as that",
}


class Row(NamedTuple):
    line: int
    cells: list[str]
    open_ended: bool = False  # a separator follows the last cell


class Text(NamedTuple):
    rows: Iterator[Row]
    name: str  # of their variable, if they have one
    notes: dict[str, str]  # that Octave puts above a variable, such as `# type: matrix`


class NotTextError(SograndError):
    """The file is binary."""


def read_rows(source: Source, max_cells: int, names: tuple[str, ...], reals: bool = False) -> Text:
    """The rows of a file. Of several variables, one of `names` is taken.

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
        logical = _logical_lines(source, _with_whole_quotes(chosen), longest)
        head = _head(logical)
        lone = reals and _one_column([text for _, text in head])
        pairs = "complex" in notes.get("type", "") or _ends_in_pairs([text for _, text in head])
        for number, text in itertools.chain(head, logical):
            if pairs:
                text = PAIR.sub(r"\1+\2j", text).replace("+-", "-")
            elif IMAGINARY.search(text):
                text = LOOSE_COMPLEX.sub(r"\1\2j", text)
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
    notes = notes_on(line for number, line in lines() if number in wanted)
    return Text(rows(), name, notes)


def _head(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """The first lines: enough to pass any title, but few if they are long."""
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line[1])
        if len(head) == MAX_TITLE_LINES or size > 2**20:
            break
    return head


def _ends_in_pairs(lines: list[str]) -> bool:
    """Whether (1.5,-2) is a complex number here. In a title it is more likely a code's size."""
    last = next((line for line in reversed(lines) if line.strip()), "")
    return bool(PAIR.search(last)) and not re.search(r"\w", PAIR.sub("", last))


def _one_column(lines: list[str]) -> bool:
    """As in `-4,47`, which is not two numbers, unless those before the commas count the lines."""
    found = [LONE_NUMBER.fullmatch(line) for line in lines if line.strip()]
    numbers = list(itertools.dropwhile(lambda match: match is None, found))
    firsts = [match[1] for match in numbers if match]
    return len(firsts) == len(numbers) > 0 and not are_counts(firsts, 3)


def _encoding(source: Source) -> str:
    """Numbers are ASCII, so a legacy code page can only garble a title or a no-break space."""
    with source.path.open("rb") as file:
        start = file.read(2**16)
    encoding = encoding_of(start, legacy="cp1252")
    text = start.decode(encoding, "replace")
    if re.search(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", text) or not re.search(r"[0-9A-Za-z]", text):
        for magic, advice in UNREAD.items():
            if re.match(magic, start, re.S):
                raise SograndError(f"{source.path} {advice}")
        raise NotTextError(f"{source.path} is not text, nor a NumPy or MATLAB file")
    return encoding


def _with_whole_quotes(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """A cell in quotes may go on for a few lines."""
    for number, line in lines:
        parts = [(number, line)]
        if line.count('"') % 2 and OPEN_QUOTE.search(QUOTES.sub("", line)):
            for part in itertools.islice(lines, MAX_QUOTED_LINES):
                parts.append(part)
                if part[1].count('"') % 2:
                    parts = [(number, " ".join(text.rstrip("\r\n") for _, text in parts))]
                    break
        yield from parts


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
        line = _without_comment(line.translate(PLAIN))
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


def _without_comment(line: str) -> str:
    """Text in quotes may hold the marks that begin a comment."""
    bare = QUOTES.sub(lambda quoted: "_" * len(quoted[0]), line) if '"' in line else line
    comment = COMMENT.search(bare)
    return line[: comment.start()] if comment else line


def _unquoted(quoted: re.Match[str]) -> str:
    """Separators within quotes stand aside until the line is split."""
    return quoted[1].strip().replace('""', "'").translate(QUOTED)


def _cells(line: str, max_cells: int) -> list[str]:
    line = line.strip(" \r\n")
    if (whole := QUOTES.fullmatch(line)) and "," not in line:  # a row that was pasted into one cell
        line = whole[1]
    if quoted := '"' in line:
        line = QUOTES.sub(_unquoted, line)
    bare = line.strip().rstrip(";,")
    if mark := next((mark for mark in ";|" if mark in bare), "\t" if "\t" in line.rstrip() else ""):
        cells = line.split(mark, max_cells + 1)
    elif "," in bare and not _decimal_commas(bare):
        mark, cells = ",", line.split(",", max_cells + 1)
    else:
        cells = bare.split(None, max_cells + 1)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1].strip(";,"):
        cells.pop()
    if mark and any(" " in cell or "\t" in cell for cell in cells):
        cells = _parted(cells, mark)
    return [cell.translate(UNQUOTED) for cell in cells] if quoted else cells


def _parted(cells: list[str], mark: str) -> list[str]:
    """Spaces may part numbers too, as in [P | I]. Text with spaces, such as a date, is one cell."""
    parts = [cell.split() for cell in cells]
    plain = [all(number(part.replace("\0", ",")) is not None for part in each) for each in parts]
    # Between commas or semicolons, a lone cell of several numbers is a note too.
    if all(plain) and (mark in "|\t" or all(len(each) > 1 for each in parts)):
        return [part for each in parts for part in each]
    return cells


def _decimal_commas(line: str) -> bool:
    """As in `1,5 -2,25`: spaces part the numbers, and each comma stands alone between digits."""
    parts = line.split()
    if len(parts) < 2 or re.search(r"\D,|,\D|,\S*,|\.", line):
        return False
    return all(number(part) is not None for part in parts if "," in part) and (
        number(parts[0]) is not None or len(parts) > 3  # the first may be a label
    )


def number(cell: str) -> float | complex | None:
    if "_" in cell:
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        cell = cell.lower()
    if cell.rstrip(")").endswith(("i", "j")) and re.search(r"\d", cell):  # a lone i is a heading
        with suppress(ValueError):
            return complex(re.sub(r"i(?=\)?$)", "j", cell).replace(",", "."))
    return TRUTH.get(cell)


def are_counts(cells: list[str], fewest: int) -> bool:
    """Whether they are 0, 1, 2... or 1, 2, 3..., as a table's own row and column numbers are."""
    return len(cells) >= fewest and any(
        all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1)
    )

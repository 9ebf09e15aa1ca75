"""Text that holds several arrays, each under its name, as a script or a printout does."""

import re
import sys
from collections.abc import Iterable

from sogrand_model.errors import SograndError

from .source import Source

# As in `H = [`, `int h[3][7] = {`, `code.H = np.array([` or `n = 7;`.
ASSIGNMENT = re.compile(
    r"\W{0,3}(?:\w+ +){0,4}(?P<name>[A-Za-z_][\w.]*) *(?P<part>\(.*?\)|(\[.*?\])+)? *(=|:=|<-)"
    r"\s*([\w.]+\(\s*)*(?P<array>[\[{]|$)?"
)
# Octave's `# name: H`, or a line with nothing but `H` or `G`.
HEADING = re.compile(r"# name: (\w+)|\W{0,3}([HG])\W{0,3}$")
NO_ARRAY = re.compile(r"# type: .*(scalar|bool$|string|function handle)")
NOTE = re.compile(r"# (\w+): (.*)")  # as in Octave's `# rows: 5`


def choose_lines(
    source: Source, lines: Iterable[tuple[int, str]], names: tuple[str, ...]
) -> tuple[range, str]:
    """The numbers of the lines to read, and the name of their array if it has one."""
    starts: list[tuple[int, str | None]] = []  # None for a variable that is no array
    for number, line in lines:
        line = line[:200].strip()
        if heading := HEADING.match(line):
            starts.append((number, heading[1] or heading[2]))
        elif NO_ARRAY.match(line) and starts:
            starts[-1] = (starts[-1][0], None)
        elif not line.startswith(("#", "%", "//")) and (found := ASSIGNMENT.match(line)):
            follows = bool(starts) and starts[-1][1] == found["name"]
            if not (follows and (found["part"] or starts[-1][0] == number - 1)):  # the next row
                starts.append((number, None if found["array"] is None else found["name"]))
    arrays = [name for _, name in starts if name]
    if source.variable is None and (len(starts) <= 1 or not arrays):
        return range(sys.maxsize), "".join(arrays)
    name = source.choose(dict.fromkeys(arrays), names)
    places = [i for i, (_, each) in enumerate(starts) if each == name]
    if len(places) > 1:
        raise SograndError(
            f"{source.path}, line {starts[places[1]][0]}: {name} is given a second time; keep one"
        )
    ends = [number for number, _ in starts[1:]] + [sys.maxsize]
    return range(starts[places[0]][0], ends[places[0]]), name


def notes_on(lines: Iterable[str]) -> dict[str, str]:
    """What the comments above a variable's numbers say of it."""
    notes: dict[str, str] = {}
    for line in filter(None, map(str.strip, lines)):
        if not line.startswith("#"):
            break
        if note := NOTE.match(line):
            notes.setdefault(note[1], note[2])
    return notes

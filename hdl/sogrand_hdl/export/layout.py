"""Break long expressions into lines at their outermost operators."""

import textwrap
from dataclasses import dataclass
from functools import cached_property

COLUMNS = 100
CONTINUED = "    "
NO_BREAK = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Phrase:
    """The parts of an expression. Each follows its joint, which is an operator or a comma."""

    parts: tuple[tuple[str, "Text"], ...]
    opening: str = ""
    closing: str = ""

    def __str__(self) -> str:
        return self._flat

    @cached_property
    def _flat(self) -> str:
        spaced = {"": "", ",": ", "}
        inner = "".join(f"{spaced.get(joint, f' {joint} ')}{part}" for joint, part in self.parts)
        return f"{self.opening}{inner}{self.closing}"


Text = str | Phrase


def joined(joint: str, parts: list[Text], opening: str = "", closing: str = "") -> Phrase:
    return Phrase(tuple((joint if i else "", x) for i, x in enumerate(parts)), opening, closing)


def enclosed(opening: str, text: Text, closing: str = "") -> Text:
    if isinstance(text, str):
        return f"{opening}{text}{closing}"
    return Phrase(text.parts, opening + text.opening, text.closing + closing)


def lines_of(start: str, text: Text, end: str = "", indent: str | None = None) -> list[str]:
    """`start` has the first line's indent. Later lines stand further in than `indent`."""
    if isinstance(text, str) or len(f"{start}{text}{end}") <= COLUMNS:
        return [f"{start}{text}{end}"]
    inner = (start[: -len(start.lstrip()) or None] if indent is None else indent) + CONTINUED
    start += text.opening
    end = text.closing + end
    if text.parts[-1][0] == ",":
        return _list_lines(start, [part for _, part in text.parts], end, inner)
    lines = []
    for i, (joint, part) in enumerate(text.parts, 1):
        lead = f"{inner}{joint} " if joint else start
        lines += lines_of(lead, part, end if i == len(text.parts) else "", inner)
    return lines


def _list_lines(start: str, parts: list[Text], end: str, indent: str) -> list[str]:
    """Short items fill their lines, and others have a line each."""
    lines = [start] if start.strip() else []
    if all(" " not in str(part) for part in parts):
        # A comment at the end counts as one word, since its second line would be read as code.
        code, mark, note = end.partition("//")
        words = ", ".join(map(str, parts)) + code + mark + note.replace(" ", NO_BREAK)
        first = indent if lines else start
        filled = textwrap.wrap(
            words,
            COLUMNS,
            initial_indent=first,
            subsequent_indent=first,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return lines + [line.replace(NO_BREAK, " ") for line in filled]
    for i, part in enumerate(parts, 1):
        lines += lines_of(indent, part, end if i == len(parts) else ",", indent)
    return lines


def comment(text: str, indent: str) -> list[str]:
    mark = f"{indent}// "
    return textwrap.wrap(
        text.replace("`", ""),
        COLUMNS,
        initial_indent=mark,
        subsequent_indent=mark,
        break_on_hyphens=False,
    )

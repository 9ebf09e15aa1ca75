"""How a run's CSV is laid out. One that has been through a spreadsheet is added to as it is."""

import codecs
import csv
import io
from dataclasses import dataclass
from typing import Any

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le", codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be",
}  # fmt: skip


def encoding_of(data: bytes) -> str:
    """One that keeps a byte order mark as a character, so that lengths can be worked out."""
    marked = (name for mark, name in MARKS.items() if data.startswith(mark))
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8"
    return next(marked, unmarked)


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"

    @classmethod
    def of(cls, header: str, encoding: str) -> "Layout":
        delimiter = max(",;\t|", key=header.count)
        text = header.lstrip("\ufeff").rstrip("\r\n")
        names = next(csv.reader([text], delimiter=delimiter), [])
        newline = header[len(header.rstrip("\r\n")) :] or "\n"
        return cls(
            tuple(name.strip().strip('"').lower() for name in names), delimiter, newline, encoding
        )

    def cells(self, line: str) -> dict[str, str]:
        """By column. Of two columns with one name, the first counts."""
        values = next(csv.reader([line], delimiter=self.delimiter, strict=True))
        if len(values) > len(self.columns) and any(values[len(self.columns) :]):
            raise ValueError(f"it has {len(values)} cells, not {len(self.columns)}")
        return dict(reversed(list(zip(self.columns, map(str.strip, values), strict=False))))

    def line(self, cells: dict[str, Any]) -> str:
        """A column that somebody added is left empty."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow(cells.get(name, "") for name in self.columns)
        return text.getvalue()

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, "surrogateescape")

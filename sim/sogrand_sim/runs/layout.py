"""How a run's CSV is laid out. One that has been through a spreadsheet is added to as it is."""

import csv
import io
from dataclasses import dataclass
from typing import Any

from sogrand_support.encodings import MARK


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"

    @classmethod
    def of(cls, header: str, encoding: str) -> "Layout":
        delimiter = max(",;\t|", key=header.count)
        text = header.lstrip(MARK).rstrip("\r\n")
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

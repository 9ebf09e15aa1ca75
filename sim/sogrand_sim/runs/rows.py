"""The rows of a run, and their cells in its CSV. docs/simulator.md describes the columns."""

import json
import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from sogrand_model.revisions import REVISIONS
from sogrand_model.settings import read_by

from ..decoders.registry import DECODERS
from .counts import LINK_COUNTS, STREAM_COUNTS, Counts

FORMAT = 1
_COUNTS = (
    "frames",
    "block_errors",
    "bit_errors",
    "undetected_errors",
    "half_iterations",
    "queries",
    "parallel_queries",
    "cut_short",
    "mismatches",
)
# A cell of these is empty where its value is not known, or is a rare count of 0. A file may lack
# such a column, and its header is never rewritten, so a row that is added to it has the value among
# its settings.
_RARE_COUNTS = (*LINK_COUNTS, *STREAM_COUNTS)
OPTIONAL = ("ml_errors", "digest", *_RARE_COUNTS)
# `settings` is last: a row whose JSON is closed was written to its end.
COLUMNS = (
    *("format", "decoder", "ebn0_db", "first_frame", *_COUNTS, "seconds"),
    *("code", "n", "k", "channel", "link", "seed", *OPTIONAL, "settings"),
)
REQUIRED = tuple(name for name in COLUMNS if name not in OPTIONAL)
# The settings that some release's rows do not name, with the values that made those rows.
UNNAMED = {name: x for revision in REVISIONS.values() for name, x in revision.unnamed.items()}


@dataclass(frozen=True)
class Series:
    """This is what a curve is of. `link` stands for the parity checks, puncturing and channel."""

    decoder: str
    code: str
    n: int
    k: int
    channel: str
    link: str
    settings: str

    @property
    def key(self) -> tuple[str, str, str]:
        """Equal for series whose counts add up. The rest is for people."""
        return self.decoder, self.link, self.settings

    @property
    def endless(self) -> bool:
        """Whether the code is one without an end. Only such a code has hard sweeps."""
        return "hard_iterations" in json.loads(self.settings)

    @property
    def arithmetic(self) -> dict[str, Any]:
        """The settings that decide the result. Which core ran them does not."""
        return {name: x for name, x in json.loads(self.settings).items() if name != "core"}


@dataclass(frozen=True)
class Row:
    """These are the counts of consecutive frames."""

    series: Series
    seed: int
    ebn0_db: float
    first_frame: int
    counts: Counts
    digest: str = ""  # of the arithmetic that made them, if it is known
    source: str = ""  # a digest of the text of a user's decoder; it is kept among the settings

    @property
    def end(self) -> int:
        return self.first_frame + self.counts.frames


def differences(these: dict[str, Any], those: dict[str, Any]) -> list[str]:
    """Name the settings whose values differ."""
    return [name for name in these | those if these.get(name) != those.get(name)]


def cells_of(row: Row, columns: Collection[str]) -> dict[str, Any]:
    """Return the row's cells, for a file with these columns."""
    cells = asdict(row.series) | {name: getattr(row.counts, name) for name in _COUNTS}
    cells |= {"format": FORMAT, "seed": row.seed, "ebn0_db": row.ebn0_db}
    cells |= {"first_frame": row.first_frame, "seconds": f"{row.counts.seconds:.6f}"}
    # A file's name must stay on one line. It follows "product of", so it is never a formula.
    cells["code"] = _printable(row.series.code)
    if row.counts.ml_frames:
        cells["ml_errors"] = row.counts.ml_errors
    if row.digest:
        cells["digest"] = row.digest
    cells |= {name: count for name in _RARE_COUNTS if (count := getattr(row.counts, name))}
    homeless = {name: cells[name] for name in OPTIONAL if name in cells and name not in columns}
    if row.source:
        homeless["source"] = row.source
    cells["settings"] = json.dumps(json.loads(row.series.settings) | homeless, sort_keys=True)
    return cells


def row_of(cells: dict[str, str]) -> Row:
    """Read a row from its cells, or raise a `ValueError` that says what is wrong with them."""
    if (version := cells.get("format", "")) not in (f"{FORMAT}", f"{FORMAT}.0"):
        raise ValueError(f"it has format {version!r}, and this version reads format {FORMAT}")
    if missing := [name for name in REQUIRED if name not in cells]:
        raise ValueError(f"it has {len(cells)} cells, and none for {missing[0]}")

    def whole(name: str, low: int = 0) -> int:
        digits = re.sub(r"[.,]0$", "", cells[name])
        if not digits.isdecimal() or not low <= int(digits) < 2**64:
            raise ValueError(f"{name} is {cells[name]!r}, not a whole number from {low} up")
        return int(digits)

    def real(name: str) -> float:
        with suppress(ValueError):
            if math.isfinite(value := float(cells[name].replace(",", "."))):
                return value
        raise ValueError(f"{name} is {cells[name]!r}, not a number")

    settings = json.loads(cells["settings"]) if cells["settings"].startswith("{") else None
    if not settings:
        raise ValueError(f"settings is {cells['settings']!r}, not a JSON object")
    cells = cells | {name: str(settings.pop(name)) for name in OPTIONAL if name in settings}
    source = str(settings.pop("source", ""))
    if entry := DECODERS.get(cells["decoder"]):
        read = read_by(entry.model)
        settings = {name: x for name, x in UNNAMED.items() if name in read} | settings
    counts = Counts(**{name: whole(name) for name in _COUNTS}, seconds=real("seconds"))
    if counts.block_errors > whole("frames", 1):
        raise ValueError(f"it has {counts.block_errors} block errors in {counts.frames} frames")
    if cells.get("ml_errors"):
        counts = replace(counts, ml_errors=whole("ml_errors"), ml_frames=counts.frames)
    counts = replace(counts, **{name: whole(name) for name in _RARE_COUNTS if cells.get(name)})
    if counts.ml_errors > counts.block_errors:
        raise ValueError(f"it has {counts.ml_errors} ML errors in {counts.block_errors} errors")
    series = Series(
        decoder=cells["decoder"],
        code=_printable(cells["code"]),
        n=whole("n", 1),
        k=whole("k", 1),
        channel=cells["channel"],
        link=cells["link"],
        settings=json.dumps(settings, sort_keys=True),
    )
    digest = cells.get("digest", "")
    return Row(series, whole("seed"), real("ebn0_db"), whole("first_frame"), counts, digest, source)


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in name)

"""A run's CSV, which is also its checkpoint. docs/simulator.md describes the columns."""

import csv
import io
import itertools
import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import lock_descriptor

from sogrand_model.errors import SograndError
from sogrand_support.encodings import encoding_of
from sogrand_support.storage import PathLike, check_output, write_text

from .counts import COUNT_NAMES, Counts
from .layout import Layout

FORMAT = 1
MAX_BYTES = 2**28
# `settings` is last: a row whose JSON is closed was written to its end.
COLUMNS = (
    "format", "decoder", "ebn0_db", "first_frame", *COUNT_NAMES,
    "code", "n", "k", "channel", "link", "seed", "settings",
)  # fmt: skip
HEADER = ",".join(COLUMNS) + "\n"
OURS = Layout(COLUMNS)
OTHER_FORMATS = (".npz", ".npy", ".mat", ".h5", ".json", ".pkl", ".xls", ".xlsx", ".parquet")
PICTURES = (".png", ".svg", ".pdf", ".jpg")
# Settings that older files do not name, with the values that made those files.
_FIXED: dict[str, Any] = {"flips": 1, "soft_output": "max-log", "boost": 0.0}
LATER_SETTINGS = {"fixed": _FIXED, "rtl": _FIXED, "unquantised": {"flips": 1}}


@dataclass(frozen=True)
class Series:
    """What a curve is of. `link` stands for the parity checks, puncturing and channel."""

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
    def arithmetic(self) -> dict[str, Any]:
        """The settings that decide the result. Which core ran them does not."""
        return {name: x for name, x in json.loads(self.settings).items() if name != "core"}


@dataclass(frozen=True)
class Row:
    """The counts of consecutive frames."""

    series: Series
    seed: int
    ebn0_db: float
    first_frame: int
    counts: Counts

    @property
    def end(self) -> int:
        return self.first_frame + self.counts.frames


def read(path: PathLike) -> list[Row]:
    try:
        with Path(path).open("rb") as file:
            return _parse(file.read(MAX_BYTES + 1), path)[0]
    except OSError as error:
        raise SograndError(f"cannot read {path}: {error.strerror}") from None


def write(path: PathLike, rows: list[Row]) -> None:
    write_text(path, HEADER + "".join(OURS.line(_cells(row)) for row in rows))


class _Held(NamedTuple):
    """This is what a file is known to hold. It changes in one step, which no interrupt splits."""

    rows: tuple[Row, ...] = ()
    size: int = 0  # the bytes up to the end of the last row
    opening: str = HEADER  # what must be written before the next


class RunFile:
    """This is a run's CSV, open for adding rows. Without a file, the rows stay in memory."""

    def __init__(self, path: PathLike = "", descriptor: int | None = None) -> None:
        self.path = path
        self.descriptor = descriptor
        self.layout = OURS
        self._held = _Held()
        if descriptor is not None:
            data = os.pread(descriptor, min(os.fstat(descriptor).st_size, MAX_BYTES + 1), 0)
            if not HEADER.encode().startswith(data):
                rows, size, self.layout = _parse(data, path)
                ended = data[:size].endswith(tuple(map(self.layout.encode, "\r\n")))
                self._held = _Held(tuple(rows), size, "" if ended else self.layout.newline)

    @property
    def rows(self) -> tuple[Row, ...]:
        return self._held.rows

    def so_far(self, series: Series, ebn0_db: float) -> tuple[Counts, int]:
        """Return a point's counts, and the first frame past them."""
        total = Counts()
        end = 0
        for row in sorted(self.rows, key=lambda row: row.first_frame):
            if (row.series.key, row.ebn0_db) == (series.key, ebn0_db):
                if row.first_frame < end:
                    raise SograndError(
                        f"{self.path} counts frame {row.first_frame} of {series.decoder} at "
                        f"{ebn0_db:g} dB twice: delete the repeated rows"
                    )
                total += row.counts
                end = row.end
        return total, end

    def check(self, series: Series, seed: int) -> None:
        """Rows of one decoder and point must add up, so a file takes nothing unlike its own."""
        for old, old_seed in dict.fromkeys((row.series, row.seed) for row in self.rows):
            if old.link != series.link:
                unlike = f"another code or channel ({old.code}, n = {old.n}, {old.channel})"
            elif old_seed != seed:
                unlike = f"seed {old_seed}, not {seed}"
            elif old.decoder == series.decoder and old.arithmetic != series.arithmetic:
                before, now = old.arithmetic, series.arithmetic
                # The soft output comes first, since other defaults follow from it.
                keys = ["soft_output", *before, *now]
                name = next(key for key in keys if before.get(key) != now.get(key))
                unlike = f"{old.decoder} with {name} {before.get(name)}, not {now.get(name)}"
            else:
                continue
            raise SograndError(f"{self.path} holds a run of {unlike}: choose another --out")

    def add(self, row: Row) -> None:
        """Add the row once, though an interrupted call is made again."""
        rows, size, opening = self._held
        if rows and rows[-1] is row:
            return
        data = self.layout.encode(opening + self.layout.line(_cells(row)))
        if self.descriptor is not None:
            try:
                _end_with(self.descriptor, size, data)
            except OSError as error:
                with suppress(OSError):
                    os.ftruncate(self.descriptor, size)
                raise SograndError(
                    f"cannot write {self.path}: {error.strerror}; its rows are safe, and the same "
                    "command carries on from them"
                ) from None
        self._held = _Held((*rows, row), size + len(data), "")


def _end_with(descriptor: int, size: int, data: bytes) -> None:
    """Make `data` all that follows the file's first `size` bytes."""
    if os.pread(descriptor, len(data) + 1, size) != data:
        os.ftruncate(descriptor, size)  # what a kill left of a row
        written = 0
        while written < len(data):
            written += os.pwrite(descriptor, data[written:], size + written)
    os.fsync(descriptor)


@contextmanager
def open_run(path: PathLike | None) -> Iterator[RunFile]:
    if path is None:
        yield RunFile()
        return
    path = check_output(path)
    is_new = not path.exists()
    if is_new and path.suffix.lower() in OTHER_FORMATS + PICTURES:
        advice = "; a picture goes to --plot" if path.suffix.lower() in PICTURES else ""
        raise SograndError(
            f"a run is saved as CSV, so --out cannot be {path}: end it in .csv{advice}"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "rb") as file:
        # A `FileLock` would need a second file beside the run, since it may empty the one that it
        # locks. A file with no links was new and empty, and the run that held it has removed it.
        if (
            not lock_descriptor(file.fileno(), blocking=False)
            or not os.fstat(file.fileno()).st_nlink
        ):
            raise SograndError(f"another run is writing {path}: choose another --out")
        try:
            yield RunFile(path, file.fileno())
        finally:
            if is_new and not os.fstat(file.fileno()).st_size:
                path.unlink(missing_ok=True)


def _cells(row: Row) -> dict[str, Any]:
    cells = asdict(row.series) | asdict(row.counts) | {"format": FORMAT, "seed": row.seed}
    cells |= {"ebn0_db": row.ebn0_db, "first_frame": row.first_frame}
    cells["seconds"] = f"{row.counts.seconds:.6f}"
    # A file's name must stay on one line. It follows "product of", so it is never a formula.
    cells["code"] = _printable(row.series.code)
    return cells


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in name)


def _parse(data: bytes, path: PathLike) -> tuple[list[Row], int, Layout]:
    """The rows, the length of the file without a last row that was cut off, and its layout."""
    if len(data) > MAX_BYTES:
        raise SograndError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for a run's CSV")
    encoding = encoding_of(data)
    whole = len(data) - len(data) % len("\n".encode(encoding))
    text = data[:whole].decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    lines = list(enumerate(io.StringIO(text, newline=""), 1))
    # Above the header may stand a title, or Excel's `sep=;`.
    lines = list(itertools.dropwhile(lambda line: "decoder" not in line[1].lower(), lines))
    try:
        layout = Layout.of(lines[0][1] if lines else "", encoding)
    except csv.Error:
        layout = Layout(())
    if missing := [name for name in COLUMNS if name not in layout.columns]:
        ours = {"format", "decoder"} <= set(layout.columns) or 2 * len(missing) < len(COLUMNS)
        cause = f"lacks the column {missing[0]}" if ours else "is not a sogrand run"
        raise SograndError(f"{path} {cause}: name a CSV from `sogrand bler`, or a new file")
    rows = []
    for number, line in lines[1:]:
        try:
            if line.strip(f"{layout.delimiter} \r\n\x1a") and not line.startswith("#"):
                rows.append(_row(layout.cells(line)))
        except (ValueError, csv.Error) as error:
            # Only a row that we were writing can have been cut off. Any other is a user's work.
            if not line.endswith(("\n", "\r")) and layout.columns == COLUMNS:
                return rows, whole - len(layout.encode(line)), layout
            raise SograndError(
                f"{path}, line {number}: {error}; mend or delete that line"
            ) from None
    return rows, whole, layout


def _with_later_settings(decoder: str, settings: str) -> str:
    return json.dumps(LATER_SETTINGS.get(decoder, {}) | json.loads(settings), sort_keys=True)


def _row(cells: dict[str, str]) -> Row:
    if (version := cells.get("format", "")) not in (f"{FORMAT}", f"{FORMAT}.0"):
        raise ValueError(f"it has format {version!r}, and this version reads format {FORMAT}")
    if missing := [name for name in COLUMNS if name not in cells]:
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

    if not (cells["settings"].startswith("{") and json.loads(cells["settings"])):
        raise ValueError(f"settings is {cells['settings']!r}, not a JSON object")
    counts = Counts(*(whole(name) for name in COUNT_NAMES[:-1]), seconds=real("seconds"))  # type: ignore[misc]
    if counts.block_errors > whole("frames", 1):
        raise ValueError(f"it has {counts.block_errors} block errors in {counts.frames} frames")
    series = Series(
        cells["decoder"], _printable(cells["code"]), whole("n", 1), whole("k", 1),
        cells["channel"], cells["link"], _with_later_settings(cells["decoder"], cells["settings"]),
    )  # fmt: skip
    return Row(series, whole("seed"), real("ebn0_db"), whole("first_frame"), counts)

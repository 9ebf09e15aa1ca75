"""A run's CSV, which is also its checkpoint."""

import csv
import io
import itertools
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import lock_descriptor

from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.settings import Settings
from sogrand_support.encodings import encoding_of
from sogrand_support.storage import PathLike, check_output, write_text

from ..decoders.users import is_users
from .counts import Counts
from .digests import difference, same_frames
from .layout import Layout
from .rows import COLUMNS, OPTIONAL, REQUIRED, Row, Series, cells_of, differences, row_of

MAX_BYTES = 2**28
HEADER = ",".join(COLUMNS) + "\n"
OURS = Layout(COLUMNS)
OTHER_FORMATS = (".npz", ".npy", ".mat", ".h5", ".json", ".pkl", ".xls", ".xlsx", ".parquet")
PICTURES = (".png", ".svg", ".pdf", ".jpg")


def read(path: PathLike) -> list[Row]:
    try:
        with Path(path).open("rb") as file:
            return _parse(file.read(MAX_BYTES + 1), path)[0]
    except OSError as error:
        raise SograndError(f"cannot read {path}: {error.strerror}") from None


def write(path: PathLike, rows: list[Row]) -> None:
    write_text(path, HEADER + "".join(OURS.line(cells_of(row, COLUMNS)) for row in rows))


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

    def check(self, series: Series, seed: int, given: Settings | None = None) -> None:
        """Rows of one decoder and point must add up, so a file takes nothing unlike its own."""
        for old, old_seed in dict.fromkeys((row.series, row.seed) for row in self.rows):
            if old.link != series.link:
                unlike = f"another code or channel ({old.code}, n = {old.n}, {old.channel})"
            elif old_seed != seed:
                unlike = f"seed {old_seed}, not {seed}"
            elif old.decoder == series.decoder and old.arithmetic != series.arithmetic:
                unlike = f"{old.decoder} with {_unlike(old.arithmetic, series.arithmetic, given)}"
            else:
                continue
            raise SograndError(f"{self.path} holds a run of {unlike}: choose another --out")

    def check_digest(self, decoder: str, digest: str) -> None:
        """Refuse to add to rows that other code made, though the settings agree."""
        for row in self.rows:
            if row.series.decoder == decoder and row.digest not in ("", digest):
                if is_users(decoder) and same_frames(digest, row.digest):
                    raise SograndError(
                        f"{decoder} has changed since it ran in {self.path}: it gets other results "
                        "from the same frames. Undo the change, or choose another --out"
                    )
                raise SograndError(
                    f"{self.path} was written by a sogrand that "
                    f"{difference(digest, row.digest, decoder)}: carry on with that one, or choose "
                    "another --out"
                )

    def check_source(self, decoder: str, source: str) -> None:
        """An edit may be to a comment, or may matter too seldom for the digest to show it."""
        sources = [row.source for row in self.rows if row.series.decoder == decoder]
        if sources and sources[-1] != source:
            warnings.warn(
                f"the source of {decoder} has changed since it ran in {self.path}. It gets the "
                "same results from a few frames, so the run carries on: if others may differ, "
                "choose another --out",
                SograndWarning,
                stacklevel=2,
            )

    def add(self, row: Row) -> None:
        """Add the row once, though an interrupted call is made again."""
        rows, size, opening = self._held
        if rows and rows[-1] is row:
            return
        line = self.layout.line(cells_of(row, self.layout.columns))
        data = self.layout.encode(opening + line)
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


def _unlike(before: dict[str, Any], now: dict[str, Any], given: Settings | None) -> str:
    """Name the settings that differ. Those that were given will do, since the others follow."""
    given = given or Settings()
    names = differences(before, now)
    asked = [name for name in names if name in given.given()]
    text = "; ".join(f"{name} {before.get(name)}, not {now.get(name)}" for name in asked or names)
    return f"{text}, as --revision {given.revision} has" if given.revision and not asked else text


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
    if missing := [name for name in REQUIRED if name not in layout.columns]:
        ours = {"format", "decoder"} <= set(layout.columns) or 2 * len(missing) < len(REQUIRED)
        cause = f"lacks the column {missing[0]}" if ours else "is not a sogrand run"
        raise SograndError(f"{path} {cause}: name a CSV from `sogrand bler`, or a new file")
    as_written = tuple(name for name in layout.columns if name not in OPTIONAL) == REQUIRED
    rows = []
    for number, line in lines[1:]:
        try:
            if line.strip(f"{layout.delimiter} \r\n\x1a") and not line.startswith("#"):
                rows.append(row_of(layout.cells(line)))
        except (ValueError, csv.Error) as error:
            # Only a row that we were writing can have been cut off. Any other is a user's work.
            if not line.endswith(("\n", "\r")) and as_written:
                return rows, whole - len(layout.encode(line)), layout
            raise SograndError(
                f"{path}, line {number}: {error}; mend or delete that line"
            ) from None
    return rows, whole, layout

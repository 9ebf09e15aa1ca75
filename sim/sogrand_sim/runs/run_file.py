"""A run's CSV, which is also its checkpoint. docs/simulator.md describes the columns."""

import csv
import fcntl
import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sogrand_model.errors import SograndError
from sogrand_model.support.storage import PathLike, check_output, write_text

from .counts import COUNT_NAMES, Counts

FORMAT = 1
MAX_BYTES = 2**28
# `settings` is last: a row whose JSON is closed was written to its end.
COLUMNS = (
    "format", "decoder", "ebn0_db", "first_frame", *COUNT_NAMES,
    "code", "n", "k", "channel", "link", "seed", "settings",
)  # fmt: skip
HEADER = ",".join(COLUMNS) + "\n"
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
    write_text(path, HEADER + "".join(map(_line, rows)))


class RunFile:
    """A run's CSV, open for adding rows. Without a file, the rows stay in memory."""

    def __init__(self, path: PathLike = "", descriptor: int | None = None) -> None:
        self.path, self.descriptor = path, descriptor
        self.rows: list[Row] = []
        self.size, self.opening = 0, HEADER
        if descriptor is not None:
            data = os.pread(descriptor, min(os.fstat(descriptor).st_size, MAX_BYTES + 1), 0)
            if not HEADER.encode().startswith(data):
                self.rows, self.size = _parse(data, path)
                self.opening = "" if data[: self.size].endswith(b"\n") else "\n"

    def check(self, series: Series, seed: int) -> None:
        """Rows of one decoder and point must add up, so a file takes nothing unlike its own."""
        for old, old_seed in dict.fromkeys((row.series, row.seed) for row in self.rows):
            if old.link != series.link:
                unlike = f"another code or channel ({old.code}, n = {old.n}, {old.channel})"
            elif old_seed != seed:
                unlike = f"seed {old_seed}, not {seed}"
            elif old.decoder == series.decoder and old.arithmetic != series.arithmetic:
                before, now = old.arithmetic, series.arithmetic
                name = next(key for key in before | now if before.get(key) != now.get(key))
                unlike = f"{old.decoder} with {name} {before.get(name)}, not {now.get(name)}"
            else:
                continue
            raise SograndError(f"{self.path} holds a run of {unlike}: choose another --out")

    def add(self, row: Row) -> None:
        if self.descriptor is not None:
            data = (self.opening + _line(row)).encode()
            try:
                os.ftruncate(self.descriptor, self.size)  # what a kill left of a row
                written = 0
                while written < len(data):
                    written += os.pwrite(self.descriptor, data[written:], self.size + written)
                os.fsync(self.descriptor)
            except OSError as error:
                with suppress(OSError):
                    os.ftruncate(self.descriptor, self.size)
                raise SograndError(
                    f"cannot write {self.path}: {error.strerror}; its rows are safe, and the same "
                    "command carries on from them"
                ) from None
            self.size, self.opening = self.size + len(data), ""
        self.rows.append(row)


@contextmanager
def open_run(path: PathLike | None) -> Iterator[RunFile]:
    if path is None:
        yield RunFile()
        return
    path = check_output(path)
    is_new = not path.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SograndError(f"another run is writing {path}: choose another --out") from None
        run = RunFile(path, file.fileno())
        try:
            yield run
        finally:
            if is_new and not run.rows:
                path.unlink(missing_ok=True)


def _line(row: Row) -> str:
    cells = asdict(row.series) | asdict(row.counts) | {"format": FORMAT, "seed": row.seed}
    cells |= {"ebn0_db": row.ebn0_db, "first_frame": row.first_frame}
    cells["seconds"] = f"{row.counts.seconds:.6f}"
    # A file's name must stay on one line. It follows "product of", so it is never a formula.
    cells["code"] = "".join(c if c.isprintable() else "?" for c in row.series.code)
    text = io.StringIO()
    csv.DictWriter(text, COLUMNS, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _parse(data: bytes, path: PathLike) -> tuple[list[Row], int]:
    """The rows, and the length of the file without a last row that was cut off."""
    if len(data) > MAX_BYTES:
        raise SograndError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for a run's CSV")
    lines = data.splitlines(keepends=True)
    header = lines[0].decode("utf-8-sig", "replace").strip().replace('"', "") if lines else ""
    if header != HEADER.strip():
        newer = header.startswith("format,decoder,")
        cause = "has other columns than this version writes" if newer else "is not a sogrand run"
        raise SograndError(f"{path} {cause}: name a CSV from `sogrand bler`, or a new file")
    rows = []
    for number, line in enumerate(lines[1:], 2):
        try:
            if line.strip(b", \r\n"):
                rows.append(_row(line.decode()))
        except (ValueError, csv.Error) as error:
            if not line.endswith((b"\n", b"\r")):
                return rows, len(data) - len(line)
            raise SograndError(
                f"{path}, line {number}: {error}; mend or delete that line"
            ) from None
    return rows, len(data)


def _with_later_settings(decoder: str, settings: str) -> str:
    return json.dumps(LATER_SETTINGS.get(decoder, {}) | json.loads(settings), sort_keys=True)


def _row(line: str) -> Row:
    values = next(csv.reader([line], strict=True))
    if values[0] != str(FORMAT):
        raise ValueError(f"it has format {values[0]!r}, and this version reads format {FORMAT}")
    if len(values) != len(COLUMNS):
        raise ValueError(f"it has {len(values)} cells, not {len(COLUMNS)}")
    cells = dict(zip(COLUMNS, values, strict=True))

    def whole(name: str, low: int = 0) -> int:
        if not cells[name].isdecimal() or not low <= int(cells[name]) < 2**64:
            raise ValueError(f"{name} is {cells[name]!r}, not a whole number from {low} up")
        return int(cells[name])

    def real(name: str) -> float:
        with suppress(ValueError):
            if math.isfinite(float(cells[name])):
                return float(cells[name])
        raise ValueError(f"{name} is {cells[name]!r}, not a number")

    if not (cells["settings"].startswith("{") and json.loads(cells["settings"])):
        raise ValueError(f"settings is {cells['settings']!r}, not a JSON object")
    counts = Counts(*(whole(name) for name in COUNT_NAMES[:-1]), seconds=real("seconds"))  # type: ignore[misc]
    if counts.block_errors > whole("frames", 1):
        raise ValueError(f"it has {counts.block_errors} block errors in {counts.frames} frames")
    series = Series(
        cells["decoder"], cells["code"], whole("n", 1), whole("k", 1),
        cells["channel"], cells["link"], _with_later_settings(cells["decoder"], cells["settings"]),
    )  # fmt: skip
    return Row(series, whole("seed"), real("ebn0_db"), whole("first_frame"), counts)

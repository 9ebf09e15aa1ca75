"""Frames of LLRs or bits, from an array, a file or a pipe."""

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, SograndWarning, check_choice

from . import text
from .arrays import read_array, real_numbers
from .raw import RAW, SUFFIXES, pieces
from .source import Source, is_pipe, open_pipe, spooled

MAX_VALUES = 2**28  # at once. A stream of raw numbers has no limit
MAX_TEXT_BYTES = 2**30
CHUNK = 2**22  # values
FRAME_AXES = ("first", "last")
Frames = NDArray[Any]  # [frames, values]


@dataclass(frozen=True)
class Reader:
    """One frame has `shape`. Where an array's shape can be read with the frames first or last,
    `evidence` says how much a reading looks like frames of the code, in standard deviations."""

    given: Any
    shape: tuple[int, ...]
    binary: bool
    raw: str | None = None
    frame_axis: str | None = None
    drop_partial: bool = False
    other_shape: tuple[int, ...] | None = None  # that a frame may have, if it is stacked as that
    evidence: Callable[[Frames], float] | None = None

    def __post_init__(self) -> None:
        check_choice("raw", self.raw or "int8", tuple(RAW))
        check_choice("frame-axis", self.frame_axis or "first", FRAME_AXES)

    @property
    def is_file(self) -> bool:
        return isinstance(self.given, str | os.PathLike)

    @property
    def what(self) -> str:
        return "bits" if self.binary else "LLRs"

    @property
    def names(self) -> tuple[str, ...]:
        """Of the array or the column to take, where there are several."""
        return ("info", "bits") if self.binary else ("llr", "llrs")

    @property
    def name(self) -> str:
        if not self.is_file:
            return f"the array of {self.what}"
        return "the standard input" if self.given == "-" else os.fspath(self.given)

    def whole(self) -> tuple[Frames, tuple[int, ...]]:
        """All the frames, and the shape that they came in, but with the frames first."""
        values = self._values()
        shape = self.shape
        if self.other_shape and self.other_shape in (values.shape[1:], values.shape[:-1]):
            shape = self.other_shape
        values = self._frames_first(values, shape)
        frames = values.reshape(-1, math.prod(shape))
        step = max(CHUNK // frames.shape[1], 1)
        for first in range(0, len(frames), step):
            self._check_values(frames[first : first + step], first, values.shape)
        return frames, values.shape

    def chunks(self, at_first: int = 1) -> Iterator[tuple[Frames, tuple[int, ...]]]:
        """The same for some frames at a time, with shapes that join up along their first axis.

        A live pipe gives what has come, after `at_first` values.
        """
        size = math.prod(self.shape)
        if not (raw := self._raw_kind()):
            frames, found = self.whole()
            step = max(CHUNK // frames.shape[1], 1)
            shape = found if len(frames) <= step else (-1, *found[1:]) if found[0] > 1 else (-1,)
            yield from ((frames[i : i + step], shape) for i in range(0, len(frames), step))
            return
        form, done = RAW[raw], 0
        width, wanted = -(-form.bits // 8), max(CHUNK, size) * form.bits // 8
        odd, rest = np.empty(0, np.uint8), form.values(np.empty(0, np.uint8))
        with self._open_raw(raw) as file:
            for piece in pieces(file, wanted, at_first * form.bits // 8):
                data = np.concatenate([odd, piece]) if len(odd) else piece
                data, odd = np.split(data, [len(data) - len(data) % width])
                values = (
                    np.concatenate([rest, form.values(data)]) if len(rest) else form.values(data)
                )
                values, rest = np.split(values, [len(values) - len(values) % size])
                if len(values):
                    self._check_values(values.reshape(-1, size), done)
                    yield values.reshape(-1, size), (-1,)
                    done += len(values) // size
        self._whole_frames(done * size + len(rest), len(odd), raw)

    def _raw_kind(self) -> str | None:
        if not self.is_file:
            return None
        if not is_pipe(self.given) and (source := Source.open(self.given)).kind != "other":
            if self.raw:
                raise SograndError(
                    f"{source.path} is a .{source.kind} file, not raw {self.raw}: leave out --raw"
                )
            return None
        raw = self.raw or SUFFIXES.get(Path(self.given).suffix.lower())
        if raw and self.frame_axis == "last":
            raise SograndError(
                f"{self.name} is raw, so it has no axes: leave out --frame-axis last"
            )
        return raw

    def _open_raw(self, raw: str) -> IO[bytes]:
        if is_pipe(self.given):
            return open_pipe(self.given)
        if not self.drop_partial:  # a file's length is known, so it is refused before any work
            self._count_raw(Source.open(self.given).size, raw)
        return Path(self.given).open("rb", buffering=0)

    def _count_raw(self, size: int, raw: str) -> int:
        count, spare_bits = divmod(8 * size, RAW[raw].bits)
        return self._whole_frames(count, spare_bits // 8, raw)

    def _whole_frames(self, count: int, spare_bytes: int = 0, raw: str | None = None) -> int:
        """How many of a run of values to keep."""
        size = math.prod(self.shape)
        spare = count % size
        padding = bool(raw and RAW[raw].bit_order and spare < 8)
        if count >= size and (padding or not (spare or spare_bytes)):
            return count - spare
        found = f"{count:,} {self.what}" + f" and part of another {raw}" * bool(spare_bytes)
        if count < size or not self.drop_partial:
            advice = f": --drop-partial leaves out the last {spare:,}" * (count >= size)
            raise SograndError(
                f"{self.name} has {found}, which is not a whole number of frames of {size:,}"
                + advice
            )
        warnings.warn(
            f"{self.name} has {found}: the last {spare:,} are part of a frame, and were left out",
            SograndWarning,
            stacklevel=2,
        )
        return count - spare

    def _values(self) -> NDArray[Any]:
        if not self.is_file:
            return real_numbers(self.given, self.name)
        raw = self._raw_kind()
        with spooled(self.given) as source:
            if raw:
                count = self._count_raw(source.size, raw)
                self._check_size((count,))
                data = np.memmap(source.path, np.uint8, "r", shape=-(-count * RAW[raw].bits // 8))
                return RAW[raw].values(data)[:count]
            if source.kind == "other":
                return self._text(source)
            return read_array(source, self.names, self._check_size)[0]

    def _text(self, source: Source) -> NDArray[Any]:
        """By way of a file, so that memory does not grow with it."""
        try:
            rows, _ = text.read_rows(source, 2**24, self.names, reals=not self.binary)
        except text.NotTextError as error:
            raise SograndError(
                f"{error}: if it is raw, say --raw float32, or another of {', '.join(RAW)}"
            ) from None
        source.check_size(MAX_TEXT_BYTES, "text")
        rows = text.named_column(source, rows, self.names)
        with tempfile.TemporaryFile() as file:
            count = 0
            for count, row in enumerate(text.table_rows(source, rows, self.binary), 1):
                self._check_size((count, len(row)))
                file.write(row)
            file.flush()
            return np.memmap(file, np.float64, "r").reshape(count, -1)

    def _check_size(self, found: tuple[int, ...]) -> None:
        if math.prod(found) > MAX_VALUES:
            raise SograndError(
                f"{self.name}: shape {found} is past the limit of {MAX_VALUES:,} {self.what}: "
                "split it"
            )

    def _frames_first(self, values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        """Frames may be square or flat, and stacked or in one run."""
        found, size = values.shape, math.prod(shape)
        flat = bool(found) and sum(x > 1 for x in found) <= 1
        run = flat or (len(found) == 2 and found[1] == shape[-1])
        first = values.size > 0 and (found[1:] in (shape, (size,)) or run)
        last = values.size > 0 and found[:-1] in (shape, (size,))
        if self.frame_axis == "last" and last:
            return np.moveaxis(values, -1, 0)
        if self.frame_axis == "last" and (flat or found == shape) and values.size == size:
            return values
        if self.frame_axis != "last" and first and not (last and values.size % size):
            if values.size % size:
                return values.reshape(-1)[: self._whole_frames(values.size)]
            if last and not flat and self.frame_axis is None:
                self._check_reading(values, size)
            return values
        sides = ", ".join(map(str, shape))
        wanted = f"({sides}, frames)" if self.frame_axis == "last" else f"(frames, {sides})"
        advice = f", or else a whole number of flat frames of {size:,}"
        advice = "; put the frames first, or say --frame-axis last" if last else advice
        raise SograndError(
            f"{self.name} has shape {found}, but {self.what} for this code need {wanted}{advice}"
        )

    def _check_reading(self, values: NDArray[Any], size: int) -> None:
        """Frames come first unless the user says otherwise. But here they could be last."""
        readings = [x.reshape(-1, size) for x in (values, np.moveaxis(values, -1, 0))]
        lead = self.evidence(readings[0]) - self.evidence(readings[1]) if self.evidence else 0
        two_ways = f"{self.name} has shape {values.shape}, which reads two ways"
        if lead < -6:
            raise SograndError(
                f"{two_ways}, and far more checks pass with the frames last: say --frame-axis last"
            )
        if lead < 3 and not np.array_equal(readings[0], readings[1]):
            warnings.warn(
                f"{two_ways}; the frames were taken to come first: say --frame-axis first or last",
                SograndWarning,
                stacklevel=2,
            )

    def _check_values(self, frames: Frames, first: int, shape: tuple[int, ...] = ()) -> None:
        """These start at frame `first` of an array of `shape`, or of a stream."""
        if not self.binary and (frames.dtype.kind != "f" or not np.isnan(frames.min())):
            return
        wrong = (frames != 0) & (frames != 1) if self.binary else np.isnan(frames)
        if wrong.any():
            at = first * frames.shape[1] + int(wrong.argmax())
            index = ", ".join(map(str, np.unravel_index(at, shape))) if shape else at
            fault = f"{frames.flat[wrong.argmax()]}, not 0 or 1" if self.binary else "NaN"
            raise SograndError(
                f"{self.name}: the value at index [{index}], in frame {at // frames.shape[1]}, is "
                f"{fault}"
            )

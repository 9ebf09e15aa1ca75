"""An input's values, cut into frames."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice, check_int, warn

from .feeds import Arrays
from .shapes import FRAME_AXES, Frames, Likeness, frames_first
from .values import Values

CHUNK = 2**21  # values. The results of more would each need fresh pages, which is slow


@dataclass
class Reader:
    """Frames of `shape`, from the value at `start` on. Only a `raw_file` can be `streamed`.

    A decoder can tell frames of its code from other values, and lends that to the messages here:
    `likeness` settles a shape that reads two ways, and `better_start` tells how many values
    past `start` the frames begin.
    """

    values: Values
    shape: tuple[int, ...]
    frame_axis: str | None = None
    drop_partial: bool = False
    start: int = 0
    streamed: bool = False
    other_shape: tuple[int, ...] | None = None  # that a frame may have, if it is stacked as that
    likeness: Likeness | None = None
    better_start: Callable[[], int | None] = lambda: None
    pad: bool = False  # zeros fill up the last frame
    _held: list[NDArray[Any]] = field(default_factory=list)  # pieces that `head` has read
    _passed: int = 0  # values of a stream that were dropped before `start`

    def __post_init__(self) -> None:
        check_choice("frame-axis", self.frame_axis or "first", FRAME_AXES)
        if self.values.raw_file and self.frame_axis == "last":
            raise SograndError(
                f"{self.values.name} is one run, with no axes: leave out --frame-axis last"
            )
        if isinstance(self.values.given, Arrays) and not self.values.iq:
            self.shape = self.values.given.expect(self.shape, self.other_shape)
        self.streamed = self.streamed and bool(self.values.raw_file)
        if self.values.raw_file and self.values.raw_file.ends_anywhere:
            self.drop_partial = True

    @property
    def size(self) -> int:
        """The values in a frame."""
        return math.prod(self.shape)

    def head(self, count: int) -> NDArray[Any]:
        """The first `count` values from `start`, or all if there are fewer. None is used up."""
        head = self._head(count)
        if head.dtype.kind != "f" or not (missing := np.isnan(head)).any():
            return head
        if self._misread_advice(head):
            self._check_values(head[None], 0)
        # A NaN may lie outside the frames. NumPy would warn at each use of a signalling one.
        return np.where(missing, np.nan, head)

    def _head(self, count: int) -> NDArray[Any]:
        if not self.streamed:
            end = self.start + count
            rows = -(-end // math.prod(self._array.shape[1:]))
            return self._array[:rows].reshape(-1)[self.start : end]
        self._pass_over_start()
        held = sum(map(len, self._held))
        while held < count and (piece := next(self._pieces, None)) is not None:
            self._held.append(
                piece.copy() if len(piece) < count else piece
            )  # frees a pipe's buffer
            held += len(piece)
        if len(self._held) > 1:
            self._held = [np.concatenate(self._held)]
        return self._held[0][:count] if self._held else np.empty(0)

    def whole(self) -> tuple[Frames, tuple[int, ...]]:
        """All the frames, and the shape that they came in, but with the frames first."""
        array = self._array
        if self.pad and not self.values.spare_bytes:
            missing = -max(array.size - self.start, 0) % self.size
            array = np.pad(array.reshape(-1), (0, missing)) if missing else array
        if self.start or array.size % self.size or self.values.spare_bytes:
            array = array.reshape(-1)[self.start :][: self.check_length(array.size)]
        frames = array.reshape(-1, self.size)
        shape = () if self.values.raw_file else array.shape
        step = max(CHUNK // self.size, 1)
        for first in range(0, len(frames), step):
            self._check_values(frames[first : first + step], first, shape)
        return frames, array.shape

    def chunks(self) -> Iterator[tuple[Frames, tuple[int, ...]]]:
        """The same for some frames at a time, with shapes that join up along their first axis."""
        if not self.streamed:
            frames, found = self.whole()
            step = max(CHUNK // self.size, 1)
            shape = found if len(frames) <= step else (-1, *found[1:]) if found[0] > 1 else (-1,)
            yield from ((frames[i : i + step], shape) for i in range(0, len(frames), step))
            return
        assert self.values.raw_file
        if self.values.raw_file.size is not None and not (self.drop_partial or self.pad):
            self.check_length(
                self.values.count(self.values.raw_file.size)
            )  # refused before any work
        self._pass_over_start()
        done = 0
        rest = np.empty(0)
        for piece in itertools.chain(self._released(), self._pieces):
            run = np.concatenate([rest, piece]) if len(rest) else piece
            run, rest = np.split(run, [len(run) - len(run) % self.size])
            if len(run):
                frames = run.reshape(-1, self.size)
                self._check_values(frames, done)
                yield frames, (-1,)
                done += len(frames)
        if self.pad and len(rest) and not self.values.spare_bytes:
            frames = np.pad(rest, (0, self.size - len(rest)))[None]
            self._check_values(frames, done)
            yield frames, (-1,)
            return
        self.better_start = lambda: None  # the first values are gone
        self.check_length(self._passed + done * self.size + len(rest))

    @cached_property
    def _array(self) -> NDArray[Any]:
        array = self.values.array(self.frame_axis == "last")
        if self.values.raw_file or (self.pad and array.size % self.size):
            return array
        if self.other_shape and self.other_shape in (array.shape[1:], array.shape[:-1]):
            self.shape = self.other_shape
        return frames_first(self.values, array, self.shape, self.frame_axis, self.likeness)

    @cached_property
    def _pieces(self) -> Iterator[NDArray[Any]]:
        return self.values.pieces(max(CHUNK, self.size))

    def _pass_over_start(self) -> None:
        """Drop what a stream has before `start`."""
        while self._passed < self.start:
            piece = self._held.pop(0) if self._held else next(self._pieces, None)
            if piece is None:
                return
            dropped = min(self.start - self._passed, len(piece))
            self._passed += dropped
            if dropped < len(piece):
                self._held.insert(0, piece[dropped:])

    def _released(self) -> Iterator[NDArray[Any]]:
        while self._held:
            yield self._held.pop(0)

    def check_length(self, total: int) -> int:
        """Refuse a `total` of values that ends inside a frame, or return how many to keep."""
        values = self.values
        count = max(total - self.start, 0)
        spare = count % self.size
        if count >= self.size and spare <= values.padding and not values.spare_bytes:
            return count - spare
        found = f"{values.name} has {count:,} {values.what}"
        if values.spare_bytes:
            found += " and part of another number"
        if self.start:
            found += f" after {start_option(self.start, values.per_symbol)}"
        if count >= self.size and self.drop_partial:
            warn(f"{found}: the last {spare:,} are part of a frame, and were left out")
            return count - spare
        fault = f"{found}, which is not a whole number of frames of {self.size:,}"
        advice = [self._advice(spare)] if count >= self.size else []
        if values.binary and count and not values.spare_bytes:
            advice.append("--pad fills up the last frame with zeros")
        raise SograndError(f"{fault}: {'; '.join(advice)}" if advice else fault)

    def _advice(self, spare: int) -> str:
        per_symbol = self.values.per_symbol
        late = self.better_start()
        if late:
            advice = f"they begin later, so say {start_option(self.start + late, per_symbol)}"
            ends_whole = (spare - late) % self.size <= self.values.padding
            return advice if ends_whole else f"{advice} --drop-partial"
        advice = f"--drop-partial leaves out the last {spare:,}"
        if late is None and spare and not spare % per_symbol:
            advice += f", and {start_option(self.start + spare, per_symbol)} the first"
        return advice

    def _check_values(self, frames: Frames, first: int, shape: tuple[int, ...] = ()) -> None:
        """These start at frame `first` of an array of `shape`, or of a run."""
        binary = self.values.binary
        if not binary and (frames.dtype.kind != "f" or not np.isnan(frames.min())):
            return
        wrong = (frames != 0) & (frames != 1) if binary else np.isnan(frames)
        if wrong.any():
            at = first * self.size + int(wrong.argmax())
            index: Any = (self.start + at) // self.values.per_symbol
            if len(shape) > 1:
                index = ", ".join(map(str, np.unravel_index(at, shape)))
            fault = f"{frames.flat[wrong.argmax()]}, not 0 or 1" if binary else "NaN"
            raise SograndError(
                f"{self.values.name}: the value at index [{index}], in frame {at // self.size}, is "
                f"{fault}{self._misread_advice(frames.ravel())}"
            )

    def _misread_advice(self, values: NDArray[Any]) -> str:
        """Floats that are read from the wrong bytes get their exponents at random."""
        if not self.values.raw_file or values.dtype.kind != "f":
            return ""
        sizes = np.abs(values[np.isfinite(values)])
        sizes = sizes[sizes > 0]
        if 6 * min(np.sum(sizes > 1e12), np.sum(sizes < 1e-12)) <= len(sizes):
            return ""
        return (
            f", and the others run from {sizes.min():.0e} to {sizes.max():.0e} in size: they may "
            f"not be {values.dtype.name}, or may follow a header that is not a multiple of "
            f"{values.itemsize} bytes"
        )


def checked_start(start: Any, per_symbol: int = 1) -> int:
    """The real values before this start. With two to a symbol, a half names the symbol's Q."""
    on_q = per_symbol == 2 and isinstance(start, float) and start > 0 and start % 1 == 0.5
    whole = int(start) if on_q else start
    check_int("start, unless decode is to find it with auto,", whole, 0, 2**62)
    return int(whole) * per_symbol + on_q


def in_symbols(start: int, per_symbol: int) -> int | float:
    """The inverse of `checked_start`."""
    return start / per_symbol if start % per_symbol else start // per_symbol


def start_option(start: int, per_symbol: int) -> str:
    """The option that begins at this real value."""
    return f"--start {in_symbols(start, per_symbol)}"

"""Numbers that follow one another in a file or a pipe, and so can be read a piece at a time."""

import os
import select
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .source import Feed, Span, open_pipe

PAUSE_SECONDS = 0.05  # a pipe that is silent for this long has no more to give for now


class Form(Protocol):
    """The form of one number."""

    @property
    def bits(self) -> int:
        """The bits that a number takes up."""

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        """The numbers in these bytes."""


class Raw(NamedTuple):
    """A form that NumPy reads."""

    dtype: str
    bit_order: Any = None  # if each byte holds eight bits: which comes first

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        if self.bit_order:
            return np.unpackbits(data, bitorder=self.bit_order).view(np.bool_)
        return data.view(self.dtype)

    @property
    def bits(self) -> int:
        return 1 if self.bit_order else 8 * np.dtype(self.dtype).itemsize

    @property
    def mid_scale(self) -> np.float32:
        """The middle of the range of unsigned numbers of this size."""
        return np.float32((2**self.bits - 1) / 2)


RAW = {
    "float32": Raw("<f4"),
    "float64": Raw("<f8"),
    "int8": Raw("i1"),
    "int16": Raw("<i2"),
    "uint8": Raw("u1"),
    "packed": Raw("u1", "big"),
    "packed-lsb": Raw("u1", "little"),
}


def _by_suffix(**suffixes: str) -> dict[str, str]:
    return {suffix: form for form, listed in suffixes.items() for suffix in listed.split()}


SUFFIXES = _by_suffix(
    float32=".f32 .float32", float64=".f64", int8=".i8 .s8 .int8", int16=".i16 .s16", uint8=".u8"
)
COMPLEX_SUFFIXES = _by_suffix(
    float32=".cf32 .fc32 .cfile .complex64",
    float64=".cf64 .fc64",
    int8=".cs8 .ci8 .sc8",
    int16=".cs16 .ci16 .sc16",
    uint8=".cu8",
)


class RawFile(NamedTuple):
    """Where an input's numbers are, and what its name or its metadata says of them."""

    file: IO[bytes] | str | os.PathLike[str] | Feed  # a pipe is given by its name
    form: Form
    spans: Sequence[Span] = ()  # a pipe has none
    is_complex: bool | None = None  # None if nothing says
    zero: Any = None  # the value that means zero, if the numbers are unsigned and one does
    ends_anywhere: bool = False  # its recorder may have stopped inside a frame

    @property
    def size(self) -> int | None:
        """In bytes, unless it is a pipe."""
        return sum(span.length for span in self.spans) if self.spans else None

    @property
    def is_packed(self) -> bool:
        return self.form.bits == 1

    def pieces(self, size: int) -> Iterator[NDArray[np.uint8]]:
        """Up to `size` bytes at a time."""
        if isinstance(self.file, Feed):
            yield from self.file.pieces(size)
            return
        if isinstance(self.file, str | os.PathLike):
            with open_pipe(self.file) as pipe:
                yield from _live_pieces(pipe, size)
            return
        held: list[NDArray[np.uint8]] = []
        room = size
        for start, length in self.spans:
            end = start + length
            while start < end:
                count = min(room, end - start)
                self.file.seek(start)
                held.append(np.fromfile(self.file, np.uint8, count))
                start, room = start + count, room - count
                if not room:
                    yield _joined(held)
                    held, room = [], size
        if held:
            yield _joined(held)

    def mapped(self) -> NDArray[np.uint8]:
        """All the bytes of a file. They take no memory unless they lie in several spans."""
        assert not isinstance(self.file, Feed)
        whole = np.memmap(self.file, np.uint8, "r")
        return _joined([whole[start : start + length] for start, length in self.spans])


def _joined(parts: list[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _live_pieces(pipe: IO[bytes], size: int) -> Iterator[NDArray[np.uint8]]:
    """A pause ends a piece early, so that a live source is answered at once."""
    ended = False
    while not ended:
        piece = np.empty(size, np.uint8)
        count = 0
        while count < size and not ended:
            if count and not select.select([pipe], [], [], PAUSE_SECONDS)[0]:
                break
            got = pipe.readinto(piece[count:].data)  # type: ignore[attr-defined]
            count += got or 0
            ended = got == 0
        yield piece[:count]

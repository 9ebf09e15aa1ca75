"""Numbers with no header, from a file or a pipe, a piece at a time."""

import os
import select
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .source import is_pipe, open_pipe

PAUSE_SECONDS = 0.05  # a pipe that is silent for this long has no more to give for now


class Raw(NamedTuple):
    """The form of one number."""

    dtype: str
    bit_order: Any = None  # if each byte holds eight bits: which comes first

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        if self.bit_order:
            return np.unpackbits(data, bitorder=self.bit_order).view(np.bool_)
        return data.view(self.dtype)

    @property
    def bits(self) -> int:
        """The bits that a number takes up."""
        return 1 if self.bit_order else 8 * np.dtype(self.dtype).itemsize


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

    path: str | os.PathLike[str]
    form: Raw
    size: int | None  # in bytes, unless it is a pipe
    offset: int = 0
    is_complex: bool | None = None  # None if nothing says
    has_offset: bool = False  # unsigned numbers have their zero at mid-scale

    def pieces(self, size: int) -> Iterator[NDArray[np.uint8]]:
        """Up to `size` bytes at a time."""
        if is_pipe(self.path):
            with open_pipe(self.path) as pipe:
                yield from _live_pieces(pipe, size)
            return
        assert self.size is not None
        with Path(self.path).open("rb") as file:
            file.seek(self.offset)
            for done in range(0, self.size, size):
                yield np.fromfile(file, np.uint8, min(size, self.size - done))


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

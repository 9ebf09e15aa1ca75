"""Numbers with no header, from a file or a pipe, a piece at a time."""

import select
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PAUSE_SECONDS = 0.05  # a pipe that is silent for this long has no more to give for now


class Raw(NamedTuple):
    dtype: str
    bit_order: Any = None  # if each byte holds eight bits: which comes first

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        if self.bit_order:
            return np.unpackbits(data, bitorder=self.bit_order).view(np.bool_)
        return data.view(self.dtype)

    @property
    def bits(self) -> int:
        """That a value takes up."""
        return 1 if self.bit_order else 8 * np.dtype(self.dtype).itemsize


RAW = {
    "float32": Raw("<f4"), "float64": Raw("<f8"), "int8": Raw("i1"), "int16": Raw("<i2"),
    "uint8": Raw("u1"), "packed": Raw("u1", "big"), "packed-lsb": Raw("u1", "little"),
}  # fmt: skip
SUFFIXES = {
    ".f32": "float32", ".float32": "float32", ".f64": "float64", ".i8": "int8", ".s8": "int8",
    ".int8": "int8", ".i16": "int16", ".s16": "int16", ".u8": "uint8",
}  # fmt: skip


def pieces(file: IO[bytes], size: int, first: int) -> Iterator[NDArray[np.uint8]]:
    """Up to `size` bytes at a time. Past the `first` so many, a pause in a pipe ends a piece early,
    so that a live source is answered at once. `file` must be unbuffered."""
    ended = False
    while not ended:
        piece, count = np.empty(size, np.uint8), 0
        while count < size and not ended:
            if count >= first and not select.select([file], [], [], PAUSE_SECONDS)[0]:
                break
            got = file.readinto(piece[count:].data)  # type: ignore[attr-defined]
            count, ended = count + (got or 0), got == 0
        first = 1
        yield piece[:count]

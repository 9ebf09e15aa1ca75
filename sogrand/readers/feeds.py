"""Inputs that a Python program gives a piece at a time: an open file, or an iterator of arrays."""

import io
import itertools
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .arrays import numbers
from .raw import Raw, RawFile
from .source import Feed


def as_feed(given: Any) -> Any:
    """Return any other input as it is."""
    if hasattr(given, "read"):
        return OpenFile(given)
    return Arrays(given) if isinstance(given, Iterator) else given


class OpenFile(Feed):
    """It is read from where it stands, and is left open. Its name's ending counts, as a file's."""

    def __init__(self, file: Any) -> None:
        self.file = file
        name = getattr(file, "name", None)
        self.name = (isinstance(name, str | os.PathLike) and os.fspath(name)) or "the open file"

    def pieces(self, size: int) -> Iterator[NDArray[np.uint8]]:
        file = self.file
        try:
            # A live source is answered with what has come so far.
            is_live = isinstance(file, io.BufferedIOBase) and not file.seekable()
            while data := file.read1(size) if is_live else file.read(size):
                yield np.frombuffer(data.encode() if isinstance(data, str) else data, np.uint8)
        except (OSError, ValueError, EOFError) as error:
            advice = ': open it with "rb"' * isinstance(
                error, UnicodeError | io.UnsupportedOperation
            )
            raise SograndError(f"cannot read {self.name} ({error}){advice}") from None

    def check_binary(self) -> None:
        """Reading as text would change the bytes of a line's end, with no error."""
        if isinstance(self.file, io.TextIOBase):
            raise SograndError(f'{self.name} is open as text, but is raw: open it with "rb"')


class Arrays(Feed):
    """The arrays' values follow one another, so an array may end inside a frame."""

    name = "the iterator of arrays"

    def __init__(self, arrays: Iterator[Any]) -> None:
        listed = (numbers(each, f"array {i} of the iterator") for i, each in enumerate(arrays))
        filled = (array for array in listed if array.size)
        self.first = next(filled, np.empty(0))
        self.arrays = itertools.chain([self.first], filled)
        self.dtype = self.first.dtype.newbyteorder("=")
        self.last_axes: tuple[int, ...] = ()  # that an array of frames may have, if that is known

    @property
    def raw_file(self) -> RawFile:
        is_complex = self.dtype.kind == "c"
        return RawFile(self, Raw(np.empty(0, self.dtype).real.dtype.str), (), is_complex or None)

    def expect(self, shape: tuple[int, ...], other: tuple[int, ...] | None) -> tuple[int, ...]:
        """Return the shape of the frames: `other`, if the first array has that."""
        shape = other if other and other in (self.first.shape, self.first.shape[1:]) else shape
        self.last_axes = shape[-1], math.prod(shape)
        return shape

    def pieces(self, size: int) -> Iterator[NDArray[np.uint8]]:
        for array in self.arrays:
            is_flat = sum(side > 1 for side in array.shape) <= 1
            if self.last_axes and not is_flat and array.shape[-1] not in self.last_axes:
                raise SograndError(
                    f"{self.name} gave shape {array.shape}: an array must be flat, or have the "
                    f"frames first and a last axis of {' or '.join(map(str, set(self.last_axes)))}"
                )
            alike = (array.dtype.kind == "c") == (self.dtype.kind == "c")
            casting: Any = "same_kind" if self.dtype.kind in "fc" else "safe"
            if not (alike and np.can_cast(array.dtype, self.dtype, casting)):
                raise SograndError(f"{self.name} gave {self.dtype}, and then {array.dtype}")
            # A copy, since the program may fill the same array again.
            data = array.astype(self.dtype, order="C").reshape(-1).view(np.uint8)
            yield from (data[first : first + size] for first in range(0, len(data), size))

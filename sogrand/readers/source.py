"""A file to read: its size is checked, and its kind is told from its first bytes."""

import io
import os
import re
import shutil
import stat
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

CheckShape = Callable[[tuple[int, ...]], None]
MAGIC = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04|PK\x05\x06",
    "mat": rb"MATLAB |\x89HDF",
    "wav": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
}


class Span(NamedTuple):
    """Some of a file's bytes."""

    start: int
    length: int


class Feed(ABC):
    """A program gives this input in place of a file's name. It is read once, as a pipe is."""

    name: str

    @abstractmethod
    def pieces(self, size: int) -> Iterator[NDArray[np.uint8]]:
        """Up to `size` bytes at a time."""


class KeptFile(io.FileIO):
    """A file that is open for as long as it is in use, even if it has lost its name."""

    def __del__(self) -> None:
        self.close()


@dataclass(frozen=True)
class Source:
    path: Path
    variable: str | None  # from FILE:NAME
    size: int
    kind: str  # one of MAGIC, or other

    @classmethod
    def open(cls, name: str | os.PathLike[str]) -> "Source":
        path, variable = locate(name)
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise SograndError(f"{path} is not a regular file")
            with path.open("rb") as file:
                start = file.read(20)
        except (OSError, ValueError) as error:
            if isinstance(error, SograndError):
                raise
            raise SograndError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
        if not start:
            raise SograndError(f"{path} is empty")
        kind = kind_of(start)
        # MATLAB's version 4 has no mark, but its header is mostly zero bytes.
        if kind == "other" and path.suffix.lower() == ".mat" and b"\0\0" in start[:4]:
            kind = "mat"
        if variable is not None and kind in ("npy", "wav"):
            raise SograndError(f"{path} has no named arrays, so none is called {variable!r}")
        return cls(path, variable, status.st_size, kind)

    def choose(self, found: Iterable[str], names: tuple[str, ...]) -> str:
        """Of the arrays in the file, the one that FILE:NAME asks for, or else one of `names`."""
        found = list(found)
        if self.variable is not None:
            choices = [name for name in found if name == self.variable]
        else:
            lower = [name.lower() for name in names]
            choices = [name for name in found if name == names[0]]
            choices = (
                choices or [x for x in found if x.rpartition(".")[2].lower() in lower] or found
            )
        if len(choices) != 1:
            held = ", ".join(found[:20]) or "no named array of numbers"
            raise SograndError(
                f"{self.path} holds {held}: name the one to read, as {self.path}:NAME"
            )
        return choices[0]

    def check_size(self, limit: int, what: str) -> None:
        if self.size > limit:
            raise SograndError(
                f"{self.path} has {self.size:,} bytes; the limit for {what} is {limit >> 20:,} MiB"
            )


def kind_of(start: bytes) -> str:
    """The kind of the file that starts with these bytes."""
    return next((kind for kind, magic in MAGIC.items() if re.match(magic, start, re.S)), "other")


def locate(name: str | os.PathLike[str]) -> tuple[Path, str | None]:
    text = os.fspath(name)
    before, _, variable = text.rpartition(":")
    if before and not os.path.exists(text) and os.path.isfile(before):  # noqa: PTH110, PTH113
        return Path(before), variable
    return Path(text), None


def name_of(given: str | os.PathLike[str] | Feed) -> str:
    if isinstance(given, Feed):
        return given.name
    return "the standard input" if given == "-" else os.fspath(given)


def is_pipe(name: str | os.PathLike[str]) -> bool:
    """`-` is the standard input."""
    try:
        return name == "-" or stat.S_ISFIFO(Path(name).stat().st_mode)
    except (OSError, ValueError):
        return False


def open_pipe(name: str | os.PathLike[str]) -> IO[bytes]:
    if name == "-":
        return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
    return Path(name).open("rb", buffering=0)


@contextmanager
def spooled(given: str | os.PathLike[str] | Feed) -> Iterator[Source]:
    """A pipe or a feed is read to its end first, into a file."""
    if not isinstance(given, Feed) and not is_pipe(given):
        yield Source.open(given)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pipe")
        with path.open("wb") as file:
            if isinstance(given, Feed):
                file.writelines(piece.data for piece in given.pieces(2**20))
            else:
                with open_pipe(given) as pipe:
                    shutil.copyfileobj(pipe, file)
        try:
            yield Source.open(path)
        except SograndError as error:
            raise SograndError(str(error).replace(str(path), name_of(given))) from None

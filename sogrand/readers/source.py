"""A file to read: its size is checked, and its kind is told from its first bytes."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

from sogrand_model.errors import SograndError

MAGIC = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"PK\x05\x06": "npz",
    b"MATLAB ": "mat",
    b"\x89HDF": "mat",
}


@dataclass(frozen=True)
class Source:
    path: Path
    variable: str | None  # from FILE:NAME
    size: int
    kind: str  # npy, npz, mat or other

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
        kind = next((kind for magic, kind in MAGIC.items() if start.startswith(magic)), "other")
        # MATLAB's version 4 has no mark, but its header is mostly zero bytes.
        if kind == "other" and path.suffix.lower() == ".mat" and b"\0\0" in start[:4]:
            kind = "mat"
        if variable is not None and kind not in ("npz", "mat"):
            raise SograndError(f"{path} has no named arrays, so none is called {variable!r}")
        return cls(path, variable, status.st_size, kind)

    def check_size(self, limit: int, what: str) -> None:
        if self.size > limit:
            raise SograndError(
                f"{self.path} has {self.size:,} bytes; the limit for {what} is {limit >> 20:,} MiB"
            )


def locate(name: str | os.PathLike[str]) -> tuple[Path, str | None]:
    text = os.fspath(name)
    before, _, variable = text.rpartition(":")
    if before and not os.path.exists(text) and os.path.isfile(before):  # noqa: PTH110, PTH113
        return Path(before), variable
    return Path(text), None

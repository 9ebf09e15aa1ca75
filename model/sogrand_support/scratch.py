"""Folders for files that need not last: the cache, and the tools' work."""

import atexit
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from sogrand_model.errors import SograndError, SograndWarning


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """In TMPDIR, unless its path has a space or the like, which `make` and Yosys cannot take."""
    for base in map(os.path.realpath, (tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm")):
        if re.fullmatch(r"[-\w/.+]+", base, re.ASCII) and _writable(Path(base), create=False):
            with tempfile.TemporaryDirectory(dir=base) as name:
                yield Path(name)
            return
    raise SograndError(
        f"the tools cannot work in {tempfile.gettempdir()}: set TMPDIR to a writable folder whose "
        "path has no spaces or quotes"
    )


def cache_folder(owner: str = "sogrand", variable: str = "SOGRAND_CACHE") -> Path:
    """Ours or a tool's, unless the environment `variable` names another."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return _usable(Path(os.environ.get(variable) or Path(base, owner)).absolute(), variable)


@cache
def _usable(folder: Path, variable: str) -> Path:
    if "~" not in folder.parts and _writable(folder, create=True):  # "~" if there is no home
        return folder
    warnings.warn(
        f"the cache {folder} cannot be written, so every run compiles afresh: set {variable} to "
        "a writable folder",
        SograndWarning,
        stacklevel=2,
    )
    spare = Path(tempfile.mkdtemp(prefix="sogrand-"))
    atexit.register(shutil.rmtree, spare, ignore_errors=True)
    return spare


def _writable(folder: Path, create: bool) -> bool:
    try:
        if create:
            folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False

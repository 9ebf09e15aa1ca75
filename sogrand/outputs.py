"""No output may replace an input of its command, another of its outputs, or a run."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sogrand_model.errors import SograndError
from sogrand_support.encodings import encoding_of
from sogrand_support.storage import PathLike, check_output

from .readers import sigmf
from .readers.matrices import is_name
from .readers.source import locate

CODE_OPTIONS = ("column_code", "programmable", "modes")  # that may name a file
RUN_COLUMNS = {"decoder", "seed", "frames", "block_errors"}  # that every release's runs have


def code_files(code: Any, options: dict[str, Any]) -> list[Any]:
    """The codes that a call was given, but for those that it was given by name."""
    return [each for each in (code, *map(options.get, CODE_OPTIONS)) if not is_name(each)]


def check_outputs(
    inputs: Iterable[Any], run: PathLike | None = None, **outputs: PathLike | None
) -> None:
    """Refuse an output, by its option's name, before the work that would fill it.

    Only those `inputs` count that are files. `run` is an --out that is added to, not replaced.
    """
    read = [file for each in inputs for file in _files_of(each)]
    written: list[Path] = []
    for option, name in [("out", run), *outputs.items()]:
        if not name or name == "-":
            continue
        if not isinstance(name, str | os.PathLike):
            raise SograndError(f"{option} must name a file, not {name!r}")
        path = check_output(name)
        advice = f"choose another --{option.replace('_', '-')}"
        if any(path.resolve() == other.resolve() or _is_same(path, other) for other in written):
            raise SograndError(f"two outputs would both be written to {name}")
        if any(_is_same(path, file) for file in read):
            raise SograndError(f"{name} is the input of this command: {advice}")
        if name is not run and _is_run(path):
            raise SograndError(f"{name} holds a run, which would be lost: {advice}")
        written.append(path)


def _files_of(given: Any) -> Iterator[Path | int]:
    """The files that are read for this input. A number is an open file."""
    if not isinstance(given, str | os.PathLike):
        return
    if given == "-":
        with suppress(OSError, ValueError, AttributeError):
            yield sys.stdin.fileno()
        return
    yield locate(given)[0]
    if recording := sigmf.files_of(given):
        yield from recording
        with suppress(SograndError):
            yield sigmf.dataset_of(given)


def _is_same(path: Path, other: Path | int) -> bool:
    """Whether they are one regular file, by any of its names."""
    try:
        status = os.fstat(other) if isinstance(other, int) else other.stat()
        return path.is_file() and os.path.samestat(path.stat(), status)
    except (OSError, ValueError):
        return False


def _is_run(path: Path) -> bool:
    """Whether it has a run's header, however a spreadsheet has saved it."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(2**14)
    except OSError:
        return False
    lines = start.decode(encoding_of(start), "replace").lower().splitlines()
    return any(RUN_COLUMNS.issubset(re.findall(r"\w+", line)) for line in lines)

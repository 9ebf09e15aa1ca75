"""A list of modes: a TOML file with a `[[mode]]` table of code options for each."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sogrand_model.errors import SograndError
from sogrand_model.link.framing import MAX_MODES
from sogrand_support.encodings import MARK, encoding_of

from .source import locate, spooled

MAX_BYTES = 2**20
MATRICES = ("code", "column_code")  # the options that may name a file


def read_modes(given: Any) -> tuple[str, list[dict[str, Any]]]:
    """Return the list's name, and each mode's options. Python may give those as dicts."""
    if isinstance(given, str | os.PathLike):
        name, folder, tables = os.fspath(given), Path(given).parent, _tables(given)
    else:
        name, folder, tables = "the list of modes", Path(), list(given)
    if not isinstance(tables, list) or not all(isinstance(x, Mapping) for x in tables):
        raise SograndError(f"{name} must have a table for each mode, each headed [[mode]]")
    if not 1 <= len(tables) <= MAX_MODES:
        raise SograndError(f"{name} has {len(tables)} modes, and a link takes 1 to {MAX_MODES}")
    return name, [
        {str(key).replace("-", "_"): _located(key, x, folder) for key, x in table.items()}
        for table in tables
    ]


def _tables(given: str | os.PathLike[str]) -> Any:
    with spooled(given) as source:
        source.check_size(MAX_BYTES, "a list of modes")
        data = source.path.read_bytes()
    try:
        whole = tomllib.loads(data.decode(encoding_of(data, "cp1252")).removeprefix(MARK))
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise SograndError(f"{given} is not TOML: {error}") from None
    if others := sorted(whole.keys() - {"mode"}):
        raise SograndError(f"{given} has {others[0]!r}, but may hold only [[mode]] tables")
    return whole.get("mode", [])


def _located(key: Any, value: Any, folder: Path) -> Any:
    """A matrix's file is looked for beside the list."""
    if str(key).replace("-", "_") in MATRICES and isinstance(value, str) and "\0" not in value:
        beside = os.fspath(folder / value)
        return beside if os.path.isfile(locate(beside)[0]) else value  # noqa: PTH113
    return value

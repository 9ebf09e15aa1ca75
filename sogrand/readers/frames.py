"""Frames of LLRs or bits, from a file or an array."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice

from . import text
from .arrays import CheckShape, read_array, real_numbers
from .source import Source

MAX_VALUES = 2**28
MAX_TEXT_BYTES = 2**30
RAW = {"float32": "<f4", "int8": "i1"}
SUFFIXES = {".f32": "float32", ".float32": "float32", ".i8": "int8", ".s8": "int8", ".int8": "int8"}
CHUNK = 2**22


def read_frames(
    given: Any, shape: tuple[int, ...], binary: bool, raw: str | None = None
) -> tuple[NDArray[Any], tuple[int, ...]]:
    """As [frames, values], and the shape that they came in. One frame has `shape`."""
    what = "bits" if binary else "LLRs"
    is_file = isinstance(given, str | os.PathLike)
    name = os.fspath(given) if is_file else f"the array of {what}"

    def check(found: tuple[int, ...]) -> None:
        if math.prod(found) > MAX_VALUES:
            raise SograndError(
                f"{name}: shape {found} is past the limit of {MAX_VALUES:,} {what}: split it"
            )

    values = _read(Source.open(given), binary, raw, check) if is_file else real_numbers(given, name)
    _check_shape(name, what, values.shape, shape)
    if not binary and values.dtype.kind in "bu":
        raise SograndError(f"{name} holds {values.dtype}, which has no sign: LLRs must be signed")
    frames = values.reshape(-1, math.prod(shape))
    step = max(CHUNK // frames.shape[1], 1)
    for first in range(0, len(frames), step):
        part = frames[first : first + step]
        wrong = (part != 0) & (part != 1) if binary else np.isnan(part)
        if wrong.any():
            at = first * frames.shape[1] + int(wrong.argmax())
            index = ", ".join(map(str, np.unravel_index(at, values.shape)))
            fault = f"{part.flat[wrong.argmax()]}, not 0 or 1" if binary else "NaN"
            raise SograndError(
                f"{name}: the value at index [{index}], in frame {at // frames.shape[1]}, is "
                f"{fault}"
            )
    return frames, values.shape


def _read(source: Source, binary: bool, raw: str | None, check: CheckShape) -> NDArray[Any]:
    path = source.path
    if source.kind != "other":
        if raw:
            raise SograndError(f"{path} is a .{source.kind} file, not raw {raw}: leave out --raw")
        return read_array(source, ("info", "bits") if binary else ("llr", "llrs"), check)[0]
    if raw := raw or SUFFIXES.get(path.suffix.lower()):
        check_choice("raw", raw, tuple(RAW))
        count, spare = divmod(source.size, np.dtype(RAW[raw]).itemsize)
        check((count,))
        if spare:
            raise SograndError(
                f"{path} has {source.size:,} bytes, which is not a whole number of {raw}"
            )
        return np.memmap(path, RAW[raw], "r")
    try:
        rows = text.read_rows(source, 2**24)
        first = [next(rows, None)]
    except text.NotTextError as error:
        raise SograndError(f"{error}: if it is raw, say --raw float32 or --raw int8") from None
    source.check_size(MAX_TEXT_BYTES, "text")
    return text.read_table(
        source, (row for part in (first, rows) for row in part if row), check, binary
    )


def _check_shape(name: str, what: str, found: tuple[int, ...], shape: tuple[int, ...]) -> None:
    """Frames may be square or flat, stacked or in one run, but they come first."""
    size, total, flat = math.prod(shape), math.prod(found), sum(x > 1 for x in found) <= 1
    rows = len(found) == 2 and found[1] == shape[-1]
    if total and total % size == 0 and found and (flat or rows or found[1:] in (shape, (size,))):
        return
    wanted = f"(frames, {', '.join(map(str, shape))})"
    last = total and (found[:-1] in (shape, (size,)))
    advice = (
        "; put the frames first" if last else f", or else a whole number of flat frames of {size:,}"
    )
    raise SograndError(f"{name} has shape {found}, but {what} for this code need {wanted}{advice}")

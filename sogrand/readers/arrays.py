"""Arrays, and files of them. Shapes are checked before data is read, and nothing is unpickled."""

import errno
import math
import warnings
import zipfile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .matlab import read_mat
from .source import CheckShape, Source


def read_array(
    source: Source, names: tuple[str, ...], check: CheckShape
) -> tuple[NDArray[Any], str]:
    """The array and its name. Of several, the one chosen by FILE:NAME, or else one of `names`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if source.kind == "npy":
                with source.path.open("rb") as file:
                    _check_npy(source, file, source.size, check)
                array, name = np.load(source.path, mmap_mode="r"), ""
            else:
                array, name = (_npz if source.kind == "npz" else read_mat)(source, names, check)
                array = dense(array)
    except SograndError:
        raise
    except Exception as error:  # a damaged file can make these libraries raise nearly anything
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise SograndError(
                f"reading {source.path} needs {source.size / 2**30:.1f} GiB of memory or more: "
                "split it, or save it as raw numbers, which are read in pieces"
            ) from None
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise SograndError(f"{source.path} is a damaged .{source.kind} file: {cause}") from None
    return numbers(array, str(source.path)), name


def numbers(values: Any, name: str) -> NDArray[Any]:
    """The values as an array of real or complex numbers."""
    rows = values[:4096] if isinstance(values, list | tuple) else [values]
    if any(getattr(row, "mask", None) is not None and np.ma.is_masked(row) for row in rows):
        raise SograndError(
            f"{name} has masked values: fill them in, as .filled(0) does to make erasures of LLRs"
        )
    try:
        array = np.asarray(values)
    except ValueError:
        raise SograndError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufc":
        raise SograndError(f"{name} holds {array.dtype}, not numbers")
    return array


def _check_npy(source: Source, file: IO[bytes], size: int, check: CheckShape) -> None:
    npy = np.lib.format
    read_header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise SograndError(
            f"{source.path} holds pickled objects, which are never loaded: save plain numbers"
        )
    numbers(np.empty(0, dtype), str(source.path))
    check(shape)
    if (needed := file.tell() + math.prod(shape) * dtype.itemsize) != size:
        fault = "is cut short" if size < needed else "has more after its first array"
        raise SograndError(
            f"{source.path} {fault}: shape {shape} takes {needed:,} bytes, not {size:,}"
        )


def _npz(source: Source, names: tuple[str, ...], check: CheckShape) -> tuple[NDArray[Any], str]:
    with zipfile.ZipFile(source.path) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            raise SograndError(f"{source.path} holds no NumPy arrays; save a spreadsheet as CSV")

        def load(name: str, check: CheckShape = check) -> NDArray[Any]:
            with archive.open(members[name]) as file:
                _check_npy(source, file, members[name].file_size, check)
                file.seek(0)
                return np.lib.format.read_array(file, allow_pickle=False)

        if {"format", "shape", "data"} <= set(members):
            import scipy.sparse

            check(tuple(load("shape", lambda shape: check((1, *shape))).tolist()))
            if sum(member.file_size for member in members.values()) > 2**29:
                raise SograndError(f"{source.path} unpacks to more than 512 MiB")
            return scipy.sparse.load_npz(source.path), ""
        name = source.choose(members, names)
        return load(name), name


def dense(array: Any) -> NDArray[Any]:
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)  # `toarray` would follow a wrong index out of bounds
    return array.toarray() if hasattr(array, "toarray") else array

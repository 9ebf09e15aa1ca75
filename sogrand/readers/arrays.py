"""NumPy and MATLAB files. Shapes are checked before any data is read, and nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .source import Source

CheckShape = Callable[[tuple[int, ...]], None]
NOT_NUMBERS = ("cell", "struct", "char", "object", "function", "opaque", "unknown")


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
                array, name = (_npz if source.kind == "npz" else _mat)(source, names, check)
    except SograndError:
        raise
    except Exception as error:  # a damaged file can make these libraries raise nearly anything
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise SograndError(f"{source.path} is a damaged .{source.kind} file: {cause}") from None
    return real_numbers(array, str(source.path)), name


def real_numbers(values: Any, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise SograndError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise SograndError(f"{name} holds {array.dtype}, not real numbers")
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
    real_numbers(np.empty(0, dtype), str(source.path))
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
            return _dense(scipy.sparse.load_npz(source.path)), ""
        name = _choose(source, members, names)
        return load(name), name


def _mat(source: Source, names: tuple[str, ...], check: CheckShape) -> tuple[NDArray[Any], str]:
    import scipy.io

    with source.path.open("rb") as file:
        if file.read(10).startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise SograndError(f"{source.path} is HDF5, as MATLAB's -v7.3 writes: save it with -v7")
        file.seek(0)
        shapes = {
            name: shape for name, shape, kind in scipy.io.whosmat(file) if kind not in NOT_NUMBERS
        }
        # Beside a matrix, a workspace often holds its n and k.
        arrays = {name: shape for name, shape in shapes.items() if math.prod(shape) > 1}
        name = _choose(source, arrays or shapes, names)
        check(shapes[name])
        file.seek(0)
        return _dense(scipy.io.loadmat(file, variable_names=[name])[name]), name


def _dense(array: Any) -> NDArray[Any]:
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)  # `toarray` would follow a wrong index out of bounds
    return array.toarray() if hasattr(array, "toarray") else array


def _choose(source: Source, found: Iterable[str], names: tuple[str, ...]) -> str:
    found = list(found)
    if source.variable is not None:
        choices = [name for name in found if name == source.variable]
    else:
        choices = [name for name in found if name == names[0]]
        choices = (
            choices or [name for name in found if name.lower() in map(str.lower, names)] or found
        )
    if len(choices) != 1:
        held = ", ".join(found[:20]) or "no array of numbers"
        raise SograndError(
            f"{source.path} holds {held}: name the one to read, as {source.path}:NAME"
        )
    return choices[0]

"""MATLAB's files, old and new. A field of a struct is named as MATLAB does: `code.H`."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

from .source import CheckShape, Source

HDF5 = b"\x89HDF\r\n\x1a\n"
HEADER_BYTES = 512  # MATLAB's own, before HDF5's
NOT_NUMBERS = (
    "cell",
    "struct",
    "char",
    "object",
    "function",
    "function_handle",
    "opaque",
    "unknown",
)
# Each array's shape, and a function that loads it.
Contents = dict[str, tuple[tuple[int, ...], Callable[[], Any]]]


def read_mat(source: Source, names: tuple[str, ...], check: CheckShape) -> tuple[Any, str]:
    """The array, which may be sparse, and its name."""

    def chosen(contents: Contents) -> tuple[Any, str]:
        # Beside a matrix, a workspace often holds its n and k.
        arrays = [name for name, (shape, _) in contents.items() if math.prod(shape) > 1]
        name = source.choose(arrays or contents, names)
        shape, load = contents[name]
        check(shape)
        return load(), name

    with source.path.open("rb") as file:
        start = file.read(HEADER_BYTES + len(HDF5))
    # The header's text names the wrong version in early files, so the mark after it decides.
    if not (start.startswith((b"MATLAB 7.3", HDF5)) or start[HEADER_BYTES:] == HDF5):
        return chosen(_classic(source, names))
    import h5py

    with h5py.File(source.path, "r") as file:
        return chosen(dict(_hdf5(source, file, "")))


def _classic(source: Source, names: tuple[str, ...]) -> Contents:
    import scipy.io

    def loader(name: str) -> Callable[[], Any]:
        return lambda: scipy.io.loadmat(source.path, appendmat=False, variable_names=[name])[name]

    listed = scipy.io.whosmat(source.path, appendmat=False)
    contents: Contents = {
        x: (shape, loader(x)) for x, shape, kind in listed if kind not in NOT_NUMBERS
    }
    if (source.variable or names[0]) not in contents:  # a struct must be loaded to be looked into
        for name in (name for name, _, kind in listed if kind == "struct"):
            contents |= _fields(name, loader(name)())
    return contents


def _fields(name: str, value: Any) -> Contents:
    if value.dtype.names and value.size == 1:
        inner = (_fields(f"{name}.{field}", value[field].item()) for field in value.dtype.names)
        return {name: entry for each in inner for name, entry in each.items()}
    return {name: (value.shape, lambda: value)} if value.dtype.kind in "biufc" else {}


def _hdf5(source: Source, group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """As `-v7.3` writes. Links to other places are not followed."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise SograndError(f"{source.path} is Octave's own HDF5: save it with -v7")
        if "MATLAB_sparse" in item.attrs:
            shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
            yield prefix + name, (shape, lambda x=item, shape=shape: _sparse(x, shape))
        elif isinstance(item, h5py.Group):
            yield from _hdf5(source, item, f"{prefix}{name}.") if prefix.count(".") < 8 else ()
        elif kind not in NOT_NUMBERS and not (
            item.external or item.is_virtual or "MATLAB_empty" in item.attrs
        ):
            # MATLAB stores columns first, so its arrays come with their axes reversed.
            order = slice(None, None, -1 if kind else 1)
            axes = range(item.ndim)[order]
            yield (
                prefix + name,
                (item.shape[order], lambda x=item, axes=axes: _joined(x[()]).transpose(axes)),
            )


def _joined(array: NDArray[Any]) -> NDArray[Any]:
    """MATLAB stores a complex number as a record."""
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array


def _sparse(group: Any, shape: tuple[int, int]) -> NDArray[Any]:
    import scipy.sparse

    if "data" not in group:
        return np.zeros(shape)
    if max(len(group["data"]), len(group["ir"])) > math.prod(shape):
        raise ValueError("a sparse matrix has more entries than places")
    return scipy.sparse.csc_array((group["data"][()], group["ir"][()], group["jc"][()]), shape)

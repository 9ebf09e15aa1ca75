"""How the kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])
_COMMON = {"nogil": True, "cache": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """An entry point. It releases the interpreter lock, so threads use every core."""
    return cast(F, numba.njit(**_COMMON)(function))


def inner(function: F) -> F:
    """A part of a kernel. It may not allocate: reference counts would outweigh its work."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_COMMON)(function))

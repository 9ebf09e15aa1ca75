"""How the kernels are compiled, and where the machine code is kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

import sogrand_model
from sogrand_support.scratch import cache_folder
from sogrand_support.storage import sources_digest

F = TypeVar("F", bound=Callable[..., object])
_COMMON = {"nogil": True, "error_model": "numpy"}
# Numba watches only a kernel's own file, though the machine code also holds the functions that it
# calls and the constants that it reads. All of those are in these folders.
SOURCES = sources_digest(Path(__file__).parent, *sogrand_model.__path__)
_FOLDER = cache_folder() / f"kernels-{SOURCES}"


class _Locator(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(_FOLDER)

    def get_source_stamp(self) -> str:
        return SOURCES


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _Files


def kernel(function: F) -> F:
    """An entry point. It releases the interpreter lock, so threads use every core."""
    compiled: Any = numba.njit(**_COMMON)(function)
    compiled._cache = _Cache(function)
    compile_or_load = compiled.compile

    def one_process_at_a_time(signature: Any) -> Any:
        """The others then find it in the cache. Numba's lock comes first, as in a nested call."""
        with global_compiler_lock, FileLock(_FOLDER / f"{function.__name__}.lock"):
            return compile_or_load(signature)

    compiled.compile = one_process_at_a_time
    return cast(F, compiled)


def inner(function: F) -> F:
    """A part of a kernel. It may not allocate: reference counts would outweigh its work."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_COMMON)(function))


def summing(function: F) -> F:
    """A part whose floating-point sums may be taken in any order, which lets them be vectorised."""
    return cast(F, numba.njit(_nrt=False, fastmath={"reassoc", "contract"}, **_COMMON)(function))


def rare(function: F) -> F:
    """The same for a part that seldom runs, which is kept out of its callers' loops."""
    return cast(F, numba.njit(_nrt=False, **_COMMON)(function))

"""An argument of the wrong type is refused by its name. Whoever uses a value checks its range.

A function's annotations say what it takes, so a new argument needs no check of its own.
"""

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, NamedTuple, Protocol, Union, get_args, get_origin, runtime_checkable

import numpy as np

from sogrand_model.errors import SograndError


@runtime_checkable
class Cluster(Protocol):
    """One of Dask's clusters, which can stand for its scheduler's address."""

    scheduler_address: str


class Kind(NamedTuple):
    words: str  # for it, in a message
    takes: Callable[[Any], bool]


def _is_flag(value: Any) -> bool:
    """Python would take any text for True, even "False"."""
    return value is None or (isinstance(value, Real | np.bool_) and value in (False, True))


def _is_number(kind: type) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, kind) and not isinstance(value, bool)


def _is_list(value: Any) -> bool:
    if hasattr(value, "__array__"):
        return bool(getattr(value, "ndim", 1))
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


KINDS: dict[Any, Kind] = {
    bool: Kind("True or False", _is_flag),
    int: Kind("a whole number", _is_number(Integral)),
    float: Kind("a number", _is_number(Real)),
    str: Kind("text", lambda value: isinstance(value, str)),
    os.PathLike: Kind("a path", lambda value: isinstance(value, os.PathLike)),
    Iterable: Kind("a list or an array", _is_list),
    Mapping: Kind("a dict", lambda value: isinstance(value, Mapping)),
    Callable: Kind("a function", callable),
    Cluster: Kind("a Dask cluster", lambda value: isinstance(value, Cluster)),
}


def check_type(name: str, value: Any, annotation: Any) -> None:
    """The members of a list or a dict are left to their user."""
    union = get_origin(annotation) in (Union, UnionType)
    members = [get_origin(x) or x for x in (get_args(annotation) if union else [annotation])]
    if isinstance(value, str | os.PathLike) and "\0" in str(value):
        raise SograndError(f"{name} has a NUL character in it: {value!r}")
    if Any in members:
        return
    # `plot=False` asks for no file, as None does.
    if NoneType in members and (value is None or (value is False and os.PathLike in members)):
        return
    kinds = [KINDS[member] for member in members if member is not NoneType]
    if not any(kind.takes(value) for kind in kinds):
        shown = " ".join(reprlib.repr(value).split())
        wanted = (", or " if len(kinds) > 2 else " or ").join(kind.words for kind in kinds)
        raise SograndError(f"{name} must be {wanted}, not {shown}")


def check_arguments(function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    """A function calls this first, with itself and its `locals()`."""
    for name, annotation in function.__annotations__.items():
        is_a_level = name == "verbose" and isinstance(given[name], Integral)
        if name in given and not is_a_level:
            check_type(name, given[name], annotation)

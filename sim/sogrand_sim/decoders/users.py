"""A user's component decoder: a function from ([words, n] LLRs, code) to their extrinsics."""

import inspect
import pickle
import sys
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_model.code import Code
from sogrand_model.errors import SograndError
from sogrand_model.soft_output import CERTAIN, NEARLY_CERTAIN
from sogrand_model.types import Floats, Ints
from sogrand_support.storage import digest

from .by_words import WordDecoder
from .user_modules import LoneFile, import_users

KNOWN_MARGIN = 100.0  # by which a known bit's LLR exceeds twice the largest of its word's others


@dataclass(frozen=True, eq=False)
class UsersCode:
    """This is the `code` that a user's decoder gets. It can be the key of a cache."""

    name: str
    n: int
    k: int
    H: Ints  # not bytes, in which 1 - 2 H would wrap around
    G: Ints

    @classmethod
    def of(cls, code: Code) -> "UsersCode":
        h, g = code.h.astype(np.int64), code.g.astype(np.int64)
        h.flags.writeable = g.flags.writeable = False
        return cls(code.name, code.n, code.k, h, g)


@dataclass(frozen=True)
class UsersDecoder:
    name: str  # MODULE:NAME
    function: Callable[..., Any] = field(compare=False)
    source: str = ""  # a digest of its text, where that can be found
    # A function's globals or an object's fields may have changed since an earlier call of ours.
    # So no two of these are equal, and nothing that was cached for one serves another.
    call: uuid.UUID = field(default_factory=uuid.uuid4)

    @classmethod
    def of(cls, given: str | Callable[..., Any]) -> "UsersDecoder":
        function = _named(given) if isinstance(given, str) else given
        defined = _definition(function)
        name = given if isinstance(given, str) else f"{defined.__module__}:{defined.__name__}"
        return cls(name, function, _source_digest(defined))

    def on(self, code: Code, alpha: float) -> WordDecoder:
        return WordDecoder(partial(self._decode, UsersCode.of(code), alpha))

    def _decode(self, code: UsersCode, alpha: float, llr: Floats, _: int) -> tuple[Floats, Floats]:
        with _reported(f"the decoder {self.name}"):
            returned = self.function(_moderated(llr), code)
        # An infinite extrinsic is certain, but cannot overturn a known bit.
        extrinsic = np.clip(self._checked(returned, llr.shape), -CERTAIN / 2, CERTAIN / 2)
        return llr + extrinsic, alpha * extrinsic

    def _checked(self, returned: Any, shape: tuple[int, ...]) -> Floats:
        with _reported(f"making an array of what the decoder {self.name} returned"):
            array = np.asarray(returned)
        if array.dtype.kind not in "fi":
            fault = f"{type(returned).__name__}" + f" of {array.dtype}" * bool(array.ndim)
        elif array.shape != shape:
            fault = f"shape {array.shape}"
        elif np.isnan(array).any():
            word, bit = np.argwhere(np.isnan(array))[0]
            fault = f"NaN, for bit {bit} of word {word}"
        else:
            return array.astype(np.float64, copy=False)
        raise SograndError(
            f"the decoder {self.name} returned {fault}: it must return an extrinsic LLR for each "
            f"input, in shape {shape}"
        )

    @cached_property
    def _packed(self) -> tuple[LoneFile | None, bytes]:
        import cloudpickle  # Dask's, which takes a lambda, or a function of a script or a notebook

        module = _definition(self.function).__module__
        file = LoneFile.of(module, getattr(sys.modules.get(module), "__file__", None))
        with _reported(f"sending the decoder {self.name} to the cluster"):
            return file, cloudpickle.dumps(self.function)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _unpacked, (self.name, *self._packed, self.source, self.call)


def _unpacked(name: str, file: LoneFile | None, function: bytes, *more: Any) -> UsersDecoder:
    with _reported(f"loading the decoder {name} on a worker"):
        if file:
            file.run()
        return UsersDecoder(name, pickle.loads(function), *more)


def is_users(decoder: Any) -> bool:
    return callable(decoder) or (isinstance(decoder, str) and ":" in decoder)


def users_decoders(given: Iterable[Any]) -> Iterator[UsersDecoder | None]:
    """Yield None for each of ours. Those that share a name, as lambdas do, are numbered."""
    names: list[str] = []
    for each in given:
        found = UsersDecoder.of(each) if is_users(each) else None
        if found:
            names.append(found.name)
            if (count := names.count(found.name)) > 1:
                found = replace(found, name=f"{found.name} ({count})")
        yield found


def _named(text: str) -> Callable[..., Any]:
    module, _, name = text.partition(":")
    if module.endswith(".py") or not all(map(str.isidentifier, f"{module}.{name}".split("."))):
        raise SograndError(
            f"decoder {text!r} is not of the form MODULE:NAME. For the function decode in mine.py, "
            "give mine:decode, from that file's folder or with it in PYTHONPATH"
        )
    with _reported(f"loading the decoder {text}"):
        function = reduce(getattr, name.split("."), import_users(module))
    if not callable(function):
        raise SograndError(f"the decoder {text} must be a function, not {type(function).__name__}")
    return function


def _definition(function: Any) -> Any:
    """Return the function or the class that has its name and its source."""
    while isinstance(function, partial):
        function = function.func
    named = hasattr(function, "__name__") and getattr(function, "__module__", None)
    return function if named else type(function)


def _source_digest(defined: Any) -> str:
    """Of the whole module, for its helpers' sake. But a script also holds the run's own options."""
    with suppress(OSError, TypeError, KeyError):
        module = sys.modules[defined.__module__]
        if module.__name__ == "__main__":
            return digest([inspect.getsource(defined)])[:8]
        return digest([Path(inspect.getfile(module)).read_bytes()])[:8]
    return ""


def _moderated(llr: Floats) -> Floats:
    """Return a copy. In it, a known bit is not so vast that sums would lose the other bits."""
    sizes = np.abs(llr)
    known = sizes >= NEARLY_CERTAIN
    if not known.any():
        return llr.copy()
    largest = sizes.max(axis=1, keepdims=True, where=~known, initial=0)
    return np.where(known, np.sign(llr) * (2 * largest + KNOWN_MARGIN), llr)


@contextmanager
def _reported(doing: str) -> Iterator[None]:
    """Give the error in a line, with its place in the user's code. Python callers get its cause."""
    try:
        yield
    except (Exception, SystemExit) as error:
        theirs = [
            f", at {Path(frame.filename).name}, line {frame.lineno}"
            for frame in traceback.extract_tb(error.__traceback__)
            if not _is_a_librarys(frame.filename)
        ]
        cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
        raise SograndError(f"{doing} raised {cause}{''.join(theirs[-1:])}") from error


def _is_a_librarys(filename: str) -> bool:
    ours_and_pythons = (str(Path(__file__).parent), str(Path(inspect.__file__).parent), "<frozen")
    return filename.startswith(ours_and_pythons) or "site-packages" in Path(filename).parts

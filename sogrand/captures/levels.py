"""From the values that a radio gives to LLRs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_real
from sogrand_model.soft_output import CERTAIN
from sogrand_model.types import Flags

AUTO = "auto"
SAMPLE = 2**16  # the first so many values are looked at
STUCK = 32  # so many equal values in a row are silence
HARD_LLR = 4.0  # of a channel that flips 1.8% of its bits, about the most that these codes take


@dataclass(frozen=True)
class Levels:
    """The rule that makes an LLR of each value of the input called `name`.

    A value x is the LLR x × `scale`. With a `midpoint` it is (midpoint − x) × `scale`, as higher
    soft bytes mean 1. `hard` values are bits. `negate` reverses any of these. An LLR past `ceiling`
    is a click, and is held there.
    """

    name: str
    negate: bool = False
    scale: Any = 1.0
    midpoint: float | None = None
    hard: bool = False
    ceiling: float | None = None

    def __post_init__(self) -> None:
        if not is_auto(self.scale):
            check_real("scale, unless it is auto,", self.scale, 1e-30, 1e30)
        if self.midpoint is not None:
            check_real("midpoint", self.midpoint, -1e30, 1e30)
        if self.hard and (self.midpoint is not None or is_auto(self.scale)):
            given = "--scale auto" if is_auto(self.scale) else f"--midpoint {self.midpoint:g}"
            raise SograndError(f"hard bits have no soft level: leave out {given}")

    @property
    def unscaled(self) -> "Levels":
        return replace(self, scale=1.0, ceiling=None)

    @property
    def other_sign(self) -> str:
        return "leave out --negate" if self.negate else "say --negate"

    def llrs(self, values: NDArray[Any]) -> NDArray[Any]:
        factor = -self.scale if self.negate else self.scale
        if self.hard:
            self._check_bits(values)
            return np.where(values, -HARD_LLR * factor, HARD_LLR * factor)
        plain = self.midpoint is None and self.ceiling is None and abs(factor) == 1
        if plain and values.dtype in (np.float32, np.float64):
            return np.asarray(values if factor == 1 else -values)  # the usual case needs no copy
        llr = values.astype(np.float64)
        if values.dtype.kind == "f":
            np.clip(llr, -1e200, 1e200, out=llr)  # so that nothing overflows
        if self.midpoint is not None:
            np.subtract(self.midpoint, llr, out=llr)
        llr *= factor
        if self.ceiling is not None and max(llr.max(initial=0), -llr.min(initial=0)) > self.ceiling:
            np.clip(llr, -self.ceiling, self.ceiling, out=llr, where=np.abs(llr) < CERTAIN)
        return llr

    def _check_bits(self, values: NDArray[Any]) -> None:
        if (wrong := (values != 0) & (values != 1)).any():
            packed = ", or say --raw packed for eight a byte" if values.dtype == np.uint8 else ""
            raise SograndError(
                f"{self.name} holds {values[wrong][0]}, not 0 or 1: leave out --hard{packed}"
            )


def is_auto(option: object) -> bool:
    return isinstance(option, str) and option == AUTO


def leading(frames: NDArray[Any]) -> NDArray[Any]:
    """The frames that hold the first `SAMPLE` values."""
    return frames[: -(-SAMPLE // frames.shape[1])]


def long_runs(joined: Flags, shortest: int) -> Flags:
    """Which values lie in runs of `shortest` or more, given whether each is joined to the next."""
    lengths = np.diff(np.flatnonzero(np.r_[True, ~joined, True]))
    return np.repeat(lengths >= shortest, lengths)


def runs(flags: Flags) -> list[range]:
    """Each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))

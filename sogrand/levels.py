"""From what a radio gives to LLRs, and a look at whether the values are what the options say."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.errors import SograndError, SograndWarning, check_real
from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Floats

AUTO = "auto"
SAMPLE = 2**16  # the first so many values are looked at
HARD_LLR = 4.0  # of a channel that flips 1.8% of its bits, about the most that these codes take
SUREST_MEAN = 25.0  # `auto` gives samples with little or no noise this mean LLR


class Bpsk(NamedTuple):
    """Samples of ±amplitude in Gaussian noise."""

    amplitude: float
    variance: float

    @classmethod
    def fit(cls, samples: Floats) -> "Bpsk | None":
        """From the second and fourth moments. None if no signal shows in them."""
        samples = samples[(samples != 0) & (np.abs(samples) < CERTAIN)]  # not erased, nor known
        if not samples.size:
            return None
        second, fourth = np.mean(samples**2), np.mean(samples**4)
        power = np.sqrt(max(3 * second**2 - fourth, 0) / 2)
        return cls(np.sqrt(power), max(second - power, 0)) if power else None

    @property
    def mean_llr(self) -> float:
        return 2 * self.amplitude**2 / max(self.variance, 2 * self.amplitude**2 / SUREST_MEAN)

    @property
    def scale(self) -> float:
        """That makes LLRs of them."""
        return float(self.mean_llr / self.amplitude)


@dataclass(frozen=True)
class Levels:
    """A value x is the LLR x × `scale`. With a `midpoint` it is (midpoint − x) × `scale`, as higher
    soft bytes mean 1. `hard` values are bits. `negate` reverses any of these."""

    name: str
    negate: bool = False
    scale: Any = 1.0
    midpoint: float | None = None
    hard: bool = False

    def __post_init__(self) -> None:
        if self.scale != AUTO:
            check_real("scale, unless it is auto,", self.scale, 1e-30, 1e30)
        if self.midpoint is not None:
            check_real("midpoint", self.midpoint, -1e30, 1e30)
        if self.hard and (self.midpoint is not None or self.scale == AUTO):
            given = "--scale auto" if self.scale == AUTO else f"--midpoint {self.midpoint:g}"
            raise SograndError(f"hard bits have no soft level: leave out {given}")

    def llrs(self, values: NDArray[Any]) -> NDArray[Any]:
        factor = -self.scale if self.negate else self.scale
        if self.hard:
            if (wrong := (values != 0) & (values != 1)).any():
                raise SograndError(
                    f"{self.name} holds {values[wrong][0]}, not 0 or 1: leave out --hard"
                )
            return np.where(values, -HARD_LLR * factor, HARD_LLR * factor)
        if self.midpoint is None and abs(factor) == 1 and values.dtype in (np.float32, np.float64):
            return np.asarray(values if factor == 1 else -values)  # the usual case needs no copy
        real = np.clip(values.astype(np.float64), -1e200, 1e200)  # so that nothing overflows
        return (real if self.midpoint is None else self.midpoint - real) * factor

    def settled(self, values: NDArray[Any]) -> "Levels":
        """Check the options against the first frames, and find the scale if it is `auto`."""
        sample = leading(values).ravel()[:SAMPLE]
        if self.midpoint is not None:
            self._check_midpoint(sample)
        elif not self.hard:
            self._check_signed(sample)
        if self.scale != AUTO:
            return self
        if not (fit := Bpsk.fit(replace(self, scale=1.0).llrs(sample).astype(np.float64))):
            raise SograndError(
                f"the first {len(sample):,} values of {self.name} do not look like BPSK in noise, "
                "so --scale auto cannot be used: give a number"
            )
        return replace(self, scale=fit.scale)

    def _check_midpoint(self, sample: NDArray[Any]) -> None:
        low, high = float(sample.min()), float(sample.max())
        if len(sample) >= 48 and not low < (self.midpoint or 0) < high:
            _warn(
                f"{self.name} has values from {low:g} to {high:g}, all on one side of --midpoint "
                f"{self.midpoint:g}"
            )

    def _check_signed(self, sample: NDArray[Any]) -> None:
        """Only the all-zero codeword has no negative LLR, and its LLRs form one hump."""
        low, high, unsigned = float(sample.min()), float(sample.max()), sample.dtype.kind in "bu"
        if not unsigned and (low < 0 or high in (0, np.inf) or low == high != 1):
            return
        bits = bool(np.isin(sample, (0, 1)).all())
        in_bytes = low < 128 < high < 256 and not (sample % 1).any()
        spread = sample / max(high, 1e-300) - np.mean(sample / max(high, 1e-300))
        # The kurtosis: 1 for two levels, 1.8 for values spread evenly, and 3 for a Gaussian.
        kurtosis = np.mean(spread**4) / np.mean(spread**2) ** 2 if spread.any() else 3
        middle = 128 if in_bytes or sample.dtype == np.uint8 else (low + high) / 2
        option = "--hard" if bits else f"--midpoint {middle:g}"
        reading = "bits" if bits else "soft values with an offset, the higher meaning 1"
        advice = f"if they are {reading}, say {option}"
        found = f"{self.name} has no negative value, only {low:g} to {high:g}"
        if unsigned:
            raise SograndError(
                f"{self.name} holds {sample.dtype}, but LLRs must be signed: {advice}"
            )
        if (bits and low < high) or (len(sample) >= 48 and (in_bytes or kurtosis < 1.65)):
            raise SograndError(f"{found}, so these are not LLRs: {advice}")
        if bits or (len(sample) >= 48 and kurtosis < 2.4):
            _warn(f"{found}, so every frame decodes to zeros: {advice}")

    def check_llrs(self, structure: Structure, llr: NDArray[Any], failures: bool) -> None:
        """Warn of a wrong sign or scale in the first whole frames, given whether any failed."""
        llr = leading(llr)
        other_sign = "leave out --negate" if self.negate else "say --negate"
        heard = np.delete(llr, structure.known, axis=1).astype(np.float64)
        if passing(structure, llr, odd_only=True) < -5:
            _warn(
                f"far more checks would pass with the signs of {self.name} reversed: {other_sign}"
            )
        elif heard.size >= 48 and np.mean(heard < 0) > 0.9:
            _warn(f"nearly every value of {self.name} reads as a 1. If they mean 0, {other_sign}")
        fit = Bpsk.fit(heard.ravel()) if heard.size >= 256 and not self.hard else None
        if not fit or fit.mean_llr >= SUREST_MEAN:
            return
        # Fading and QAM make true LLRs seem too large, so that needs failures to back it.
        if fit.scale > 2.5 or (fit.scale < 1 / 4 and fit.mean_llr > 3 and failures):
            _warn(
                f"{self.name} looks like BPSK samples, not LLRs, and a wrong scale costs frames: "
                f"say --scale auto, or --scale {fit.scale * self.scale:.3g}"
            )


def leading(frames: NDArray[Any]) -> NDArray[Any]:
    """The frames that hold the first `SAMPLE` values."""
    return frames[: -(-SAMPLE // frames.shape[1])]


def passing(structure: Structure, llr: NDArray[Any], odd_only: bool = False) -> float:
    """How many more checks the signs of whole frames pass than chance, in standard deviations.

    Reversing every sign changes only the checks of odd weight.
    """
    bits, lead, count = (leading(llr) < 0).view(np.uint8), 0, 0
    for layer in structure.layers:
        h = layer.code.h[layer.code.h.sum(axis=1) % 2 >= odd_only]
        failed = gf2.multiply(bits[:, layer.checks], h.T)
        lead, count = lead + failed.size - 2 * int(failed.sum()), count + failed.size
    return lead / max(count, 1) ** 0.5


def _warn(message: str) -> None:
    warnings.warn(message, SograndWarning, stacklevel=3)

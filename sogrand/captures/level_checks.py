"""A look at whether an input's first values are what its options say."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags

from ..readers.packing import wide_bits_advice
from .levels import SAMPLE, Levels, leading
from .scale import SUREST_MEAN, Bpsk, fit_bpsk, fit_moments
from .suspects import are_overcorrected


def check_values(levels: Levels, values: NDArray[Any]) -> None:
    """Refuse or doubt a run of values that do not lie on both sides of their zero."""
    sample = values[:SAMPLE]
    if not len(sample) or (sample.dtype.kind == "f" and np.isnan(sample.min())):
        return  # the reader refuses these
    if levels.midpoint is not None:
        _check_midpoint(levels.name, levels.midpoint, sample)
    elif not levels.hard:
        _check_signed(levels.name, sample)
    elif advice := wide_bits_advice(sample):
        _warn(f"{levels.name} does not look like codewords: {advice}")


def _check_midpoint(name: str, midpoint: float, sample: NDArray[Any]) -> None:
    low, high = float(sample.min()), float(sample.max())
    if len(sample) >= 48 and not low < midpoint < high:
        _warn(
            f"{name} has values from {low:g} to {high:g}, all on one side of --midpoint "
            f"{midpoint:g}"
        )


def _check_signed(name: str, sample: NDArray[Any]) -> None:
    """Only the all-zero codeword has no negative LLR, and its LLRs form one hump."""
    low, high = float(sample.min()), float(sample.max())
    unsigned = sample.dtype.kind in "bu"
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
    found = f"{name} has no negative value, only {low:g} to {high:g}"
    if unsigned:
        raise SograndError(f"{name} holds {sample.dtype}, but LLRs must be signed: {advice}")
    if (bits and low < high) or (len(sample) >= 48 and (in_bytes or kurtosis < 1.65)):
        raise SograndError(f"{found}, so these are not LLRs: {advice}")
    if bits or (len(sample) >= 48 and kurtosis < 2.4):
        _warn(f"{found}, so every frame decodes to zeros: {advice}")


def check_llrs(
    levels: Levels, structure: Structure, llr: NDArray[Any], bits: Bits, passed: Flags
) -> None:
    """Warn of a wrong sign or scale in the first whole frames, given what the decoder made."""
    name = levels.name
    other_sign = "leave out --negate" if levels.negate else "say --negate"
    heard = np.delete(llr, structure.known, axis=1).astype(np.float64).ravel()
    if passing(structure, llr, odd_only=True) < -5:
        _warn(f"far more checks would pass with the signs of {name} reversed: {other_sign}")
    elif heard.size >= 48 and np.mean(heard < 0) > 0.9:
        _warn(f"nearly every value of {name} reads as a 1. If they mean 0, {other_sign}")
    if heard.size < 256 or levels.hard or levels.ceiling:  # a ceiling comes with a fitted scale
        return
    wrong = (llr < 0) != bits[: len(llr)]
    is_costly = not (passed.all() and structure.iterative) and bool(
        are_overcorrected(llr.reshape(1, -1), wrong.reshape(1, -1))[0]
    )
    # The moments are quick, but a click or a stretch of noise misleads them.
    doubted = _is_misscaled(fit_moments(heard), is_costly)
    if doubted or passed.mean() < 1 / 2:
        fit = fit_bpsk(heard)
        if fit and _is_misscaled(fit, doubted):
            _warn(
                f"{name} looks like BPSK samples, not LLRs, and a wrong scale costs frames: "
                f"say --scale auto, or --scale {fit.scale * levels.scale:.3g}"
            )


def _is_misscaled(fit: Bpsk | None, is_costly: bool) -> bool:
    if not fit or fit.mean_llr >= SUREST_MEAN:
        return False
    # Fading and QAM make true LLRs seem too large, so that needs failures to back it, and more
    # corrections than the LLRs predict.
    return fit.scale > 2.5 or (fit.scale < 1 / 4 and fit.mean_llr > 3 and is_costly)


def passing(structure: Structure, llr: NDArray[Any], odd_only: bool = False) -> float:
    """How many more checks the signs of whole frames pass than chance, in standard deviations.

    Reversing every sign changes only the checks of odd weight.
    """
    bits = (leading(llr) < 0).view(np.uint8)
    failures = count = 0
    for layer in structure.layers:
        h = layer.code.h[layer.code.h.sum(axis=1) % 2 >= odd_only]
        failed = gf2.multiply(bits[:, layer.checks], h.T)
        failures += int(failed.sum())
        count += failed.size
    return (count - 2 * failures) / max(count, 1) ** 0.5


def _warn(message: str) -> None:
    warnings.warn(message, SograndWarning, stacklevel=3)

"""A look at whether an input's first values are what its options say."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.errors import SograndError, warn
from sogrand_model.structure import Structure
from sogrand_model.types import Ints

from ..readers.packing import wide_bits_advice
from .levels import SAMPLE, Levels
from .scale import SUREST_MEAN, Bpsk, fit_bpsk, fit_moments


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
        warn(f"{levels.name} does not look like codewords: {advice}")


def _check_midpoint(name: str, midpoint: float, sample: NDArray[Any]) -> None:
    low, high = float(sample.min()), float(sample.max())
    if len(sample) >= 48 and low < high and not low < midpoint < high:
        warn(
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
    advice = "if they are bits, say --hard" if bits else _offset_advice(sample)
    found = f"{name} has no negative value, only {low:g} to {high:g}"
    if unsigned:
        raise SograndError(f"{name} holds {sample.dtype}, but LLRs must be signed: {advice}")
    if (bits and low < high) or (len(sample) >= 48 and (in_bytes or kurtosis < 1.65)):
        raise SograndError(f"{found}, so these are not LLRs: {advice}")
    if bits or (len(sample) >= 48 and kurtosis < 2.4):
        warn(f"{found}, so every frame decodes to zeros: {advice}")


def check_llrs(levels: Levels, llr: NDArray[Any], corrected: int, mostly_fail: bool) -> None:
    """Warn of a wrong sign or scale in a run of LLRs, so many of which were `corrected`."""
    if llr.size >= 48 and np.mean(llr < 0) > 0.9:
        warn(
            f"nearly every value of {levels.name} reads as a 1. If they mean 0, {levels.other_sign}"
        )
    if llr.size < 256 or levels.hard or levels.ceiling:  # a ceiling comes with a fitted scale
        return
    expected = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llr), 12))))
    is_costly = corrected > 1.5 * expected + 4 * np.sqrt(expected)
    # The moments are quick, but a click or a stretch of noise misleads them.
    doubted = _is_misscaled(fit_moments(llr), is_costly)
    if (doubted or mostly_fail) and (fit := fit_bpsk(llr)) and _is_misscaled(fit, doubted):
        warn(
            f"{levels.name} looks like BPSK samples, not LLRs, and a wrong scale costs frames: "
            f"say --scale auto, or --scale {fit.scale * levels.scale:.3g}"
        )


def _is_misscaled(fit: Bpsk | None, is_costly: bool) -> bool:
    if not fit or fit.mean_llr >= SUREST_MEAN:
        return False
    # Fading and QAM make true LLRs seem too large, so that needs failures to back it, and more
    # corrections than the LLRs predict.
    return fit.scale > 2.5 or (fit.scale < 1 / 4 and fit.mean_llr > 3 and is_costly)


def passing(structure: Structure, llr: NDArray[Any]) -> float:
    """How many more checks the signs of whole frames pass than chance, in standard deviations."""
    bits = (llr < 0).view(np.uint8)
    failed = [gf2.multiply(bits[:, x.checks], x.code.h.T).ravel() for x in structure.layers]
    signs = 1 - 2.0 * np.concatenate(failed)
    return float(signs.sum() / np.sqrt(len(signs)))


def _offset_advice(sample: NDArray[Any]) -> str:
    """Where the zero of these values lies, which have no sign."""
    low, high = float(sample.min()), float(sample.max())
    middle = (low + high) / 2
    if not (sample % 1).any():
        if low < 128 < high < 256 and _look_signed(np.bincount(sample.astype(int), minlength=256)):
            return "if they are signed bytes, read them so, with --raw int8"
        # Values that are not clipped at zero do not reach their top either.
        half_scale = (2 ** int(high).bit_length() - 1) / 2
        if low < half_scale and (low > 0 or high > 1.75 * half_scale):
            middle = half_scale
    middle = 128 if middle == 127.5 else middle
    return (
        f"if they are soft values with an offset, the higher meaning 1, say --midpoint {middle:g}"
    )


def _look_signed(counts: Ints) -> bool:
    """From the count of each byte. Clipping piles them up at both ends of their true range."""
    if min(counts[127], counts[128:130].sum()) > 3 * counts[[126, 130]].max() + 3:
        return True
    is_clipped = min(counts[0], counts[255]) > 3 * counts[[1, 254]].max() + 3
    return not is_clipped and counts[64:192].sum() < counts.sum() / 2

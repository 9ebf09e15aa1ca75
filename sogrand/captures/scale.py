"""The scale that makes LLRs of BPSK samples, found from the samples themselves."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.soft_output import CERTAIN
from sogrand_model.types import Floats

from .levels import SAMPLE, STUCK, Levels, long_runs

SUREST_MEAN = 25.0  # samples with little or no noise are given this mean LLR
BLOCK = 256  # values, which are judged together to be signal or not
# A block's shape is its mean magnitude squared, over its mean square: 1 for clean BPSK.
NOISE_SHAPE = 2 / math.pi
SHAPE_DEVIATION = 0.02  # of a block of noise
FAINT = 1 / 16  # of the signal's level
QUANTILES = np.r_[1:16, 15.5] / 16  # the edges of the bins. All beyond the last count alike
WEAKEST = 0.45  # amplitude over deviation: Es/N0 = -10 dB
AGREEMENT = 0.15  # of two estimates of a scale, as a logarithm


class Bpsk(NamedTuple):
    """Samples of ±amplitude in Gaussian noise."""

    amplitude: float
    variance: float

    @property
    def mean_llr(self) -> float:
        return 2 * self.amplitude**2 / max(self.variance, 2 * self.amplitude**2 / SUREST_MEAN)

    @property
    def scale(self) -> float:
        """The factor that makes LLRs of them."""
        return float(self.mean_llr / self.amplitude)

    @property
    def ceiling(self) -> float:
        """An LLR that noise all but never reaches."""
        return self.mean_llr + 7 * math.sqrt(2 * self.mean_llr)


def fitted(levels: Levels, values: NDArray[Any]) -> Levels | None:
    """The levels, scaled by the first `SAMPLE` of these values that show a signal, if any do."""
    for first in range(0, len(values), SAMPLE):
        # A signal that begins at the very end of one sample is better measured with the next.
        samples = levels.unscaled.llrs(values[first : first + SAMPLE]).astype(np.float64)
        fewest = 8 * BLOCK if first + SAMPLE < len(values) else 1
        if fit := fit_bpsk(samples, fewest):
            return replace(levels, scale=fit.scale, ceiling=fit.ceiling)
    return None


def fit_bpsk(samples: Floats, fewest: int = 1) -> Bpsk | None:
    """The fit to those samples that are signal, whatever their clicks and their clipping."""
    samples = samples[np.abs(samples) < CERTAIN]
    if len(samples) > 1:
        samples = samples[~long_runs(samples[1:] == samples[:-1], STUCK)]
    signal = _without_noise(samples)
    if np.count_nonzero(signal) < fewest:
        return None
    robust = _fit_bins(np.abs(signal))
    moments = fit_moments(signal)
    if len(signal) < 4 * BLOCK and not robust:
        return moments  # too few to be sure that they are noise
    # Where nothing is amiss the two agree, and the moments give the scale that they always gave.
    if robust and moments and abs(math.log(moments.scale / robust.scale)) < AGREEMENT:
        return moments
    return robust


def fit_moments(samples: Floats) -> Bpsk | None:
    """The fit to the second and fourth moments, if a signal shows in them."""
    samples = samples[(samples != 0) & (np.abs(samples) < CERTAIN)]  # not erased, nor known
    if not samples.size:
        return None
    squares = samples * samples
    second, fourth = np.mean(squares), np.mean(squares * squares)
    power = np.sqrt(max(3 * second**2 - fourth, 0) / 2)
    return Bpsk(np.sqrt(power), max(second - power, 0)) if power else None


def _without_noise(samples: Floats) -> Floats:
    """The blocks that have the shape of a signal, or are much like the best of those."""
    heard = np.flatnonzero(samples)
    count = len(heard) // BLOCK
    if count < 3:
        return samples
    blocks = np.abs(samples[heard[: count * BLOCK]]).reshape(count, BLOCK)
    blocks /= blocks.max()
    blocks = np.minimum(blocks, 4 * np.median(blocks, axis=1, keepdims=True))  # clicks
    level = blocks.mean(axis=1)
    shape = 1 / np.mean((blocks / level[:, None]) ** 2, axis=1)
    clear = shape > NOISE_SHAPE + 4 * SHAPE_DEVIATION
    # A converter's last bit, toggling in silence, has the shape of clean BPSK.
    shape[level < FAINT * level[clear].max(initial=0)] = 0
    span = min(count // 3, 4)
    best = int(np.convolve(shape, np.ones(span), "valid").argmax()) + np.arange(span)
    alike = (np.abs(np.log(level / level[best].mean())) < 0.3) & (shape > shape[best].mean() - 0.12)
    kept = alike | (clear & (shape > 0))
    # A block beside one that is dropped may be partly noise too.
    inner = kept & np.r_[True, kept[:-1]] & np.r_[kept[1:], True]
    lengths = np.diff(np.r_[0, heard[BLOCK : count * BLOCK : BLOCK], len(samples)])
    return samples[np.repeat(inner if inner.sum() >= 2 else kept, lengths)]


def _fit_bins(magnitudes: Floats) -> Bpsk | None:
    """The likeliest fit to a histogram, whose last bin holds all that is large or clipped."""
    heard = np.sort(magnitudes[magnitudes > 0])
    unit = heard[len(heard) // 2]
    heard = heard / unit
    # An edge lies midway between two values, so that rounded samples fall on the right side.
    above = np.unique(np.searchsorted(heard, heard[(QUANTILES * len(heard)).astype(int)]))
    above = above[above > 0]
    if len(above) < 2 or heard[len(heard) // 4] > 0.95:  # too few levels to have a shape
        return fit_moments(unit * np.minimum(heard, 4))
    lowest = heard[0] / 2 if len(heard) < len(magnitudes) else 0  # a zero may be an erasure
    edges = np.r_[lowest, (heard[above - 1] + heard[above]) / 2]
    counts = np.diff(np.r_[0, above, len(heard)])

    # Search a grid of amplitude over deviation and of root mean square, closing in on the best.
    centre = np.log([1.6, 1.2])
    reach = np.array([2.0, 1.0])
    steps = np.linspace(-1, 1, 17)
    for _ in range(4):
        ratio, size = np.meshgrid(*np.exp(centre[:, None] + reach[:, None] * steps))
        deviation = size / np.hypot(1, ratio)
        scaled = edges / deviation[..., None]
        beyond = _tail(scaled - ratio[..., None]) + _tail(scaled + ratio[..., None])
        shares = -np.diff(beyond, append=0) / beyond[..., :1]
        best = (np.log(np.maximum(shares, 1e-9)) @ counts).argmax()
        centre = np.log([ratio.flat[best], size.flat[best]])
        reach /= 4
    if ratio.flat[best] < WEAKEST:
        return None
    sigma = unit * deviation.flat[best]
    return Bpsk(ratio.flat[best] * sigma, sigma**2)


def _tail(x: Floats) -> Floats:
    """The chance that a standard Gaussian exceeds x."""
    return np.maximum(np.vectorize(math.erfc)(x / math.sqrt(2)) / 2, 1e-300)

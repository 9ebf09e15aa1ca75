"""The model's test of fit for many frames, to about 0.02, with what else its sums give."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from sogrand_model.soft_output import CERTAIN
from sogrand_model.types import Bits, Floats, Ints

from .jit import inner, kernel, summing

TOLERANCE = 0.04
LONGEST_STEP = 2.0  # of log s
Sizes = NDArray[float32]


class Fits(NamedTuple):
    """How each frame's decided bits agree with its LLRs."""

    fit: Floats
    level: Floats  # the mean size of its LLRs, with none for those that are certain
    corrected: Ints  # bits that were decided against their LLR
    overruled: Ints  # those of them whose LLR is about as large as `level`, or larger
    even: Ints  # how many eights of LLRs, counted from the first, have one sign

    @classmethod
    def of(cls, llr: NDArray[Any], bits: Bits, k: int) -> "Fits":
        """From [frames, bits sent]."""
        frames, size = llr.shape
        out = cls(np.empty(frames), np.empty(frames), *np.empty((3, frames), np.int64))
        sizes, costs = np.empty((2, size), float32)
        llr = np.ascontiguousarray(llr).view()
        llr.flags.writeable = False  # as a pipe's values are, or there would be two kernels
        _measure(llr, np.ascontiguousarray(bits), k, sizes, costs, np.empty(size, np.uint8), out)
        return out

    @classmethod
    def joined(cls, parts: list["Fits"]) -> "Fits":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _measure(
    llr: NDArray[Any], bits: Bits, k: int, sizes: Sizes, costs: Sizes, signs: Bits, out: Fits
) -> None:
    eights = signs[: len(signs) // 8 * 8].view(np.int64)
    for frame in range(len(llr)):
        total, cost, heard, corrected = _compare(llr[frame], bits[frame], sizes, costs, signs)
        even = 0
        for i in range(len(eights)):
            even += (eights[i] == 0) | (eights[i] == 0x0101010101010101)
        out.even[frame] = even
        level = total / max(heard, 1)
        out.level[frame] = level
        out.corrected[frame] = corrected
        if cost == 0:  # the best scale is infinite, and each bit that is not erased gives log 2
            out.overruled[frame] = 0
            out.fit[frame] = (heard - k) * math.log(2)
        else:
            out.overruled[frame] = _count_above(costs, float32(0.9 * level))
            loss = _least_loss(sizes, cost, _first_scale(cost, total, level))
            out.fit[frame] = max(len(sizes) * math.log(2) - loss, 0) - k * math.log(2)


@summing
def _compare(
    llr: NDArray[Any], bits: Bits, sizes: Sizes, costs: Sizes, signs: Bits
) -> tuple[Any, ...]:
    """Store each LLR's size and sign, and its size again if it was corrected, and sum those."""
    zero, one, certain = float32(0), float32(1), float32(CERTAIN)
    total = cost = heard = corrected = zero
    for i in range(len(llr)):
        size = min(float32(abs(llr[i])), certain)
        is_corrected = (llr[i] < 0) != (bits[i] != 0)
        sizes[i], signs[i] = size, llr[i] < 0
        costs[i] = its_cost = size if is_corrected else zero
        total += size if size < certain else zero
        cost += its_cost
        heard += one if size > zero else zero
        corrected += one if is_corrected else zero
    return total, cost, heard, corrected


@summing
def _count_above(costs: Sizes, least: float32) -> float32:
    count = float32(0)
    for i in range(len(costs)):
        count += float32(1) if costs[i] > least else float32(0)
    return count


@inner
def _first_scale(cost: float, total: float, level: float) -> float:
    """About the best scale for BPSK in Gaussian noise, so that one step is mostly enough."""
    if not cost < total / 2:
        return 1 / CERTAIN
    x = min(math.log(total / cost - 1), 20)
    return (0.362 + x * (0.23 - 0.005 * x)) * x / level


@inner
def _least_loss(sizes: Sizes, cost: float, scale: float) -> float:
    """The least of Σ −log σ(s x), which is s × cost + Σ log(1 + exp(−s |x|)).

    There, the cost of the corrections is what LLRs of that scale would lead one to expect. Newton's
    method finds it, on the logarithms of both.
    """
    low, high = 0.1 / CERTAIN**1.1, CERTAIN**1.1
    loss = 0.0
    for _ in range(100):
        doubt, expected, slope = _sums(sizes, float32(scale))
        loss = doubt + scale * cost
        step = -LONGEST_STEP
        if expected > 0:
            step = math.log(expected / (scale * cost)) * expected / slope
        gain = (expected - scale * cost) * step / 2
        if abs(step) < 0.5 and abs(gain * step) < TOLERANCE:
            return loss - gain
        low, high = (scale, high) if step > 0 else (low, scale)
        if high < 1.001 * low:
            break
        scale *= math.exp(max(min(step, LONGEST_STEP), -LONGEST_STEP))
        if not low < scale < high:
            scale = math.sqrt(low * high)
    return loss


@summing
def _sums(sizes: Sizes, scale: float32) -> tuple[Any, Any, Any]:
    """With z = s |x| and p = σ(−z): the sums of −log(1 − p), of z p, and of z² p (1 − p).

    Series stand for exp and log, since calls to them would not be vectorised.
    """
    one = float32(1)
    doubt = expected = slope = float32(0)
    for i in range(len(sizes)):
        z = min(sizes[i] * scale, float32(32))
        u = z * float32(1 / 16)
        odds = one + u * (one + u * (float32(1 / 2) + u * (float32(1 / 6) + u * float32(1 / 23))))
        for _ in range(4):
            odds *= odds
        both = one / ((one + odds) * (one + odds + odds))  # one division gives 1 / each
        p = both * (one + odds + odds)
        w = both * (one + odds)  # −log(1 − p) is 2 artanh w
        v = w * w
        doubt += w * (float32(2) + v * (float32(2 / 3) + v * (float32(2 / 5) + v * float32(0.31))))
        expected += z * p
        slope += z * p * (z - z * p)
    return doubt, expected, slope

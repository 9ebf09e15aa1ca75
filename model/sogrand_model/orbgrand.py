"""The paper's list decoder: 1-line ORBGRAND, which also weighs the codewords it did not find."""

import math
import sys

import numpy as np

from .code import Code
from .config import ListConfig
from .landslide import landslide
from .soft_output import WordList
from .types import Floats

EPSILON = sys.float_info.epsilon
MAX_EXPONENT = 600.0  # exp(-a) stays a normal number, so it can be divided by


def flip_odds(llr: Floats) -> Floats:
    """f_i: flipping bit i multiplies a noise pattern's probability by this."""
    return np.exp(-np.minimum(np.abs(llr), MAX_EXPONENT))


def intercept(ascending: Floats) -> int:
    """c of the line b (rank + c) through the least and the median magnitude."""
    n = len(ascending)
    m = max((n + 1) // 2, 2)
    least, slope = ascending[0], (ascending[m - 1] - ascending[0]) / (m - 1)
    # From n^2 up the order no longer changes: it is by Hamming weight. A flat line gets that.
    if least >= slope * n * n:
        return n * n
    return max(math.floor(least / slope - 0.5), 0)


def total_mass(f: Floats, parity: int | None) -> float:
    """The probability that the noise has the given parity."""
    if parity is None:
        return 1.0
    return float(1 + (-1) ** parity * np.prod((1 - f) / (1 + f))) / 2


def missed_mass(code: Code, unsearched: float) -> float:
    """The probability of the codewords not found. The floor hides what the subtraction lost."""
    return max(unsearched * code.density, EPSILON)


def orbgrand(code: Code, llr: Floats, config: ListConfig) -> WordList:
    """Guess noise patterns from the likeliest down, until a stopping rule holds."""
    hard, f = llr < 0, flip_odds(llr)
    order = np.argsort(np.abs(llr), kind="stable")
    syndrome = code.syndrome(np.flatnonzero(hard))
    parity = int(hard.sum() % 2) if code.even else None
    p_clean = float(np.prod(1 / (1 + f)))
    unsearched = total_mass(f, parity)

    found: dict[tuple[int, ...], float] = {}
    queries = 1 if parity else 0  # the empty pattern counts even when its parity is wrong
    for ranks in landslide(code.n, intercept(np.abs(llr)[order]), parity):
        if queries >= config.query_limit:
            break
        flips = tuple(int(order[rank - 1]) for rank in ranks)
        p = math.prod((f[i] for i in flips), start=p_clean)
        queries += 1
        unsearched -= p
        if code.syndrome(flips) == syndrome:
            found[flips] = p
            missed = missed_mass(code, unsearched)
            p_missed = missed / (sum(found.values()) + missed)
            if len(found) == config.list_size or p_missed < config.threshold:
                break
    return WordList.of(llr, f, found, missed_mass(code, unsearched), queries)

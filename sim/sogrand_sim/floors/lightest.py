"""The light codewords of a component are listed here, each as the positions of its ones."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.errors import SograndError
from sogrand_model.types import Ints

Words = NDArray[np.int16]  # [words, weight] positions, each row ascending

MAX_SPANNED_BITS = 20  # a code of this dimension is listed whole
# The most codewords, or halves of them, that are listed. The second weight is worth less effort.
MOST_LIGHTEST = 2**23
MOST_HEAVIER = 2**21


@lru_cache(maxsize=8)
def light_words(code: Code) -> tuple[Words, ...]:
    """List the codewords of the least weight, and those of the next if that is cheap."""
    for weight in range(1, code.n + 1):
        words = _words_of_weight(code, weight, MOST_LIGHTEST)
        if words is None:
            raise SograndError(
                f"the lightest codewords of {code.name} cannot be counted: it has none under "
                f"weight {weight}, and that weight is too costly to list at n = {code.n}"
            )
        if len(words):
            heavier = _words_of_weight(code, weight + (2 if code.even else 1), MOST_HEAVIER)
            return (words, heavier) if heavier is not None and len(heavier) else (words,)
    raise AssertionError("every code has a word that is not zero")


def _words_of_weight(code: Code, weight: int, most: int) -> Words | None:
    """Return all the codewords of this weight, or None if that is too much work."""
    if weight > code.n or (code.even and weight % 2):
        return np.empty((0, weight), np.int16)
    if code.k <= MAX_SPANNED_BITS:
        return _from_span(code, weight)
    if code.r <= 64 and math.comb(code.n, weight - weight // 2) <= most:
        return _from_halves(code, weight, most)
    return None


def _from_span(code: Code, weight: int) -> Words:
    span, weights = _span(code)
    bits = np.unpackbits(span[weights == weight], axis=1)
    return np.nonzero(bits)[1].astype(np.int16).reshape(-1, weight)


@lru_cache(maxsize=1)
def _span(code: Code) -> tuple[NDArray[np.uint8], Ints]:
    span = np.zeros((1, (code.n + 7) // 8), np.uint8)
    for row in np.packbits(code.g, axis=1):
        span = np.concatenate([span, span ^ row])
    return span, np.bitwise_count(span).sum(axis=1, dtype=np.int64)


def _from_halves(code: Code, weight: int, most: int) -> Words | None:
    """A codeword's first half of ones has the syndrome of its second half, and lies before it."""
    columns = np.array(gf2.to_ints(code.h.T), np.uint64)
    firsts = _subsets(code.n, weight // 2)
    seconds = _subsets(code.n, weight - weight // 2)
    syndromes = [np.bitwise_xor.reduce(columns[half], axis=1) for half in (firsts, seconds)]
    groups = np.unique(np.concatenate(syndromes), return_inverse=True)[1] * code.n
    first_groups, second_groups = np.split(groups, [len(firsts)])
    # In order of syndrome and then of first position, a first half's partners stand together.
    keys = second_groups + seconds[:, 0]
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], first_groups + firsts.max(axis=1, initial=-1) + 1)
    counts = np.searchsorted(keys[order], first_groups + code.n) - starts
    if counts.sum() > most:
        return None
    return np.hstack([firsts.repeat(counts, axis=0), seconds[order[_ranges(starts, counts)]]])


def _subsets(n: int, size: int) -> Words:
    subsets = np.empty((1, 0), np.int16)
    for _ in range(size):
        starts = subsets.max(axis=1, initial=-1).astype(np.int64) + 1
        added = _ranges(starts, n - starts).astype(np.int16)
        subsets = np.column_stack([subsets.repeat(n - starts, axis=0), added])
    return subsets


def _ranges(starts: Ints, counts: Ints) -> Ints:
    """Return so many numbers from each start, end to end."""
    return np.arange(counts.sum()) + (starts - (counts.cumsum() - counts)).repeat(counts)

"""How much a stretch of values looks like a frame of the code, found without decoding it.

The evidence is a log-likelihood ratio, in nats: that each row and column is a codeword, against
that it is random bits. It is SOGRAND's sum over the likeliest noise patterns, with the patterns not
tried spread evenly over the syndromes. It depends on neither the decoder nor the values' scale.
"""

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.code import Code
from sogrand_model.structure import Structure
from sogrand_model.types import Floats, Ints

WEAKEST = 5  # every pattern of a word's least reliable bits is tried, with any one bit more
MAX_CHECKS = 18  # of a component, so that a table can hold its syndromes
SUREST = 12.0  # no LLR counts for more
BLOCK = 256  # the fewest values that are given one scale
# A channel's headroom is how far its capacity lies from the code's rate towards 1. These codes
# begin to work at the first. Too little only weakens the evidence, but too much can reverse it.
HEADROOMS = (0.15, 0.45, 0.75)
PART = 2**17  # LLRs that are weighed at once
PUNCTURED = -1
KNOWN = -2


class Checks(NamedTuple):
    """A component's checks, as tables."""

    bits: int  # of a syndrome
    columns: NDArray[np.int32]  # the syndrome of each position
    # The position that has each syndrome: n for no flip, and n + 1 where none has it.
    positions: NDArray[np.int16]


class Words(NamedTuple):
    """Words of a frame that lie alike among the bits sent."""

    checks: Checks
    places: Ints  # of a word's bits, after its first; or PUNCTURED or KNOWN
    firsts: list[int]


class Evidence:
    """The evidence for a frame at any place in a run of LLRs. Beyond its ends lie erasures.

    The LLRs are scaled as if their channel had this `headroom`.
    """

    def __init__(self, structure: Structure, llr: NDArray[Any], headroom: float) -> None:
        self.size = len(structure.sent)
        self._words = _words_of(structure)
        entropy = (1 - structure.k / self.size) * (1 - headroom)
        self._llr = np.pad(_scaled(llr, self.size, entropy), self.size)

    def at(self, starts: Ints) -> Floats:
        """For frames that start at these places, in an array of any shape."""
        inside = np.clip(starts, -self.size, len(self._llr) - 2 * self.size) + self.size
        low = inside.min()
        inside -= low
        llr = self._llr[low : low + inside.max() + self.size]
        total = np.zeros(starts.shape)
        for words in self._words:
            # Frames a row apart have most of their rows in common, and each is weighed once.
            needed = np.zeros(len(llr), np.bool_)
            for first in words.firsts:
                needed[inside + first] = True
            weights = np.zeros(len(llr))
            places = np.flatnonzero(needed)
            for part in np.array_split(places, 1 + len(places) * len(words.places) // PART):
                weights[part] = _weigh(words, llr, part)
            for first in words.firsts:
                total += weights[inside + first]
        return total


def headroom_of(structure: Structure, llr: NDArray[Any]) -> float:
    """The headroom that these LLRs claim, if their scale is right."""
    return float(1 - _entropy(np.abs(llr)) / (1 - structure.k / len(structure.sent)))


def cost_of_a_search(structure: Structure) -> int:
    """About how many LLRs are weighed to try every start within one frame."""
    size = len(structure.sent)
    return sum((size + np.ptp(x.firsts)) * len(x.places) for x in _words_of(structure))


def _weigh(words: Words, run: NDArray[np.float32], firsts: Ints) -> Floats:
    """The evidence that the words which start at `firsts` are codewords."""
    llr = run[firsts[:, None] + np.maximum(words.places, 0)]
    llr[:, words.places == PUNCTURED] = 0
    llr[:, words.places == KNOWN] = SUREST
    bits, columns, positions = words.checks
    n = len(columns)
    sizes = np.abs(llr)
    odds = np.exp(-sizes)  # that a bit is wrong
    log_right = -np.log1p(odds).sum(axis=1, dtype=np.float64)  # that none is

    syndromes = np.bitwise_xor.reduce((llr < 0) * columns, axis=1)[:, None]
    patterns = np.ones((len(llr), 1), np.float32)
    last_flip = np.zeros((len(llr), n + 2), np.float32)
    last_flip[:, :n] = odds * (positions[columns] == np.arange(n))
    last_flip[:, n] = 1
    each = np.arange(len(llr))[:, None]
    weakest = np.argpartition(sizes, min(WEAKEST, n) - 1, axis=1)[:, :WEAKEST]
    for bit in weakest.T[:, :, None]:
        syndromes = np.hstack([syndromes, syndromes ^ columns[bit]])
        patterns = np.hstack([patterns, patterns * odds[each, bit]])
    last_flip[each, weakest] = 0
    found = np.einsum("ij,ij->i", patterns, last_flip[each, positions[syndromes]])
    tried = patterns.sum(axis=1) * last_flip.sum(axis=1)
    right = np.exp(log_right)
    codeword = np.log(2**bits * found * right + np.maximum(1 - tried * right, 1e-3))

    # Equal bits are a codeword wherever they are cut, so both sides allow for them.
    flips = (sizes.sum(axis=1) - np.abs(llr.sum(axis=1))) / 2
    constant = np.log(2) * np.sum(words.places != KNOWN) + log_right - flips
    return np.logaddexp(codeword, constant) - np.logaddexp(0, constant)


def _scaled(llr: NDArray[Any], size: int, entropy: float) -> NDArray[np.float32]:
    """With this `entropy` for a bit, in each block of about a frame, as the level may change."""
    length = min(max(size, BLOCK), len(llr))
    run = np.clip(np.nan_to_num(llr.astype(np.float64)), -1e100, 1e100)
    firsts = np.minimum(np.arange(0, len(run), length), len(run) - length)
    blocks = np.sort(np.abs(run[firsts[:, None] + np.arange(length)]), axis=1)
    zeros = np.count_nonzero(blocks == 0, axis=1)[:, None]  # erasures have no scale
    ranks = zeros + (length - zeros) * np.arange(0.5, 32) / 32
    sizes = np.take_along_axis(blocks, np.minimum(ranks.astype(int), length - 1), axis=1)
    middle = np.where(sizes[:, 16] > 0, sizes[:, 16], 1)
    sizes /= middle[:, None]
    # Bisect for the logarithm of the median LLR.
    median = np.full(len(firsts), 1.0)
    for step in 2.0 ** -np.arange(-1, 5):
        median += np.where(_entropy(sizes * np.exp(median)[:, None]) > entropy, step, -step)
    scales = np.repeat(np.exp(median) / np.maximum(middle, 1e-100), length)[: len(run)]
    return np.clip(run * scales, -SUREST, SUREST).astype(np.float32)


def _entropy(sizes: Floats) -> Floats:
    """Of a bit, given LLRs of these sizes: the mean along the last axis, in bits."""
    sizes = np.minimum(sizes, SUREST)
    return np.mean(np.log1p(np.exp(-sizes)) + sizes / (1 + np.exp(sizes)), axis=-1) / np.log(2)


@lru_cache(maxsize=8)
def _words_of(structure: Structure) -> list[Words]:
    place = np.full(structure.n, PUNCTURED)
    place[structure.sent] = np.arange(len(structure.sent))
    place[structure.known] = KNOWN
    groups = []
    for layer in structure.layers:
        firsts = defaultdict(list)
        for word in place[layer.checks]:
            if (word >= 0).any():
                first = int(word[word >= 0].min())
                firsts[tuple(np.where(word >= 0, word - first, word))].append(first)
        checks = _checks_of(layer.code)
        groups += [Words(checks, np.array(places), each) for places, each in firsts.items()]
    return groups


def _checks_of(code: Code) -> Checks:
    h = code.h[:MAX_CHECKS]
    columns = (h.T @ 2 ** np.arange(len(h))).astype(np.int32)
    positions = np.full(2 ** len(h), code.n + 1, np.int16)
    positions[columns] = np.arange(code.n)
    positions[0] = code.n
    return Checks(len(h), columns, positions)

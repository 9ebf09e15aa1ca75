"""How much some LLRs look like codewords, found without decoding them.

A word's evidence is a log-likelihood ratio, in nats: that it is a codeword, against that it is
random bits. It is SOGRAND's sum over the likeliest noise patterns, with the patterns not tried
spread evenly over the syndromes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Floats, Ints

from .jit import kernel, rare

WEAKEST = 5  # every pattern of a word's least reliable bits is tried, with any one bit more
MAX_CHECKS = 18  # of a component, so that a table can hold its syndromes
SUREST = 12.0  # no LLR counts for more
PUNCTURED = -1
KNOWN = -2
Singles = NDArray[np.float32]


class Words(NamedTuple):
    """The words of one layer of a frame, and their component's checks."""

    firsts: Ints  # the place of each word's first bit, among the bits sent
    shapes: Ints  # each word's row of `places`
    places: Ints  # of a word's bits, after its first; or PUNCTURED or KNOWN
    columns: Ints  # the syndrome of each position
    positions: Ints  # the position that has each syndrome: n for no flip, and n + 1 for none

    @classmethod
    def of(cls, structure: Structure, layer: int) -> "Words":
        place = np.full(structure.n, PUNCTURED)
        place[structure.sent] = np.arange(len(structure.sent))
        place[structure.known] = KNOWN
        words = place[structure.layers[layer].checks]
        words = words[(words >= 0).any(axis=1)]
        firsts = np.where(words >= 0, words, structure.n).min(axis=1)
        after = np.where(words >= 0, words - firsts[:, None], words)
        places, shapes = np.unique(after, axis=0, return_inverse=True)
        h = structure.layers[layer].code.h[:MAX_CHECKS]
        n = h.shape[1]
        columns = h.T @ 2 ** np.arange(len(h))
        positions = np.full(2 ** len(h), n + 1)
        positions[columns] = np.arange(n)
        positions[0] = n
        return cls(firsts, shapes.ravel(), np.ascontiguousarray(places), columns, positions)

    def evidence(self, llr: Singles, odds: Singles, starts: Ints) -> Floats:
        """[2, starts], summed over the words of a frame at each. `odds` is exp(−|llr|).

        A word of equal bits is a codeword wherever it is cut. It counts in the first row alone.
        """
        total = np.zeros((2, len(starts)))
        held = np.full((starts.max() - starts.min() + self.firsts.max() + 1, 3), -1, np.float32)
        scratch = np.empty(len(self.columns) + 2), np.empty(2**WEAKEST), np.empty(2**WEAKEST, int)
        _sum(self, llr, odds, starts, starts.min(), held, scratch, total)
        return total


Scratch = tuple[Floats, Floats, Ints]


@kernel
def _sum(
    words: Words,
    llr: Singles,
    odds: Singles,
    starts: Ints,
    lowest: int,
    held: Singles,
    scratch: Scratch,
    total: Floats,
) -> None:
    for i in range(len(starts)):
        for word in range(len(words.firsts)):
            first, shape = starts[i] + words.firsts[word], words.shapes[word]
            # Frames a row apart have most of their rows in common, and each is weighed once.
            at = first - lowest
            if held[at, 2] != shape:
                held[at, 0], held[at, 1] = _weigh(words, shape, llr, odds, first, scratch)
                held[at, 2] = shape
            total[0, i] += held[at, 0]
            total[1, i] += held[at, 1]


@rare
def _weigh(
    words: Words, shape: int, llr: Singles, odds: Singles, first: int, scratch: Scratch
) -> tuple[float, float]:
    last_flip, patterns, syndromes = scratch  # the first two hold odds against no flip
    n = len(words.columns)
    syndrome = unknown = 0
    every = 1.0  # the sum over all patterns
    ones = zeros = 0.0  # the costs of flipping them
    for i in range(n):
        place = words.places[shape, i]
        if place >= 0:
            x, last_flip[i] = llr[first + place], odds[first + place]
        else:
            x, last_flip[i] = (SUREST, math.exp(-SUREST)) if place == KNOWN else (0.0, 1.0)
        syndrome ^= words.columns[i] * (x < 0)
        unknown += place != KNOWN
        every *= 1 + last_flip[i]
        ones += max(-x, 0)
        zeros += max(x, 0)
    last_flip[n], last_flip[n + 1] = 1, 0
    patterns[0], syndromes[0] = 1, syndrome
    count, tried = 1, 1.0
    for _ in range(min(WEAKEST, n)):
        weakest, most = 0, 0.0
        for i in range(n):
            weakest = i if last_flip[i] > most else weakest
            most = max(most, last_flip[i])
        for i in range(count):
            patterns[count + i] = patterns[i] * most
            syndromes[count + i] = syndromes[i] ^ words.columns[weakest]
        count, tried, last_flip[weakest] = 2 * count, tried * (1 + most), 0
    found, lasts = 0.0, 1.0
    for i in range(count):
        found += patterns[i] * last_flip[words.positions[syndromes[i]]]
    for i in range(n):
        lasts += last_flip[i] * (words.positions[words.columns[i]] == i)
    ratio = len(words.positions) * found / every + max(1 - tried * lasts / every, 1e-3)
    constant = math.exp(min(unknown * math.log(2) - min(ones, zeros) - math.log(every), 100))
    return math.log(ratio), math.log((ratio + constant) / (1 + constant))

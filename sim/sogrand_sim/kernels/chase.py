"""The compiled twin of the model's `chase`, for a batch of words."""

import math
from typing import NamedTuple

import numpy as np

from sogrand_model.chase import TINY, UNCORRECTABLE, HardDecoder, Tuning
from sogrand_model.soft_output import NEARLY_CERTAIN
from sogrand_model.types import Floats, Ints

from .jit import inner, kernel


class Found(NamedTuple):
    """A word's codewords, each as the positions where it differs from the hard decision."""

    flips: Ints  # [codeword, flip]
    weights: Ints
    costs: Floats


@kernel
def chase_words(
    hard: HardDecoder, test_bits: int, tuning: Tuning, alpha: float, llr: Floats, app: Floats,
    apriori: Floats,
) -> None:  # fmt: skip
    patterns, n = 1 << test_bits, llr.shape[1]
    flips = np.empty((patterns, test_bits + hard.t + 1), np.int64)
    found = Found(flips, np.empty(patterns, np.int64), np.empty(patterns))
    tested, syndromes = np.empty(test_bits, np.int64), np.empty(patterns, np.int64)
    sizes, rivals = np.empty(n), np.empty(n)
    for word in range(len(llr)):
        x = llr[word]
        syndrome = parity = 0
        for i in range(n):
            sizes[i] = abs(x[i])
            syndrome ^= hard.columns[i] * (x[i] < 0)
            parity ^= x[i] < 0
        _least_reliable(sizes, hard.length, tested)
        syndromes[0] = syndrome
        count = _try_patterns(hard, tested, syndromes, parity, sizes, found)
        if not count:
            for i in range(n):
                app[word, i], apriori[word, i] = x[i], 0
            continue

        best = _competitors(found, count, rivals)
        cost = found.costs[best]
        beta = max(tuning.beta_per_size * sizes[tested[-1]] - tuning.beta_per_cost * cost, 0)
        for i in range(n):
            sign = -1.0 if x[i] < 0 else 1.0
            soft, extrinsic = _soft(sizes[i], rivals[i] - cost, beta)
            app[word, i], apriori[word, i] = sign * soft, alpha * sign * extrinsic
        for i in flips[best, : found.weights[best]]:
            sign = 1.0 if x[i] < 0 else -1.0
            soft, extrinsic = _soft(-sizes[i], rivals[i] - cost, beta)
            app[word, i], apriori[word, i] = sign * soft, alpha * sign * extrinsic


@inner
def _soft(given: float, gap: float, beta: float) -> tuple[float, float]:
    """Return a bit's APP and extrinsic. They and its input are signed toward the best codeword."""
    contested = gap < math.inf
    return max(gap if contested else given + beta, TINY), gap - given if contested else beta


@inner
def _least_reliable(sizes: Floats, length: int, tested: Ints) -> None:
    last, worst = len(tested) - 1, math.inf
    for i in range(length):
        if sizes[i] < worst:
            place = min(i, last)
            while place and sizes[tested[place - 1]] > sizes[i]:
                tested[place] = tested[place - 1]
                place -= 1
            tested[place] = i
            if i >= last:
                worst = sizes[tested[last]]


@inner
def _try_patterns(
    hard: HardDecoder, tested: Ints, syndromes: Ints, parity: int, sizes: Floats, found: Found
) -> int:
    """Fill `found`, and return how many it has. `syndromes` starts with the word's own."""
    for j, position in enumerate(tested):
        for pattern in range(1 << j):
            syndromes[1 << j | pattern] = syndromes[pattern] ^ hard.columns[position]
    count = 0
    for pattern, syndrome in enumerate(syndromes):
        weight = 0
        while syndrome:
            position = hard.table[syndrome]
            if position == UNCORRECTABLE or _holds(tested, len(tested), position):
                break
            found.flips[count, weight] = position
            weight += 1
            syndrome ^= hard.columns[position]
        if syndrome:
            continue
        for j, position in enumerate(tested):
            found.flips[count, weight] = position
            weight += pattern >> j & 1
        if hard.length < len(sizes):
            found.flips[count, weight] = hard.length
            weight += (weight ^ parity) & 1
        cost = 0.0
        for flip in range(weight):
            cost += sizes[found.flips[count, flip]]
        found.weights[count], found.costs[count] = weight, cost
        count += cost < NEARLY_CERTAIN
    return count


@inner
def _competitors(found: Found, count: int, rivals: Floats) -> int:
    """Return the best codeword's place, and write the cost of each bit's competitor."""
    for i in range(len(rivals)):
        rivals[i] = math.inf
    best = 0
    for each in range(count):
        cost = found.costs[each]
        best = each if cost < found.costs[best] else best
        for flip in range(found.weights[each]):
            i = found.flips[each, flip]
            rivals[i] = min(rivals[i], cost)
    for flip in range(found.weights[best]):
        i = found.flips[best, flip]
        rivals[i] = math.inf
        for each in range(count):
            cost = found.costs[each]
            if cost < rivals[i] and not _holds(found.flips[each], found.weights[each], i):
                rivals[i] = cost
    return best


@inner
def _holds(positions: Ints, count: int, position: int) -> bool:
    held = False
    for i in range(count):
        held |= positions[i] == position
    return held

"""How much a stretch of values looks like a frame of the code, whatever their scale.

The evidence is in nats: that each row and column is a codeword, against that it is random bits.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Floats, Ints
from sogrand_sim.kernels.evidence import SUREST, Words

BLOCK = 256  # the fewest values that are given one scale
# A channel's headroom is how far its capacity lies from the code's rate towards 1. These codes
# begin to work at the first. Too little only weakens the evidence, but too much can reverse it.
HEADROOMS = (0.15, 0.45, 0.75)
# Chance gives x nats less than once in e^x.
SIGNAL = 12.0  # that there are frames at all, beyond what trying so many starts would give


class Evidence:
    """The evidence for a frame at any place in a run of LLRs. Beyond its ends lie erasures.

    The LLRs are scaled as if their channel had each of the `headrooms`.
    """

    def __init__(
        self, structure: Structure, llr: NDArray[Any], headrooms: tuple[float, ...] = HEADROOMS
    ) -> None:
        self.size = size = len(structure.sent)
        self._words = words_of(structure)
        entropies = (1 - structure.k / size) * (1 - np.array(headrooms))
        self._llr = np.zeros((len(headrooms), len(llr) + 2 * size), np.float32)
        self._llr[:, size:-size] = _scaled(llr, size, entropies)
        self._odds = np.exp(-np.abs(self._llr))

    def at(self, starts: Ints) -> tuple[Floats, Floats]:
        """[layers, headrooms, ...] for frames that start at these places.

        The second leaves out words of equal bits, which are codewords wherever they are cut.
        """
        inside = np.clip(starts.ravel() + self.size, 0, self._llr.shape[1] - self.size)
        runs = list(zip(self._llr, self._odds, strict=True))
        found = [[words.evidence(*run, inside) for run in runs] for words in self._words]
        both = np.reshape(found, (len(found), len(runs), 2, *starts.shape))
        return both[:, :, 0], both[:, :, 1]


@lru_cache(maxsize=8)
def words_of(structure: Structure) -> list[Words]:
    return [Words.of(structure, layer) for layer in range(len(structure.layers))]


def are_strong(structure: Structure, llr: NDArray[Any]) -> bool:
    """Whether these LLRs, if their scale is right, come of a channel on which the code works."""
    checks = 1 - structure.k / len(structure.sent)
    return bool(_entropy(np.abs(llr)) < checks * (1 - HEADROOMS[0]))


def _scaled(llr: NDArray[Any], size: int, entropies: Floats) -> Floats:
    """With each entropy for a bit, in each block of about a frame, as the level may change."""
    length = min(max(size, BLOCK), len(llr))
    run = np.nan_to_num(llr.astype(np.float64)).clip(-1e100, 1e100)
    whole = len(run) - len(run) % length
    blocks = np.r_[run[:whole], run[-length:]].reshape(-1, length)
    blocks = np.sort(np.abs(blocks), axis=1)
    zeros = np.count_nonzero(blocks == 0, axis=1)[:, None]  # erasures have no scale
    ranks = zeros + (length - zeros) * np.arange(0.5, 32) / 32
    sizes = np.take_along_axis(blocks, np.minimum(ranks.astype(int), length - 1), axis=1)
    middle = np.maximum(sizes[:, 16], 1e-100)
    sizes = np.minimum(sizes / middle[:, None], 1e9).astype(np.float32)
    # Bisect for the logarithm of the median LLR.
    median = np.ones((len(entropies), len(blocks)), np.float32)
    for step in 2.0 ** -np.arange(-1, 5):
        is_low = _entropy(sizes * np.exp(median)[..., None]) > entropies[:, None]
        median += np.where(is_low, step, -step)
    scaled = np.repeat(np.exp(median) / middle, length, axis=1)[:, : len(run)]
    scaled *= run
    return scaled.clip(-SUREST, SUREST, out=scaled)


def _entropy(sizes: NDArray[Any]) -> Floats:
    """Of a bit, given LLRs of these sizes: the mean along the last axis, in bits."""
    sizes = np.minimum(sizes, SUREST)
    odds = np.exp(-sizes)
    return np.mean(np.log1p(odds) + sizes * odds / (1 + odds), axis=-1) / np.log(2)

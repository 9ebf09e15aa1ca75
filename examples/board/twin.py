"""The board's payloads and noise in Python, bit for bit, and the numbers that set them up."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .design import BEAT, GENERATORS, LLR_BITS, STATE_WORDS

Words = NDArray[np.uint32]
LEVELS = 2**LLR_BITS


def thresholds(ebn0_db: float, rate: float, step: float) -> Words:
    """Return the chance, in units of 2^-32, that a 0's LLR is under each level but the lowest."""
    mean = 4 * rate * 10 ** (ebn0_db / 10)
    edges = step * np.arange(1 - LEVELS // 2, LEVELS // 2)
    chances = ndtr((edges - mean) / math.sqrt(2 * mean))
    return np.minimum(np.round(chances * 2**32), 2**32 - 1).astype(np.uint32)


def as_tree(ascending: Words) -> dict[int, int]:
    """Number them as the nodes of a binary search: the root is 1, and 2i and 2i + 1 follow i."""
    nodes: dict[int, int] = {}
    for level in range(LLR_BITS):
        stride = LEVELS >> level
        nodes |= dict(enumerate(ascending[stride // 2 - 1 :: stride].tolist(), 2**level))
    return nodes


def seeds(seed: int, ebn0_db: float, first_frame: int) -> Words:
    """Return each generator's state, for the batch of frames that starts here."""
    sequence = np.random.SeedSequence([seed, round(ebn0_db * 1e6) % 2**32, first_frame])
    state = sequence.generate_state(GENERATORS * STATE_WORDS, np.uint32)
    return np.asarray(state, np.uint32).reshape(GENERATORS, STATE_WORDS)


def random_words(states: Words, count: int) -> Words:
    """Return [count, generators] words, from [generators, 4] states."""

    def rotated(word: Any, bits: int) -> Any:
        return word << bits | word >> 32 - bits

    a, b, c, d = states.T
    words = np.empty((count, len(states)), np.uint32)
    for i in range(count):
        words[i] = rotated(a + d, 7) + a
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ b << 9, rotated(d ^ b, 11)
    return words


def payloads(states: Words, k: int, frames: int) -> NDArray[np.uint8]:
    words = random_words(states[-1:], frames * math.ceil(k / 32)).astype("<u4")
    return np.unpackbits(words.view(np.uint8).reshape(frames, -1), axis=1, bitorder="little")[:, :k]


def levels_of(words: Words, ascending: Words) -> NDArray[np.int64]:
    return np.searchsorted(ascending, words, side="right") - LEVELS // 2


def noise(states: Words, ascending: Words, count: int) -> NDArray[np.int64]:
    """Return so many quantised LLRs, as for bits that were all 0."""
    return levels_of(random_words(states[:BEAT], count // BEAT).ravel(), ascending)


def received(states: Words, ascending: Words, sent: NDArray[np.uint8]) -> NDArray[np.int64]:
    as_zeros = noise(states, ascending, sent.size).reshape(sent.shape)
    return np.where(sent, ~as_zeros, as_zeros)

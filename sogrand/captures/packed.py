"""Flags for each bit of many frames, 64 to a word, so that counting them costs next to nothing."""

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Flags, Ints

Packed = NDArray[np.uint64]  # [frames, words]


def packed(flags: Flags) -> Packed:
    """From [frames, bits]. Zeros fill each frame's last word."""
    frames, size = flags.shape
    # Short frames are packed far faster as one run.
    octets = np.packbits(flags, axis=1 if size % 8 else None).reshape(frames, -1)
    if octets.shape[1] % 8 == 0:
        return np.ascontiguousarray(octets).view(np.uint64)
    words = np.zeros((frames, -(-size // 64)), np.uint64)
    words.view(np.uint8)[:, : octets.shape[1]] = octets
    return words


def count(words: Packed) -> Ints:
    """The true flags of each frame."""
    return np.einsum("ij->i", np.bitwise_count(words), dtype=np.int64)


def picked(words: Packed, frames: Ints, places: Ints) -> Flags:
    """The flags at these places of these frames."""
    return np.unpackbits(words[frames].view(np.uint8), axis=1)[:, places].view(np.bool_)


def count_level_bytes(words: Packed, size: int) -> Ints:
    """For each frame of `size` flags, the bytes whose flags are all alike."""
    full = packed(np.ones((1, size), np.bool_)).view(np.uint8)
    octets = words.view(np.uint8)
    level = (octets == 0) | (octets == full)
    return count(level.view(np.uint64)) - np.count_nonzero(full == 0)

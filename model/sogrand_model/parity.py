"""The hardware's decoder for a code of one parity check, which needs no search.

The likeliest way to change a bit and keep the check is to change the weakest other bit too. Its
magnitude is the extrinsic: the rule called min-sum.
"""

import numpy as np

from .types import Ints


def extrinsic(magnitudes: Ints, order: list[int], odd: bool) -> Ints:
    """In favour of each hard decision, rounded down. `order` starts with ranks 1 and 2."""
    other = np.full_like(magnitudes, magnitudes[order[0]])
    other[order[0]] = magnitudes[order[1]]
    return ~other if odd else other


def confidence(magnitudes: Ints, order: list[int], odd: bool) -> int:
    """How much more the second likeliest codeword costs than the likeliest."""
    first, second = (int(magnitudes[i]) for i in order[:2])
    return second - first if odd else second + first + 1

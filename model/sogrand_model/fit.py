"""The test of fit: is a decided codeword likelier to have been sent than random bits are?

Passing every check does not show that, since a decoder finds some codeword near any input.
"""

import math

import numpy as np

from .soft_output import CERTAIN
from .structure import Structure
from .types import Bits, Floats

# The rule may cost 0.5% of the right frames at a BLER of 0.1. A short message is often decoded from
# LLRs that barely hold it, so it gets a margin, and with very few checks the fit decides nothing.
FEWEST_CHECKS = 50
SHORT_MESSAGE = 100  # bits
MARGIN = 2.0


def fit(llr: Floats, bits: Bits, k: int) -> float:
    """The log of the odds that these `bits`, which carry `k`, were sent, against random bits.

    With x for the LLRs, signed toward the bits, and σ for the logistic function, it is the largest
    value of Σ log(2 σ(s x)) − k log 2 over scales s > 0. So the LLRs' own scale does not matter.
    """
    x = np.clip(np.where(bits, -llr, llr).astype(np.float64), -CERTAIN, CERTAIN)
    # The sum is concave in s, so bisect on the sign of its slope, Σ x σ(−s x).
    low, high = -100.0, 100.0  # log s
    for _ in range(50):
        middle = (low + high) / 2
        slope = np.sum(x * np.exp(-np.logaddexp(0, math.exp(middle) * x)))
        low, high = (middle, high) if slope >= 0 else (low, middle)
    return float((len(x) - k) * math.log(2) - np.logaddexp(0, -math.exp(low) * x).sum())


def least_fit(structure: Structure) -> float:
    """A frame of this code is believed only if its fit is above this."""
    if not structure.iterative or len(structure.sent) - structure.k < FEWEST_CHECKS:
        return -math.inf
    return -MARGIN if structure.k < SHORT_MESSAGE else 0.0

"""Find the errors that a maximum-likelihood decoder would make too."""

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags

from ..channels.link import fast_encoder


def are_ml_errors(
    structure: Structure, decided: Bits, sent: Bits, llr: NDArray[np.float32]
) -> Flags:
    """Say for each of the [frames, n] whether it was decoded to a likelier codeword than was sent.

    Then the word sent is not the likeliest, so the rate of these is a lower bound on the BLER of
    any decoder of these LLRs. A tie, as when only punctured bits differ, is not counted: another
    decoder may break it the right way.
    """
    flips = sent.view(np.int8) - decided.view(np.int8)  # a positive LLR favours 0
    found = np.einsum("fn,fn->f", flips, llr, dtype=np.float64) > 0
    if found.any():
        # Passing the checks is not enough: the bits that carry no message must also be zero.
        words = decided[found]
        found[found] = (fast_encoder(structure)(structure.message(words)) == words).all(axis=1)
    return found

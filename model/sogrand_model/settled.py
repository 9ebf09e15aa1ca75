"""Skipping settled words, which is ours and not the paper's.

After the first pass, most words already pass their checks. Such a word is *settled*, and its pass
leaves it out. Its bits keep their decisions and their APP LLRs, and each gives the crossing word a
fixed a priori LLR of X. Leaving their old a priori terms would not do: the crossing word wrote
those itself, and would hear its own echo.

A wrong grid passes every check too, and shows only by its small APP LLRs. So from the second look's
half-iteration H on, a word that has a bit under θ / 2 is not settled.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .constructions import Layer
from .types import Bits, Flags


def settled_words(layer: Layer, bits: Bits, in_doubt: Flags) -> Flags:
    """Return which of the layer's words pass their checks, and have no bit that is `in_doubt`."""
    fails = (bits[layer.checks] @ layer.code.h.T % 2).any(axis=1)
    return np.asarray(~fails & ~in_doubt[layer.checks].any(axis=1))


def settled_apriori(bits: Bits, x: int) -> NDArray[Any]:
    return np.where(bits, -x, x)

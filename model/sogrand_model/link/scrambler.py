"""A scrambler adds a fixed sequence to each frame, so that any payload looks random on the air.

Both are from CCSDS 131.0-B, "TM Synchronization and Channel Coding".
"""

import operator
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ..types import Bits


class Scrambler(NamedTuple):
    seed: str  # the first bits of the sequence s
    taps: tuple[int, ...]  # s[n + len(seed)] is the sum of s[n + tap]

    def extended(self, start: list[Any], length: int) -> list[Any]:
        """Carry the sequence on from these terms, which may be anything that has an XOR."""
        terms = list(start)
        for n in range(length - len(start)):
            terms.append(reduce(operator.xor, (terms[n + tap] for tap in self.taps)))
        return terms[:length]


SCRAMBLERS = {
    "ccsds-8": Scrambler("11111111", (0, 3, 5, 7)),
    "ccsds-17": Scrambler("00011100011100011", (0, 14)),
}


@cache
def sequence(name: str | None, length: int) -> Bits:
    """Return a scrambler's first bits, or zeros where there is none."""
    if name is None:
        return np.zeros(length, np.uint8)
    scrambler = SCRAMBLERS[name]
    return np.array(scrambler.extended(list(map(int, scrambler.seed)), length), np.uint8)

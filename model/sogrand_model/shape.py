"""What the defaults may know of a code."""

import math
from typing import NamedTuple

from .code import Code

SHORT = 24  # a code under this length corrects too little to take any short cut
LONG = 48


class Shape(NamedTuple):
    """A shape is a code's length, its number of checks, and whether its words have even weight."""

    n: int
    r: int  # n - k
    even: bool

    @classmethod
    def of(cls, code: Code) -> "Shape":
        return cls(code.n, code.r, code.even)

    @property
    def syndromes(self) -> int:
        """The number that a pattern of the right parity can have."""
        return 1 << self.r - self.even

    def steps_needed(self, flips: int) -> int:
        """A step finds a codeword as often as a syndrome is that of some last flips."""
        words = 16 if flips == 1 else 4.1 * math.sqrt(self.n)
        steps = math.ceil(min(self.syndromes, 2**32) * words / math.comb(self.n, flips))
        return min(max(16, steps), 2**16)

    @property
    def parity(self) -> bool:
        return self.syndromes == 1

    @property
    def short(self) -> bool:
        return self.n < SHORT

    @property
    def long(self) -> bool:
        return self.n >= LONG

    @property
    def dense(self) -> bool:
        """Whether the code is even, and half its syndromes or more are columns of H."""
        return self.even and self.syndromes <= 2 * self.n

    @property
    def sparse(self) -> bool:
        """Whether few syndromes are columns of H. The codewords found then lie far from the input,
        their soft output overstates, and a lower α decodes better."""
        return self.syndromes >= 8 * self.n

    @property
    def near_one(self) -> bool:
        """Whether the rate is so high that the code works where LLRs are large. Its errors are then
        other codewords, which a decoder that is too quick to believe itself runs into."""
        return 8 * self.r < self.n

"""The hardware's default settings, which follow from a code's shape. docs/formats.md lists them."""

import math
from typing import NamedTuple

from .code import Code
from .errors import check_int
from .search import Search
from .settings import SOGRAND, Settings, given_or

SHORT = 24  # a code under this length corrects too little to take any short cut
PARITY_ALPHA = 3 / 4  # for `float` too: the paper has no parity code, and its 1/2 costs 0.3 dB
# Where one layer has a parity code and the other has not. The strong code is to be believed, and
# the parity code's min-sum overstates.
MIXED_PARITY_ALPHA, MIXED_OTHER_ALPHA = 1 / 2, 7 / 8


class Shape(NamedTuple):
    n: int
    r: int  # n - k
    even: bool

    @classmethod
    def of(cls, code: Code) -> "Shape":
        return cls(code.n, code.r, code.even)

    @property
    def syndromes(self) -> int:
        """That a pattern of the right parity can have."""
        return 1 << self.r - self.even

    @property
    def parity(self) -> bool:
        return self.syndromes == 1

    @property
    def sparse(self) -> bool:
        """Whether few syndromes are columns of H. The codewords found then lie far from the input,
        their soft output overstates, and a lower α decodes better."""
        return self.syndromes >= 8 * self.n

    def search(self, flips: int, settings: Settings, max_ranks: int) -> Search:
        n, even = self.n, self.even
        # A step finds a codeword as often as a syndrome is that of some last flips.
        words = 16 if flips == 1 else 4.1 * math.sqrt(n)
        usual = math.ceil(min(self.syndromes, 2**32) * words / math.comb(n, flips))
        steps = given_or(settings.steps, min(max(16, usual), 2**16))
        ranks = min(max(round(1.3 * math.log2(steps)) + even, 6), round(0.75 * n))
        if settings.steps is not None:
            ranks = max(ranks, (steps - 1).bit_length() + even)
        limit = min(n, max_ranks)
        ranks = given_or(settings.ranks, min(ranks, limit))
        check_int(f"ranks, for n = {n},", ranks, 2, limit)
        return Search(min(steps, 2 ** (ranks - even)), ranks, flips)

    def list_size(self, rule: str) -> int:
        """The codewords of a dense, even code lie close together, so fewer tell as much. True sums
        need fewer still, since what falls off the list is counted."""
        dense = self.even and self.syndromes <= 2 * self.n
        if rule == SOGRAND:
            return 3 if dense and self.n >= SHORT and not self.near_one else 4
        return 4 if dense else 6

    @property
    def near_one(self) -> bool:
        """Whether the rate is so high that the code works where LLRs are large. Its errors are then
        other codewords, which a decoder that is too quick to believe itself runs into."""
        return 8 * self.r < self.n

    def offset(self, rule: str, search: Search) -> float:
        if rule == SOGRAND:
            return 0.25 if self.near_one else 0.5
        # The missed mass is guessed from rank K, whose magnitude is smaller in a longer word.
        margin = 0.5 if search.flips == 2 else 1 if self.sparse else 0.25
        return math.log(self.n / search.ranks) + margin

    def alpha(self, rule: str, search: Search, kind: str, mixed: bool) -> float:
        if mixed:
            return MIXED_PARITY_ALPHA if self.parity else MIXED_OTHER_ALPHA
        if self.parity:
            return PARITY_ALPHA
        if rule != SOGRAND:
            return 7 / 16 if self.sparse and search.flips == 1 else 1 / 2
        if kind == "gldpc":
            return 5 / 8
        return 1 / 2 if search.flips == 2 or 5 * self.r < self.n else 9 / 16

    def boost(self, rule: str, search: Search) -> float:
        """It saves time. But it leads frames into other codewords where those lie close: in a code
        that is short, of very high rate, or neither even nor of the distance for two flips."""
        if rule != SOGRAND or self.n < SHORT or self.near_one:
            return 0
        return 1 / 8 if search.flips == 2 else 1 / 4 if self.even else 0

"""SOGRAND's soft output, for a block and for its bits, from the codewords that a search found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import Flags, Floats


class Soft(NamedTuple):
    """What a component decoder gives the turbo loop for one word."""

    app: NDArray[Any]
    apriori: NDArray[Any]  # the scaled extrinsic, for the other layer
    best: Flags  # the likeliest codeword found, or else the hard decision
    p_correct: float
    queries: int


@dataclass(frozen=True)
class WordList:
    """The codewords found for the input `llr`."""

    llr: Floats
    f: Floats  # exp(-|llr|)
    flips: Flags  # [word, bit]: where each differs from the hard decision
    p: Floats  # [word]: the probability of that noise pattern
    missed: float  # the unsearched probability, times the density of codewords
    queries: int

    @classmethod
    def of(
        cls,
        llr: Floats,
        f: Floats,
        found: dict[tuple[int, ...], float],
        missed: float,
        queries: int,
    ) -> "WordList":
        """`found` maps the positions that a pattern flips to its probability."""
        flips = np.zeros((len(found), len(llr)), np.bool_)
        for row, positions in zip(flips, found, strict=True):
            row[list(positions)] = True
        return cls(llr, f, flips, np.array(list(found.values())), missed, queries)

    @property
    def costs(self) -> Floats:
        """-log(p) less a constant. These keep their order where p underflows."""
        return np.dot(self.flips, np.abs(self.llr))

    @property
    def best(self) -> Flags:
        hard = self.llr < 0
        return hard ^ self.flips[self.costs.argmin()] if len(self.p) else hard

    @property
    def p_correct(self) -> float:
        """That the likeliest codeword found was sent (Corollary 1)."""
        return float(self.p.max(initial=0) / (self.p.sum() + self.missed))

    @property
    def p_missed(self) -> float:
        """That the codeword sent is not in the list (Corollary 1)."""
        return float(self.missed / (self.p.sum() + self.missed))

    @property
    def p_forney(self) -> Floats:
        """Forney's estimate for each word, which takes the one sent to be in the list."""
        return self.p / (self.p.sum() or 1)

    @property
    def extrinsic(self) -> Floats:
        """APP less input. Each bit value is backed by the codewords that have it, and by a share
        of the missed probability in proportion to the input's own belief."""
        keep = (self.p @ ~self.flips) * (1 + self.f) + self.missed
        flip = (self.p @ self.flips) * (1 + self.f) / self.f + self.missed
        return np.where(self.llr < 0, -1, 1) * (np.log(keep) - np.log(flip))

    def soft(self, alpha: float) -> Soft:
        extrinsic = self.extrinsic
        return Soft(
            self.llr + extrinsic, alpha * extrinsic, self.best, self.p_correct, self.queries
        )

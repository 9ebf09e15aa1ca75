"""SOGRAND's soft output, for a block and for its bits, from the codewords that a search found.

A probability is held as a *cost*: -log(p / p(no noise)). A noise pattern's cost is the sum of the
|LLR|s that it flips, so nothing underflows, however large they are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .types import Flags, Floats

CERTAIN = 1e30  # stands for an infinite LLR, so that sums and differences stay numbers
NEARLY_CERTAIN = 1e20  # an LLR of this size or more came from such a one
MAX_EXTRINSIC = 1e6 * CERTAIN  # so that many certain bits can outvote one


class Soft(NamedTuple):
    """What a component decoder gives the turbo loop for one word."""

    app: NDArray[Any]
    apriori: NDArray[Any]  # the scaled extrinsic, for the other layer
    best: Flags  # the likeliest codeword found, or else the hard decision
    p_correct: float
    queries: int
    cut_short: bool = False  # the search stopped at its limit of queries


def least_sure(app: Floats) -> Floats:
    """The chance that the least sure of a word's bits is right: at least the word's own chance."""
    return 1 / (1 + np.exp(-np.abs(app).min(axis=-1)))


def cost_of_sum(costs: ArrayLike) -> Any:
    """Of the sum of the probabilities along the first axis."""
    return -np.logaddexp.reduce(-np.asarray(costs, np.float64), initial=-np.inf)


def sets_above(ascending: Floats) -> Floats:
    """[rank, size]: the cost of all the ways to flip that many bits above that rank."""
    n = len(ascending)
    sets = np.full((n + 1, n + 1), np.inf)
    sets[:, 0] = 0
    for rank in reversed(range(n)):
        sets[rank, 1:] = cost_of_sum([sets[rank + 1, 1:], ascending[rank] + sets[rank + 1, :-1]])
    return sets


@dataclass(frozen=True)
class WordList:
    """The codewords found for the input `llr`."""

    llr: Floats
    flips: Flags  # [word, bit]: where each differs from the hard decision
    missed: float  # the cost of the unsearched probability times the density of codewords
    queries: int

    @classmethod
    def of(
        cls, llr: Floats, found: Iterable[tuple[int, ...]], missed: float, queries: int
    ) -> "WordList":
        """`found` has the positions that each codeword flips."""
        flips = [np.isin(np.arange(len(llr)), positions) for positions in found]
        return cls(llr, np.array(flips, np.bool_).reshape(-1, len(llr)), missed, queries)

    @property
    def costs(self) -> Floats:
        return np.dot(self.flips, np.abs(self.llr))

    @property
    def best(self) -> Flags:
        hard = self.llr < 0
        return hard ^ self.flips[self.costs.argmin()] if len(self.flips) else hard

    @property
    def p_correct(self) -> float:
        """That the likeliest codeword found was sent (Corollary 1)."""
        return float(_shares([*self.costs, self.missed])[:-1].max(initial=0))

    @property
    def p_missed(self) -> float:
        """That the codeword sent is not in the list (Corollary 1)."""
        return float(_shares([*self.costs, self.missed])[-1])

    @property
    def p_forney(self) -> Floats:
        """Forney's estimate for each word, which takes the one sent to be in the list."""
        return _shares(self.costs)

    @property
    def extrinsic(self) -> Floats:
        """APP less input. Each bit value is backed by the codewords that have it, and by a share
        of the missed probability M in proportion to the input's own belief.

        With f = exp(-|LLR|) and z = M / (1 + f), it is log((keep + z) / (flip / f + z)) in favour
        of the hard decision, where `keep` and `flip` sum the words that keep and flip the bit.
        """
        sizes = np.abs(self.llr)
        z = self.missed + np.log1p(np.exp(-sizes))
        # Each word's cost without each bit's own part, summed anew since a difference can cancel.
        others = np.zeros(self.flips.shape)
        for word, bit in zip(*np.nonzero(self.flips), strict=True):
            others[word, bit] = np.delete(sizes * self.flips[word], bit).sum()
        keep = cost_of_sum([*np.where(self.flips, np.inf, self.costs[:, None]), z])
        flip = cost_of_sum([*np.where(self.flips, others, np.inf), z])
        return np.where(self.llr < 0, -1, 1) * np.clip(flip - keep, -MAX_EXTRINSIC, MAX_EXTRINSIC)

    def soft(self, alpha: float) -> Soft:
        extrinsic = self.extrinsic
        return Soft(
            self.llr + extrinsic, alpha * extrinsic, self.best, self.p_correct, self.queries
        )


def _shares(costs: ArrayLike) -> Floats:
    """Probabilities that add up to 1."""
    given = np.asarray(costs, np.float64)
    weights = np.exp(given.min(initial=np.inf) - given)
    return weights / (weights.sum() or 1)

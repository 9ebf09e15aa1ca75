"""Chase and Pyndiah's decoder ("Near-optimum decoding of product codes", 1998): the baseline.

Each *test pattern* flips some of a word's least reliable bits, and a hard decoder does the rest.
A bit's APP LLR is the gap from the best codeword found to its *competitor*, the best that differs
there. A bit with no competitor gets the extrinsic β.

Pyndiah takes β from a table, and scales by a whole layer's mean. Here β comes from the word's own
test bits. So the LLRs' scale does not matter, and a structure needs no layers.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .code import Code
from .errors import SograndError
from .settings import Settings
from .soft_output import CERTAIN, NEARLY_CERTAIN, Soft, least_sure
from .types import Flags, Floats, Ints

USUAL_TEST_BITS = 5
MAX_SYNDROME_BITS = 24  # the hard decoder's table then takes 32 MiB
UNCORRECTABLE = -1
TINY = np.finfo(np.float64).tiny


class HardDecoder(NamedTuple):
    """This corrects up to t errors, as a BCH decoder does, for any H and any order of the bits.

    In an even code it corrects the bits before the last, and the last then makes the parity right.
    """

    columns: Ints
    table: NDArray[np.int16]  # by syndrome: the last position in error
    length: int  # the bits that it corrects
    t: int

    def __call__(self, word: Flags) -> Flags | None:
        word = word.copy()
        while syndrome := np.bitwise_xor.reduce(self.columns[word]):
            if self.table[syndrome] == UNCORRECTABLE:
                return None
            word[self.table[syndrome]] ^= True
        word[self.length :] = word[: self.length].sum() % 2
        return word


@lru_cache(maxsize=8)
def hard_decoder(code: Code) -> HardDecoder:
    if code.syndrome_bits > MAX_SYNDROME_BITS:
        raise SograndError(
            f"chase corrects from a table of syndromes, so its limit on n - k is "
            f"{MAX_SYNDROME_BITS + code.even}, but {code.name} has {code.r}"
        )
    # An even code's last column is zero among these, since H's last row is its one check.
    columns, length = np.array(code.columns, np.int64), code.n - code.even
    table = np.full(2**code.syndrome_bits, UNCORRECTABLE, np.int16)
    syndromes, last = np.zeros(1, np.int32), np.full(1, -1, np.int16)  # of each pattern of t errors
    t, patterns = 0, 0
    while (patterns := patterns + math.comb(length, t + 1)) < len(table):
        counts = np.searchsorted(last, np.arange(length, dtype=np.int16))
        syndromes = np.concatenate([syndromes[:x] ^ int(columns[i]) for i, x in enumerate(counts)])
        last = np.arange(length, dtype=np.int16).repeat(counts)
        larger = table.copy()
        larger[syndromes] = last
        if np.count_nonzero(larger[1:] != UNCORRECTABLE) < patterns:  # two share a syndrome
            break
        table, t = larger, t + 1
    return HardDecoder(columns, table, length, t)


class Tuning(NamedTuple):
    """α grows with each half-iteration. β is so many times the |LLR| of the most reliable test
    bit, less so many times the best codeword's cost."""

    first_alpha: float
    alpha_step: float
    last_alpha: float
    beta_per_size: float
    beta_per_cost: float


# Fitted on products of extended BCH codes, of lengths 16 to 256, with 3 to 7 test bits.
PARITY = Tuning(0.75, 0.0, 0.75, 3.0, 1.0)
ONE_ERROR = Tuning(0.42, 0.02, 0.65, 3.0, 1.0)
MORE_ERRORS = Tuning(0.3, 0.02, 0.6, 2.5, 0.0)
# A code without an end has only three sweeps, each of which counts as two half-iterations.
STREAM_ONE_ERROR = Tuning(0.6, 0.05, 0.8, 3.0, 1.0)
STREAM_MORE_ERRORS = Tuning(0.33, 0.06, 0.6, 3.5, 0.3)


@dataclass(frozen=True)
class ChaseConfig:
    hard: HardDecoder
    test_bits: int
    tuning: Tuning

    @classmethod
    def of(cls, code: Code, settings: Settings, endless: bool = False) -> "ChaseConfig":
        hard = hard_decoder(code)
        one, more = (STREAM_ONE_ERROR, STREAM_MORE_ERRORS) if endless else (ONE_ERROR, MORE_ERRORS)
        tuning = PARITY if code.is_parity else more if hard.t > 1 else one
        if (alpha := settings.alpha) is not None:
            tuning = tuning._replace(first_alpha=alpha, last_alpha=alpha)
        return cls(hard, min(settings.test_bits or USUAL_TEST_BITS, hard.length), tuning)

    def alpha(self, half: int) -> float:
        return min(self.tuning.first_alpha + half * self.tuning.alpha_step, self.tuning.last_alpha)


def chase(llr: Floats, config: ChaseConfig, half: int) -> Soft:
    """Decode one word. Each test pattern counts as a query."""
    sizes, decided, tuning = np.abs(llr), llr < 0, config.tuning
    tested = np.argsort(sizes[: config.hard.length], kind="stable")[: config.test_bits]
    patterns = 2**config.test_bits
    found = []
    for pattern in range(patterns):
        word = decided.copy()
        word[tested] ^= pattern >> np.arange(config.test_bits) & 1 == 1
        codeword = config.hard(word)
        # A test bit that is flipped back gives another pattern's codeword.
        if codeword is not None and (codeword == word)[tested].all():
            found.append(codeword)
    costs = np.array([sizes[codeword != decided].sum() for codeword in found])
    possible = costs < NEARLY_CERTAIN
    if not possible.any():
        return Soft(llr, np.zeros_like(llr), decided, 0.0, patterns)

    codewords, costs = np.array(found)[possible], costs[possible]
    best, cost = codewords[costs.argmin()], costs.min()
    sign = np.where(best, -1, 1)
    gaps = np.where(codewords != best, costs[:, None] - cost, np.inf).min(axis=0)
    beta = max(tuning.beta_per_size * sizes[tested[-1]] - tuning.beta_per_cost * cost, 0)
    extrinsic = np.where(np.isfinite(gaps), gaps - sign * llr, beta)
    # The decision is the best codeword, even on a tie.
    app = sign * np.maximum(np.where(np.isfinite(gaps), gaps, sign * llr + beta), TINY)
    apriori = np.clip(config.alpha(half) * sign * extrinsic, -CERTAIN, CERTAIN)
    return Soft(app, apriori, best, float(least_sure(app)), patterns)

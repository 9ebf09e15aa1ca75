"""Pyndiah's soft output ("Near-optimum decoding of product codes", 1998), on ORBGRAND lists.

His schedules assume amplitudes of ±1. Here they scale by `unit`, the LLR of such an amplitude.
"""

import math

import numpy as np

from .soft_output import Soft, WordList
from .types import Floats

# By half-iteration; the last value holds from there on. ALPHA weighs that half's output.
ALPHA = (0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
BETA = (0.2, 0.4, 0.6, 0.8, 1.0)


def unit_llr(channel: Floats) -> float:
    """2 / σ², from the LLRs' power: Gaussian LLRs of mean μ have variance 2μ."""
    return math.sqrt(1 + float(np.mean(channel**2))) - 1


def margins(words: WordList) -> Floats:
    """For each bit, the log-likelihood ratio of the best word to the best that differs there."""
    differs = (words.flips ^ (words.llr < 0)) != words.best
    gaps = words.costs - words.costs.min(initial=np.inf)
    return np.where(differs, gaps[:, None], np.inf).min(axis=0, initial=np.inf)


def soft_outputs(lists: list[WordList], half: int, unit: float) -> list[Soft]:
    """A whole layer at once, since its extrinsics are scaled to a mean magnitude of one unit."""
    llr = np.array([words.llr for words in lists])
    sign = np.array([np.where(words.best, -1, 1) for words in lists])
    margin = np.array([margins(words) for words in lists])
    contested = np.isfinite(margin)
    beta = BETA[min(half, len(BETA) - 1)] * unit

    app = sign * np.where(contested, margin, np.maximum(sign * llr, 0) + beta)
    total = np.abs(app - llr)[contested].sum()
    scale = unit * contested.sum() / total if total else 0
    apriori = ALPHA[min(half, len(ALPHA) - 1)] * np.where(
        contested, scale * (app - llr), sign * beta
    )
    return [
        Soft(app[j], apriori[j], words.best, words.p_forney.max(initial=0), words.queries)
        for j, words in enumerate(lists)
    ]

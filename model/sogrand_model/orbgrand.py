"""The paper's list decoder: 1-line ORBGRAND, which also weighs the codewords it did not find."""

import math
from dataclasses import replace

import numpy as np

from .code import Code
from .config import ListConfig
from .landslide import Pattern, landslide
from .soft_output import WordList, cost_of_sum, sets_above
from .types import Floats


def intercept(ascending: Floats) -> int:
    """c of the line b (rank + c) through the least and the median magnitude."""
    n = len(ascending)
    m = max((n + 1) // 2, 2)
    least, slope = ascending[0], (ascending[m - 1] - ascending[0]) / (m - 1)
    # From n^2 up the order no longer changes: it is by Hamming weight. A flat line gets that.
    if least >= slope * n * n:
        return n * n
    return max(math.floor(least / slope - 0.5), 0)


def unsearched(ascending: Floats, c: int, parity: int | None, last: Pattern) -> float:
    """The cost of all the patterns of this parity that come after `last`, at the intercept c.

    The paper writes this as 1 less the patterns queried. That difference cancels when the LLRs are
    large, so the patterns left are summed here.
    """
    n, sets = len(ascending), sets_above(ascending)

    def place(pattern: Pattern) -> tuple[int, int, Pattern]:
        return sum(pattern) + c * len(pattern), len(pattern), pattern

    def after(start: Pattern, more: int) -> float:
        """Of the ways to add `more` higher ranks to `start` that come after `last`."""
        terms: list[float] = []
        for rank in range(max(start, default=0), n - more + 1):
            if place((*start, *range(rank + 1, rank + more + 1))) > place(last):
                return float(cost_of_sum([*terms, sets[rank, more]]))  # the first does, so all do
            if more:
                terms.append(ascending[rank] + after((*start, rank + 1), more - 1))
        return float(cost_of_sum(terms))

    sizes = [size for size in range(n + 1) if parity in (None, size % 2)]
    return float(cost_of_sum([after((), size) for size in sizes]))


def orbgrand(code: Code, llr: Floats, config: ListConfig) -> WordList:
    """Guess noise patterns from the likeliest down, until a stopping rule holds."""
    hard, order = llr < 0, np.argsort(np.abs(llr), kind="stable")
    ascending = np.abs(llr)[order]
    syndrome, c = code.syndrome(np.flatnonzero(hard)), intercept(ascending)
    parity = int(hard.sum() % 2) if code.even else None

    found: list[tuple[int, ...]] = []
    last: Pattern = ()

    def so_far() -> WordList:
        missed = unsearched(ascending, c, parity, last) + code.density_cost
        return WordList.of(llr, found, missed, queries=0)

    queries = 1 if parity else 0  # the empty pattern counts even when its parity is wrong
    for ranks in landslide(code.n, c, parity):
        if queries >= config.query_limit:
            break
        flips, last, queries = tuple(int(order[rank - 1]) for rank in ranks), ranks, queries + 1
        if code.syndrome(flips) == syndrome:
            found.append(flips)
            if len(found) == config.list_size or so_far().p_missed < config.threshold:
                break
    return replace(so_far(), queries=queries)

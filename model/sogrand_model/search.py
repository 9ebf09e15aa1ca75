"""The hardware's search, which takes the same steps for every word.

Each step flips a *prefix*, a set of the least reliable bits, and reads one or two *last flips* off
the syndrome. They must rank above the whole prefix, so no pattern is tried twice.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .code import Code
from .landslide import Pattern, landslide
from .soft_output import WordList, cost_of_sum, sets_above
from .types import Floats


class Search(NamedTuple):
    steps: int  # T: the prefixes tried
    ranks: int  # K: the least reliable bits that they are made of
    flips: int = 1  # m: the last flips


@cache
def bases(search: Search, even: bool) -> tuple[Pattern, ...]:
    """The landslide order, which in an even code leaves out rank 1."""
    first = itertools.islice(landslide(search.ranks - even), search.steps)
    return tuple(tuple(rank + even for rank in base) for base in first)


@cache
def prefixes(search: Search, parity: int | None) -> tuple[Pattern, ...]:
    """The prefixes for a hard decision of this parity, which is None unless the code is even.

    An even code spends rank 1 on making the parity right. One sequence of bases then serves words
    of both parities.
    """
    if parity is None:
        return bases(search, False)
    return tuple((1,) * ((len(x) + search.flips + parity) % 2) + x for x in bases(search, True))


@cache
def reaches(search: Search, even: bool) -> tuple[int, ...]:
    """For each base, the highest rank that some step adds to it; or else its own highest."""
    reach = {base: max(base, default=int(even)) for base in bases(search, even)}
    for base in bases(search, even)[1:]:
        reach[base[:-1]] = max(reach[base[:-1]], base[-1])
    return tuple(reach.values())


def mean_reach(search: Search, even: bool) -> float:
    return sum(reaches(search, even)) / search.steps


@cache
def last_flips(code: Code, flips: int) -> dict[int, list[tuple[int, ...]]]:
    """The sets of this many positions, by their syndrome."""
    table: dict[int, list[tuple[int, ...]]] = {}
    for positions in itertools.combinations(range(code.n), flips):
        table.setdefault(code.syndrome(positions), []).append(positions)
    return table


def step(
    code: Code, search: Search, syndrome: int, order: list[int], prefix: Pattern
) -> list[tuple[int, ...]]:
    """The codewords that a prefix leads to, each as the positions that it flips.

    Patterns of fewer than m flips have no prefix, so the lightest steps look for them too.
    """
    flipped = tuple(order[rank - 1] for rank in prefix)
    wanted, passed = syndrome ^ code.syndrome(flipped), order[: max(prefix, default=0)]
    ends = last_flips(code, search.flips).get(wanted, [])
    found = [(*flipped, *end) for end in ends if not set(end) & set(passed)]
    if prefix in ((), (1,)):
        if len(prefix) < search.flips and wanted == 0 and (search.flips == 2 or not code.even):
            found.append(flipped)
        if prefix and (search.flips == 2 or code.even):  # a last flip may undo rank 1
            found += [tuple(set(end) - set(flipped)) for end in ends if flipped[0] in end]
    return found


@cache
def query_count(code: Code, search: Search) -> int:
    """The patterns tried for each word, with the empty one, where its parity is odd."""
    tried = prefixes(search, 1 if code.even else None)
    light = 1 + code.n * (search.flips - 1)
    return light + sum(math.comb(code.n - max(p, default=0), search.flips) for p in tried)


def unsearched(ascending: Floats, search: Search, parity: int | None) -> float:
    """The cost of the patterns that no step tries, as a sum with one term for each step.

    Each such pattern starts with some longest base B. More than m bits follow, and all lie above
    B's reach, or B would not be the longest. In an even code, rank 1 makes the parity right.
    """
    sets, terms, even = sets_above(ascending), [], parity is not None
    sizes = np.arange(search.flips + 1, len(sets))
    for base, reach in zip(bases(search, even), reaches(search, even), strict=True):
        rank_one = ascending[0] * ((len(base) + sizes + (parity or 0)) % 2) * even
        terms.append(
            sum(ascending[rank - 1] for rank in base) + cost_of_sum(sets[reach, sizes] + rank_one)
        )
    return float(cost_of_sum(terms))


def unquantised(code: Code, llr: Floats, search: Search) -> WordList:
    """The search in floating point, keeping every codeword and the exact unsearched mass."""
    order = [int(i) for i in np.argsort(np.abs(llr), kind="stable")]
    ones = np.flatnonzero(llr < 0)
    syndrome, parity = code.syndrome(ones), len(ones) % 2 if code.even else None
    found = [x for p in prefixes(search, parity) for x in step(code, search, syndrome, order, p)]
    missed = unsearched(np.abs(llr)[order], search, parity) + code.density_cost
    return WordList.of(llr, found, missed, query_count(code, search))

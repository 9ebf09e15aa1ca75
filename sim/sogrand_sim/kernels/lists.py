"""The floating-point searches for one word: the model's `orbgrand` and `unquantised`.

Both take the unsearched probability as the paper does, by subtraction, while that leaves enough
digits. After that they sum what is left, as the model does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Floats, Ints

from .jit import inner, kernel
from .list_tables import Rules, Work
from .simd import ELEMENTS, Index, load, spread, store
from .unsearched import after_pattern, beyond_steps, cost_of_sum

ENOUGH = 1e-8  # a difference that is smaller has lost half its digits
Found = tuple[int, float, int]  # words, the cost of those missed, queries


@inner
def find_words(rules: Rules, w: Work) -> Found:
    """Search for the input in `w.llr`."""
    n = len(w.llr)
    syndrome = parity = 0
    over_clean = contrast = 1.0
    folded = 0.0  # the logarithm of what has been taken out of `over_clean`, lest it overflow
    for i in range(n):
        a, negative = abs(w.llr[i]), w.llr[i] < 0
        w.keys[i // ELEMENTS, i % ELEMENTS] = np.float64(a).view(np.int64)
        f = w.f[i] = math.exp(-a)
        syndrome ^= rules.columns[i] * negative
        parity ^= negative
        over_clean *= 1 + f
        contrast *= 1 - f
        if i & 511 == 511:
            folded, over_clean = folded + math.log(over_clean), 1.0
    _sort(rules, w)
    w.log_clean[0] = -folded - math.log(over_clean)
    p_clean = math.exp(w.log_clean[0])
    parity &= rules.even
    unsearched = (1 + (1 - 2 * parity) * contrast * p_clean) / 2 if rules.even else 1.0
    found = 0
    if not parity:
        unsearched -= p_clean
        if syndrome == 0 and _meets(rules.more, w, 0):
            found = _add_word(w, 0, 0)
    w.syndrome[0], w.product[0], w.odds[0] = syndrome, p_clean, 1.0
    if len(rules.prefixes):
        return _by_prefixes(rules, w, parity, found, unsearched)
    return _by_landslide(rules, w, parity, found, unsearched)


@inner
def _sort(rules: Rules, w: Work) -> None:
    """A bit's rank is the count of those before it: n squared steps, but no branches."""
    n, groups = len(w.llr), len(w.keys)
    for group in range(groups):
        keys, positions, rank = (
            load(w.keys, group),
            load(w.places, groups + group),
            spread(w.keys, 1),
        )
        for i in range(n):
            key = spread(w.keys, w.keys[i // ELEMENTS, i % ELEMENTS])
            rank -= key + (spread(w.keys, i) < positions) < keys
        store(w.places, group, rank)
    for i in range(n):
        rank = Index(w.places[i // ELEMENTS, i % ELEMENTS])
        w.order[rank], w.odds[rank], w.column[rank] = i, w.f[i], rules.columns[i]


@inner
def _meets(more: Ints | None, w: Work, size: int) -> bool:
    """Whether the pattern in `w.part` also meets these checks."""
    if more is not None:
        for columns in more:
            syndrome = 0
            for i in range(len(w.llr)):
                syndrome ^= columns[i] * (w.llr[i] < 0)
            for depth in range(size):
                syndrome ^= columns[w.order[w.part[depth]]]
            if syndrome:
                return False
    return True


@inner
def _add_word(w: Work, found: int, size: int) -> int:
    cost = 0.0
    for i in range(len(w.llr)):
        w.flips[found, i] = 0
    for depth in range(size):
        position = w.order[w.part[depth]]
        w.flips[found, position] = 1
        cost += abs(w.llr[position])
    w.cost[found] = cost
    return found + 1


@inner
def _intercept(w: Work) -> int:
    n = len(w.llr)
    m = max((n + 1) // 2, 2)
    least = abs(w.llr[w.order[1]])
    slope = (abs(w.llr[w.order[m]]) - least) / (m - 1)
    return n * n if least >= slope * n * n else max(math.floor(least / slope - 0.5), 0)


@inner
def _missed(rules: Rules, w: Work, parity: int, unsearched: float, size: int) -> float:
    """The last pattern tried is the first `size` ranks of `w.part`."""
    if not rules.needs_missed:
        return math.inf
    if unsearched > ENOUGH:
        return w.log_clean[0] - math.log(unsearched) + rules.density_cost
    return after_pattern(w, _intercept(w), parity if rules.even else -1, size) + rules.density_cost


@inner
def _enough(rules: Rules, w: Work, found: int, missed: float) -> bool:
    """The stopping rules, as a word is found. `w.listed` keeps the cost of the list's sum."""
    newest = w.cost[found - 1]
    w.listed[0] = cost_of_sum(w.listed[0], newest) if found > 1 else newest
    return found == rules.list_size or 1 / (1 + math.exp(missed - w.listed[0])) < rules.threshold


@inner
def _by_landslide(rules: Rules, w: Work, parity: int, found: int, unsearched: float) -> Found:
    n, c, queries = len(w.llr), _intercept(w), 1
    if found or rules.query_limit == 1:
        missed = _missed(rules, w, parity, unsearched, 0)
        if rules.query_limit == 1 or _enough(rules, w, found, missed):
            return found, missed, queries
    stride, smallest = (2, 2 - parity) if rules.even else (1, 1)
    weight = 0
    while smallest <= n:
        weight = max(weight + 1, smallest * (2 * c + smallest + 1) // 2)
        size = smallest
        while size <= n and 2 * weight >= size * (2 * c + size + 1):
            total = weight - c * size
            if total == size * (2 * n - size + 1) // 2:
                smallest += stride  # this is the last pattern of its size
            found, unsearched, queries, missed = _partitions(
                rules, w, parity, total, size, found, unsearched, queries
            )
            if not math.isnan(missed):
                return found, missed, queries
            size += stride
    return found, math.inf, queries


@inner
def _partitions(
    rules: Rules, w: Work, parity: int, total: int, size: int, found: int, unsearched: float,
    queries: int,
) -> tuple[int, float, int, float]:  # fmt: skip
    """Try the patterns of `size` ranks that sum to `total`: depth first through all parts but the
    last two, which the inner loop moves towards each other. The last value returned is the missed
    cost if the search ends here, and else NaN.

    At the top of the outer loop, `w.part[:depth]` is an ascending start of a pattern, with its
    syndrome and its probability at `depth` in `w.syndrome` and `w.product`. The other parts must
    be `low` or more and add up to `left`, which they can. Every earlier pattern has been tried.
    """
    n = len(w.llr)
    depth, low, left = 0, 1, total
    while depth >= 0:
        while size - depth > 2:
            more = size - depth - 1
            rank = max(low, left - more * (2 * n - more + 1) // 2)
            w.part[depth] = rank
            w.syndrome[depth + 1] = w.syndrome[depth] ^ w.column[rank]
            w.product[depth + 1] = w.product[depth] * w.odds[rank]
            depth, low, left = depth + 1, rank + 1, left - rank
        wanted, product = w.syndrome[Index(depth)], w.product[Index(depth)]
        # A lone part pairs with rank 0, which has column 0 and odds 1.
        first, end = (0, 1) if size == 1 else (max(low, left - n), (left + 1) // 2)
        end = min(end, first + rules.query_limit - queries)
        for rank in range(first, end):
            a, b = Index(rank), Index(left - rank)
            unsearched -= product * w.odds[a] * w.odds[b]
            if w.column[a] ^ w.column[b] == wanted:
                w.part[depth], w.part[size - 1] = rank, left - rank
                if not _meets(rules.more, w, size):
                    continue
                found = _add_word(w, found, size)
                missed = _missed(rules, w, parity, unsearched, size)
                if _enough(rules, w, found, missed):
                    return found, unsearched, queries + rank - first + 1, missed
        queries += end - first
        if queries >= rules.query_limit:
            w.part[depth], w.part[size - 1] = end - 1, left - end + 1
            return found, unsearched, queries, _missed(rules, w, parity, unsearched, size)
        depth -= 1
        while depth >= 0:
            low, left, parts = w.part[depth] + 1, left + w.part[depth], size - depth
            if parts * (2 * low + parts - 1) <= 2 * left:
                break
            depth -= 1
    return found, unsearched, queries, math.nan


@inner
def _one_more(rules: Rules, w: Work, found: int, size: int, top: int, wanted: int) -> int:
    """Add each word that is `w.part[:size]` and one rank above `top`."""
    for rank in range(top + 1, len(w.llr) + 1):
        if w.column[Index(rank)] == wanted:
            w.part[size] = rank
            if _meets(rules.more, w, size + 1):
                found = _add_word(w, found, size + 1)
    return found


@inner
def _by_prefixes(rules: Rules, w: Work, parity: int, found: int, unsearched: float) -> Found:
    for rank in range(len(w.llr), 0, -1):  # the sums of single bits and of pairs, above each rank
        w.tail[0, rank - 1] = w.tail[0, rank] + w.odds[rank]
        w.tail[1, rank - 1] = w.tail[1, rank] + w.odds[rank] * w.tail[0, rank]
    if rules.flips == 2 and (parity or not rules.even):
        unsearched -= w.product[0] * w.tail[0, 0]
        found = _one_more(rules, w, found, 0, 0, w.syndrome[0])
    for even_prefix in rules.prefixes:
        prefix = even_prefix ^ parity
        wanted, p, size, top = w.syndrome[0], w.product[0], 0, 0
        while prefix >> top:
            top += 1
            if prefix >> top - 1 & 1:
                wanted, p = wanted ^ w.column[top], p * w.odds[top]
                w.part[size] = top
                size += 1
        unsearched -= p * w.tail[rules.flips - 1, top]
        if rules.flips == 1:
            found = _one_more(rules, w, found, size, top, wanted)
        elif rules.pairs[wanted, 0] >= 0:
            for i in range(2):
                position = rules.pairs[wanted, i]
                w.part[size + i] = w.places[position // ELEMENTS, position % ELEMENTS]
            if min(w.part[size], w.part[size + 1]) > top:
                found = _add_word(w, found, size + 2)
    left = (
        w.log_clean[0] - math.log(unsearched)
        if unsearched > ENOUGH
        else beyond_steps(rules, w, parity)
    )
    return found, left + rules.density_cost, rules.prefix_queries


@kernel
def list_words(
    rules: Rules, w: Work, llr: Floats, flips: NDArray[np.bool_], costs: Floats, missed: Floats
) -> None:
    """The whole list for each of many words. Places not filled keep what they held."""
    for word in range(len(llr)):
        for i in range(len(w.llr)):
            w.llr[i] = llr[word, i]
        found, missed[word], _ = find_words(rules, w)
        for place in range(found):
            costs[word, place] = w.cost[place]
            for i in range(len(w.llr)):
                flips[word, place, i] = w.flips[place, i]

"""The floating-point searches for one word: the model's `orbgrand` and `unquantised`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.code import Code
from sogrand_model.config import ListConfig, Search
from sogrand_model.orbgrand import EPSILON, MAX_EXPONENT
from sogrand_model.search import prefixes, query_count
from sogrand_model.types import Bits, Floats, Ints

from .fixed_word import rank_masks
from .jit import inner, kernel
from .simd import ELEMENTS, load, rows, spread, store

WORD_BITS = 63


class Rules(NamedTuple):
    """A code, and how to search it: by `prefixes` if there are any, else as the paper does."""

    columns: Ints  # the first WORD_BITS rows of H, which the search runs on
    # Any other rows, by [word, position], which only a match is tested on. With None that test is
    # compiled out, which saves a tenth of the time.
    more: Ints | None
    even: bool
    density: float
    list_size: int
    threshold: float
    query_limit: int
    prefixes: Ints
    prefix_queries: int

    @classmethod
    def of(cls, code: Code, config: ListConfig | Search, height: int = 1) -> "Rules":
        """H is padded to `height` rows, so that the layers of one code have one type."""
        shifts = range(0, max(code.syndrome_bits, height), WORD_BITS)
        words = np.array(
            [[(x >> i) % 2**WORD_BITS for x in code.columns] for i in shifts], np.int64
        )
        fixed = words[0], words[1:] if len(words) > 1 else None, code.even, code.density
        if isinstance(config, ListConfig):
            size = min(config.list_size, 2**code.k)
            return cls(*fixed, size, config.threshold, config.query_limit, rank_masks(()), 0)
        repeats = max(map(code.columns.count, code.columns))
        masks = rank_masks(prefixes(config, 1 if code.even else None))
        size = min(config.steps * repeats + 1, 2**code.k)
        return cls(*fixed, size, 0.0, 2**62, masks, query_count(code, config))


class Work(NamedTuple):
    """Room for one search. It leaves its list in `flips` and `p`."""

    llr: Floats  # by position
    f: Floats
    keys: Ints  # |llr| as ordered integers, in rows of elements
    places: Ints
    order: Ints  # by rank, from 1
    odds: Floats
    column: Ints
    tail: Floats
    part: Ints  # by depth in the pattern
    syndrome: Ints
    product: Floats
    flips: Bits  # by word
    p: Floats
    sums: Floats  # of the first so many

    @classmethod
    def of(cls, rules: Rules) -> "Work":
        n, groups = len(rules.columns), -(-len(rules.columns) // ELEMENTS)
        ints, floats = np.zeros((4, n + 2), np.int64), np.zeros((3, n + 2))
        places = rows(2 * groups, np.int64)
        places[groups:] = np.arange(groups * ELEMENTS).reshape(-1, ELEMENTS)
        return cls(
            np.zeros(n), np.zeros(n), rows(groups, np.int64), places,
            ints[0], floats[0], ints[1], floats[1], ints[2], ints[3], floats[2],
            np.zeros((rules.list_size, n), np.uint8), np.zeros(rules.list_size),
            np.zeros(rules.list_size + 1),
        )  # fmt: skip


Found = tuple[int, float, int]  # words, the missed probability, queries
Index = np.uint64  # spares each array access a test for a negative index


@inner
def find_words(rules: Rules, w: Work) -> Found:
    """Search for the input in `w.llr`."""
    n = len(w.llr)
    syndrome = parity = 0
    over_clean = contrast = 1.0
    for i in range(n):
        a, negative = abs(w.llr[i]), w.llr[i] < 0
        w.keys[i // ELEMENTS, i % ELEMENTS] = np.float64(a).view(np.int64)
        f = w.f[i] = math.exp(-min(a, MAX_EXPONENT))
        syndrome ^= rules.columns[i] * negative
        parity ^= negative
        over_clean *= 1 + f
        contrast *= 1 - f
    _sort(rules, w)
    p_clean = 1 / over_clean
    parity &= rules.even
    unsearched = (1 + (1 - 2 * parity) * contrast * p_clean) / 2 if rules.even else 1.0
    found = 0
    if not parity:
        unsearched -= p_clean
        if syndrome == 0 and _meets(rules.more, w, 0):
            found = _add_word(w, 0, 0, p_clean)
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
def _add_word(w: Work, found: int, size: int, p: float) -> int:
    for i in range(len(w.llr)):
        w.flips[found, i] = 0
    for depth in range(size):
        w.flips[found, w.order[w.part[depth]]] = 1
    w.p[found], w.sums[found + 1] = p, w.sums[found] + p
    return found + 1


@inner
def _missed(rules: Rules, unsearched: float) -> float:
    return max(unsearched * rules.density, EPSILON)


@inner
def _enough(rules: Rules, w: Work, found: int, unsearched: float) -> bool:
    missed = _missed(rules, unsearched)
    return found == rules.list_size or missed / (w.sums[found] + missed) < rules.threshold


@inner
def _intercept(w: Work) -> int:
    n = len(w.llr)
    m = max((n + 1) // 2, 2)
    least = abs(w.llr[w.order[1]])
    slope = (abs(w.llr[w.order[m]]) - least) / (m - 1)
    return n * n if least >= slope * n * n else max(math.floor(least / slope - 0.5), 0)


@inner
def _by_landslide(rules: Rules, w: Work, parity: int, found: int, unsearched: float) -> Found:
    n, c, queries = len(w.llr), _intercept(w), 1
    done = found > 0 and _enough(rules, w, found, unsearched)
    stride, smallest = (2, 2 - parity) if rules.even else (1, 1)
    weight = 0
    while smallest <= n and not done:
        weight = max(weight + 1, smallest * (2 * c + smallest + 1) // 2)
        size = smallest
        while size <= n and not done and 2 * weight >= size * (2 * c + size + 1):
            total = weight - c * size
            if total == size * (2 * n - size + 1) // 2:
                smallest += stride  # this is the last pattern of its size
            found, unsearched, queries, done = _partitions(
                rules, w, total, size, found, unsearched, queries
            )
            size += stride
    return found, _missed(rules, unsearched), queries


@inner
def _partitions(
    rules: Rules, w: Work, total: int, size: int, found: int, unsearched: float, queries: int
) -> tuple[int, float, int, bool]:
    """Try the patterns of `size` ranks that sum to `total`: depth first through all parts but the
    last two, which the inner loop moves towards each other."""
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
            p = product * w.odds[a] * w.odds[b]
            unsearched -= p
            if w.column[a] ^ w.column[b] == wanted:
                w.part[depth], w.part[depth + 1] = left - rank, rank
                if not _meets(rules.more, w, size):
                    continue
                found = _add_word(w, found, size, p)
                if _enough(rules, w, found, unsearched):
                    return found, unsearched, queries + rank - first + 1, True
        queries += end - first
        if queries >= rules.query_limit:
            return found, unsearched, queries, True
        depth -= 1
        while depth >= 0:
            low, left, parts = w.part[depth] + 1, left + w.part[depth], size - depth
            if parts * (2 * low + parts - 1) <= 2 * left:
                break
            depth -= 1
    return found, unsearched, queries, False


@inner
def _by_prefixes(rules: Rules, w: Work, parity: int, found: int, unsearched: float) -> Found:
    n = len(w.llr)
    for rank in range(n, 0, -1):
        w.tail[rank - 1] = w.tail[rank] + w.odds[rank]
    for odd_prefix in rules.prefixes:
        prefix = odd_prefix ^ (rules.even and not parity)
        wanted, p, size, top = w.syndrome[0], w.product[0], 0, 0
        while prefix >> top:
            top += 1
            if prefix >> top - 1 & 1:
                wanted, p = wanted ^ w.column[top], p * w.odds[top]
                w.part[size] = top
                size += 1
        unsearched -= p * w.tail[top]
        for rank in range(top + 1, n + 1):
            if w.column[Index(rank)] == wanted:
                w.part[size] = rank
                if _meets(rules.more, w, size + 1):
                    found = _add_word(w, found, size + 1, p * w.odds[rank])
    return found, _missed(rules, unsearched), rules.prefix_queries


@kernel
def list_words(
    rules: Rules, w: Work, llr: Floats, flips: NDArray[np.bool_], p: Floats, missed: Floats
) -> None:
    """The whole list for each of many words. Places not filled keep what they held."""
    for word in range(len(llr)):
        for i in range(len(w.llr)):
            w.llr[i] = llr[word, i]
        found, missed[word], _ = find_words(rules, w)
        for place in range(found):
            p[word, place] = w.p[place]
            for i in range(len(w.llr)):
                flips[word, place, i] = w.flips[place, i]

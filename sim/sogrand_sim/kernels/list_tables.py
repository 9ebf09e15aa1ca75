"""The constants and the working memory of the floating-point searches."""

from typing import NamedTuple

import numpy as np

from sogrand_model.code import Code
from sogrand_model.config import ListConfig
from sogrand_model.search import Search, last_flips, prefixes, query_count, reaches
from sogrand_model.types import Bits, Floats, Ints

from .fixed_tables import rank_masks
from .simd import ELEMENTS, rows

WORD_BITS = 63
MOST_SIZES = 64  # no search that ends gets near patterns of this many flips


class Rules(NamedTuple):
    """A code, and how to search it: by `prefixes` if there are any, else as the paper does."""

    columns: Ints  # the first WORD_BITS rows of H, which the search runs on
    # Any other rows, by [word, position], which only a match is tested on. With None that test is
    # compiled out, which saves a tenth of the time.
    more: Ints | None
    even: bool
    density_cost: float
    list_size: int
    threshold: float = 0.0
    query_limit: int = 2**62
    needs_missed: bool = True  # for a sure word, that cost takes far longer than the search
    prefixes: Ints = rank_masks(())  # for an even hard decision
    reaches: Ints = rank_masks(())
    flips: int = 0
    pairs: Ints = np.empty((0, 2), np.int64)  # with two flips: positions by syndrome, or -1
    prefix_queries: int = 0

    @classmethod
    def of(cls, code: Code, config: ListConfig | Search, height: int = 1) -> "Rules":
        """H is padded to `height` rows, so that the layers of one code have one type."""
        shifts = range(0, max(code.syndrome_bits, height, 1), WORD_BITS)
        words = np.array(
            [[(x >> i) % 2**WORD_BITS for x in code.columns] for i in shifts], np.int64
        )
        fixed = words[0], words[1:] if len(words) > 1 else None, code.even, code.density_cost
        if isinstance(config, ListConfig):
            size = min(config.list_size, 2**code.k)
            return cls(*fixed, size, config.threshold, config.query_limit)
        pairs = np.full((2**code.syndrome_bits if config.flips == 2 else 0, 2), -1)
        for syndrome, (pair,) in last_flips(code, 2).items() if len(pairs) else ():
            pairs[syndrome] = pair
        return cls(
            *fixed,
            min(config.steps * max(map(code.columns.count, code.columns)) + 2, 2**code.k),
            prefixes=rank_masks(prefixes(config, 0 if code.even else None)),
            reaches=np.array(reaches(config, code.even)),
            flips=config.flips,
            pairs=pairs,
            prefix_queries=query_count(code, config),
        )


class Work(NamedTuple):
    """Room for one search. It leaves its list in `flips` and `cost`."""

    llr: Floats  # by position
    f: Floats
    keys: Ints  # |llr| as ordered integers, in rows of elements
    places: Ints  # the ranks, in such rows; and after them the positions
    order: Ints  # by rank, from 1
    odds: Floats
    column: Ints
    tail: Floats
    sets: Floats  # the model's `sets_above`, where it is needed
    part: Ints  # by depth in the pattern
    syndrome: Ints
    product: Floats
    trial: Ints  # a pattern that `unsearched` builds, and its cost so far
    trial_cost: Floats
    flips: Bits  # by word
    cost: Floats
    log_clean: Floats  # these two hold one number each
    listed: Floats

    @classmethod
    def of(cls, rules: Rules) -> "Work":
        n, groups = len(rules.columns), -(-len(rules.columns) // ELEMENTS)
        ints, floats = np.zeros((5, n + 2), np.int64), np.zeros((3, n + 2))
        places = rows(2 * groups, np.int64)
        places[groups:] = np.arange(groups * ELEMENTS).reshape(-1, ELEMENTS)
        return cls(
            np.zeros(n), np.zeros(n), rows(groups, np.int64), places,
            ints[0], floats[0], ints[1], np.zeros((2, n + 2)),
            np.zeros((n + 1, min(n, MOST_SIZES) + 1)),
            ints[2], ints[3], floats[1], ints[4], floats[2],
            np.zeros((rules.list_size, n), np.uint8), np.zeros(rules.list_size),
            np.zeros(1), np.zeros(1),
        )  # fmt: skip

"""The hardware's search, which takes the same steps for every word.

Each step flips a *prefix*, a set of the least reliable bits, and reads one last flip off the
syndrome. The last flip must rank above the whole prefix, so no pattern is tried twice.
"""

import itertools
import math
from functools import cache

import numpy as np

from .code import Code
from .config import Search
from .landslide import Pattern, landslide
from .orbgrand import flip_odds, missed_mass, total_mass
from .soft_output import WordList
from .types import Floats


@cache
def prefixes(search: Search, parity: int | None) -> tuple[Pattern, ...]:
    """The prefixes for a hard decision of this parity, which is None unless the code is even.

    An even code runs the landslide over ranks 2 and up, and spends rank 1 on making the parity
    right. One sequence then serves words of both parities.
    """
    if parity is None:
        return tuple(itertools.islice(landslide(search.ranks), search.steps))
    return tuple(
        (1,) * ((len(base) + 1 + parity) % 2) + tuple(rank + 1 for rank in base)
        for base in itertools.islice(landslide(search.ranks - 1), search.steps)
    )


@cache
def query_count(code: Code, search: Search) -> int:
    """The patterns tried for each word, with the empty one, where its parity is odd."""
    return 1 + sum(code.n - max(p, default=0) for p in prefixes(search, 1 if code.even else None))


def unquantised(code: Code, llr: Floats, search: Search) -> WordList:
    """The search in floating point, keeping every codeword and the exact unsearched mass."""
    hard, f = llr < 0, flip_odds(llr)
    order = [int(i) for i in np.argsort(np.abs(llr), kind="stable")]
    syndrome = code.syndrome(np.flatnonzero(hard))
    parity = int(hard.sum() % 2) if code.even else None
    p_clean = float(np.prod(1 / (1 + f)))

    unsearched = total_mass(f, parity) - (0 if parity else p_clean)
    found: dict[tuple[int, ...], float] = {} if parity or syndrome else {(): p_clean}
    for prefix in prefixes(search, parity):
        flips = tuple(order[rank - 1] for rank in prefix)
        p = math.prod((f[i] for i in flips), start=p_clean)
        above = order[max(prefix, default=0) :]
        unsearched -= p * f[above].sum()
        wanted = syndrome ^ code.syndrome(flips)
        found |= {(*flips, last): p * f[last] for last in above if code.columns[last] == wanted}
    return WordList.of(llr, f, found, missed_mass(code, unsearched), query_count(code, search))

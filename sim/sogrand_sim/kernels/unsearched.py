"""The unsearched probability as a sum of costs, for words so sure that a subtraction cancels.

In such a word each further flip is far less likely, so only a few sizes of pattern count.
"""

import math

from .jit import inner, rare
from .list_tables import Rules, Work

SPARE_SIZES = 7  # beyond the largest pattern tried


@inner
def cost_of_sum(a: float, b: float) -> float:
    least, most = min(a, b), max(a, b)
    return least - math.log1p(math.exp(least - most)) if most < least + 40 else least


@inner
def _magnitude(w: Work, rank: int) -> float:
    return abs(w.llr[w.order[rank]])


@rare
def _fill_sets(w: Work, largest_tried: int) -> int:
    """The model's `sets_above`. Returns the largest size filled in."""
    n, most = len(w.llr), min(largest_tried + SPARE_SIZES, w.sets.shape[1] - 1)
    for rank in range(n, -1, -1):
        w.sets[rank, 0] = 0
        for size in range(1, most + 1):
            w.sets[rank, size] = math.inf
            if rank < n:
                with_next = _magnitude(w, rank + 1) + w.sets[rank + 1, size - 1]
                w.sets[rank, size] = cost_of_sum(w.sets[rank + 1, size], with_next)
    return most


@rare
def _comes_after(w: Work, c: int, depth: int, size: int, last_size: int) -> bool:
    """Whether the first pattern that starts with `w.trial[: depth + 1]` comes after `w.part`."""
    lead, first_difference = c * (size - last_size), 0
    for i in range(size):
        rank = w.trial[min(i, depth)] + max(i - depth, 0)
        lead += rank
        if not first_difference and i < last_size:
            first_difference = rank - w.part[i]
    for i in range(last_size):
        lead -= w.part[i]
    return (lead or size - last_size or first_difference) > 0


@rare
def after_pattern(w: Work, c: int, parity: int, last_size: int) -> float:
    """The model's `orbgrand.unsearched`, with its recursion as a loop. A parity of -1 is any."""
    n, weight, total = len(w.llr), c * last_size, math.inf
    for i in range(last_size):
        weight += w.part[i]
    largest = 0
    while (largest + 1) * (2 * c + largest + 2) <= 2 * weight:
        largest += 1
    for size in range(1, _fill_sets(w, largest) + 1):
        depth = 0 if parity < 0 or size % 2 == parity else -1
        w.trial[0], w.trial_cost[0] = 0, 0.0
        while depth >= 0:
            w.trial[depth] += 1
            rank, more = w.trial[depth], size - depth
            if rank + more - 1 > n:
                depth -= 1
            elif _comes_after(w, c, depth, size, last_size):
                total = cost_of_sum(total, w.trial_cost[depth] + w.sets[rank - 1, more])
                depth -= 1
            elif more > 1:
                w.trial_cost[depth + 1] = w.trial_cost[depth] + _magnitude(w, rank)
                depth += 1
                w.trial[depth] = rank
    return total


@rare
def beyond_steps(rules: Rules, w: Work, parity: int) -> float:
    """The model's `search.unsearched`."""
    # The tail may hold unreliable bits that no step reaches, so every size counts.
    most, total = _fill_sets(w, len(w.llr)), math.inf
    for step, prefix in enumerate(rules.prefixes):
        base = 0.0
        for rank in range(1 + rules.even, rules.reaches[step] + 1):
            base += _magnitude(w, rank) * (prefix >> rank - 1 & 1)
        for size in range(rules.flips + 1, most + 1):
            rank_one = rules.even and (prefix + parity + size - rules.flips) & 1
            cost = base + w.sets[rules.reaches[step], size] + _magnitude(w, 1) * rank_one
            total = cost_of_sum(total, cost)
    return total

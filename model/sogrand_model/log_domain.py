"""Sums of probabilities in the hardware's integers.

A probability is held as a *cost*: -log(p / p(no noise)), in LLR steps. A product is then a sum of
costs. A sum of a few probabilities is made pair by pair, with `log_add`. A sum of many, which must
not depend on their order, is made of *weights*: each probability rounded to a power of two.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from .widths import Widths

LOG2_E, LOG2_E_BITS = 23, 4  # 23/16 is within 0.4% of 1 / ln 2
DROPPED = 0.75  # the log of how many words fall off the list, in units of the likeliest of them


def dropped_credit(widths: Widths) -> int:
    return round(DROPPED / widths.step)


def knee(widths: Widths) -> int:
    """2.5 in steps, and 2 more, which round the division in `log_add` to the nearest."""
    return round(2.5 / widths.step) + 2


def log_add(a: Any, b: Any, widths: Widths) -> Any:
    """The cost of a sum: the lesser, less log(1 + exp(-|a - b|)).

    That correction is taken as (2.5 - |a - b|) / 4 while this is positive, which is within 0.08.
    """
    return np.minimum(a, b) - (np.maximum(knee(widths) - abs(a - b), 0) >> 2)


def tree_sum(costs: Sequence[int | None], add: Callable[[int, int], int]) -> int | None:
    """Neighbours first, since rounding makes the order matter. None stands for no term."""
    if len(costs) == 1:
        return costs[0]
    half = 1 << (len(costs) - 1).bit_length() - 1
    a, b = tree_sum(costs[:half], add), tree_sum(costs[half:], add)
    return b if a is None else a if b is None else add(a, b)


def octave_shift(widths: Widths) -> int:
    return widths.fraction_bits + 1 + LOG2_E_BITS


def octave(half_steps: Any, widths: Widths) -> Any:
    """The nearest o for which a cost, given in half steps, is a probability of 2^-o."""
    shift = octave_shift(widths)
    return half_steps * LOG2_E + (1 << shift - 1) >> shift


def weight(half_steps: int, octaves: int, widths: Widths) -> int:
    """The probability in units of 2^-`octaves`. One that is smaller still counts for nothing."""
    return (1 << octaves) >> int(octave(half_steps, widths))


def level(total: int) -> int:
    """A sum of weights, cut to its two leading bits: two levels to an octave, and 0 for nothing."""
    return 2 * total.bit_length() + (total << 2 >> total.bit_length() & 1) if total else 0


def level_value(number: int, octaves: int) -> float:
    """The probability in the middle of a level."""
    return (1.25 + number % 2 / 2) * 2.0 ** (number // 2 - 1 - octaves)


@cache
def log_sum_table(widths: Widths) -> tuple[int, ...]:
    """log(1 + exp(-d)) for a difference of d steps, to the nearest step, until it is zero."""
    table: list[int] = []
    while value := round(math.log1p(math.exp(-len(table) * widths.step)) / widths.step):
        table.append(value)
    return tuple(table)

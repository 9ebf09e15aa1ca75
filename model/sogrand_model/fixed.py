"""The hardware's component decoder, in integers. The RTL equals this bit for bit.

An integer q stands for the LLR (q + ½) × step. No LLR is then zero, and `~q` is the exact
negative of q. Probabilities are held as *costs*: -log(p / p(no noise)), in steps. The paper's
products become sums, and each of its sums becomes the least cost among the terms.
"""

import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from .config import ALPHA_BITS, Component, Widths
from .landslide import Pattern
from .search import prefixes, query_count
from .soft_output import Soft
from .types import Floats, Ints


class Word(NamedTuple):
    """A codeword, as the bits where it differs from the hard decision."""

    cost: int
    flips: tuple[int, ...]


def quantise(llr: Floats, widths: Widths) -> Ints:
    """To the nearest level, saturating. Ties go away from zero, and zero counts as positive."""
    m = np.minimum(np.abs(llr) / widths.step, 2 ** (widths.llr_bits - 1) - 1).astype(np.int64)
    return np.where(llr < 0, ~m, m)


def dequantise(q: Ints, widths: Widths) -> Floats:
    return (q + 0.5) * widths.step


def magnitude(q: Ints) -> Ints:
    """m, where |LLR| is m + ½ steps."""
    return np.where(q < 0, ~q, q)


def least_reliable(q: Ints, component: Component) -> list[int]:
    """The positions of ranks 1 to K. Ties go by column of H, so arrival order does not matter."""
    m, code = magnitude(q), component.code
    return sorted(range(code.n), key=lambda i: (m[i], code.columns[i]))[: component.search.ranks]


def try_prefix(q: Ints, order: list[int], prefix: Pattern, component: Component) -> Word | None:
    """One step: the codeword, if any, that is this prefix and one flip of a higher rank."""
    code = component.code
    flips = tuple(order[rank - 1] for rank in prefix)
    wanted = code.syndrome(np.flatnonzero(q < 0)) ^ code.syndrome(flips)
    if wanted not in code.columns:
        return None
    last = code.columns.index(wanted)
    if last in order[: max(prefix, default=0)]:
        return None
    flips = (*flips, last)
    return Word(int((2 * magnitude(q[list(flips)]) + 1).sum()) >> 1, flips)


def likeliest(q: Ints, order: list[int], component: Component, widths: Widths) -> list[Word]:
    """The L cheapest codewords found, cheapest first; among equals, the first found."""
    code, ones = component.code, np.flatnonzero(q < 0)
    parity = len(ones) % 2 if code.even else None
    words = [] if parity or code.syndrome(ones) else [Word(0, ())]
    for prefix in prefixes(component.search, parity):
        word = try_prefix(q, order, prefix, component)
        if word and word.cost < widths.max_cost:
            words.append(word)
    return sorted(words, key=lambda word: word.cost)[: component.list_size]


def missed_cost(q: Ints, order: list[int], component: Component, widths: Widths) -> int:
    """The cost of all the codewords not in the list: the paper's unsearched mass × density.

    The likeliest patterns out of the search's reach flip two bits just beyond rank K, so the mass
    goes as f_K squared. This needs no subtraction, which would cancel and so need wide words.
    """
    return min(2 * int(magnitude(q)[order[-1]]) + 1 + component.offset, widths.max_cost)


def extrinsic(q: Ints, words: list[Word], missed: int, widths: Widths) -> Ints:
    """For each bit, what the rest of the word says in favour of its hard decision."""
    result = np.zeros_like(q)
    for i, m in enumerate(magnitude(q)):
        flip = min((w.cost for w in words if i in w.flips), default=widths.max_cost)
        keep = min((w.cost for w in words if i not in w.flips), default=widths.max_cost)
        result[i] = min(flip - m, missed) - min(keep, missed)
    return result


def app_and_apriori(q: Ints, e: Ints, component: Component, widths: Widths) -> tuple[Ints, Ints]:
    """The APP LLRs, and the other layer's a priori term: α × extrinsic, rounded down."""
    top = 2 ** (widths.app_bits - 1)
    app = np.clip(magnitude(q) + e, -top, top - 1)
    scaled = np.clip(e * component.alpha >> ALPHA_BITS, -widths.max_extrinsic, widths.max_extrinsic)
    return np.where(q < 0, ~app, app), np.where(q < 0, -scaled, scaled)


@cache
def log_sum_table(widths: Widths) -> tuple[int, ...]:
    """log(1 + exp(-d)) for a difference of d steps, to the nearest step, until it is zero."""
    table: list[int] = []
    while value := round(math.log1p(math.exp(-len(table) * widths.step)) / widths.step):
        table.append(value)
    return tuple(table)


def confidence(words: list[Word], missed: int, component: Component, widths: Widths) -> int | None:
    """log(p / (1 - p)) in steps, where p is the chance that the cheapest codeword was sent."""
    if not words:
        return None
    table = log_sum_table(widths)

    def add(a: int, b: int) -> int:
        return min(a, b) - (table[abs(a - b)] if abs(a - b) < len(table) else 0)

    costs = [word.cost for word in words] + [widths.max_cost] * (component.list_size - len(words))
    return reduce(add, costs[1:], missed) - costs[0]


def p_correct(steps: Ints | Floats | int, widths: Widths) -> Floats:
    """A confidence as a probability."""
    return np.asarray((1 + np.tanh(steps * widths.step / 2)) / 2)


def decode_word(q: Ints, component: Component, widths: Widths) -> Soft:
    order = least_reliable(q, component)
    words = likeliest(q, order, component, widths)
    missed = missed_cost(q, order, component, widths)
    app, apriori = app_and_apriori(q, extrinsic(q, words, missed, widths), component, widths)
    best = (q < 0) ^ np.isin(np.arange(len(q)), words[0].flips if words else ())
    sure = confidence(words, missed, component, widths)
    p = 0.0 if sure is None else float(p_correct(sure, widths))
    return Soft(app, apriori, best, p, query_count(component.code, component.search))

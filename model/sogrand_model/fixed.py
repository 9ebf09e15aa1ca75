"""The hardware's component decoder, in integers. The RTL equals this bit for bit.

An integer q stands for the LLR (q + ½) × step. No LLR is then zero, and `~q` is the exact
negative of q. Probabilities are held as *costs*, which `log_domain` describes. `soft_rules` has the
two ways to sum them.
"""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from . import parity
from .component import ALPHA_BITS, Component
from .landslide import Pattern
from .log_domain import log_sum_table, tree_sum
from .schedule import Stage
from .search import prefixes, query_count, step
from .settings import given_or
from .soft_output import Soft
from .types import Floats, Ints
from .widths import Widths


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
    """One step. The hardware takes only codes in which a step finds at most one codeword."""
    syndrome = component.code.syndrome(np.flatnonzero(q < 0))
    for flips in step(component.code, component.search, syndrome, order, prefix):
        return Word(int((2 * magnitude(q[list(flips)]) + 1).sum()) >> 1, flips)
    return None


def codewords(q: Ints, order: list[int], component: Component, widths: Widths) -> list[Word]:
    """All that the search finds, cheapest first; among equals, the first found."""
    odd = int((q < 0).sum() % 2) if component.code.even else None
    words = (try_prefix(q, order, x, component) for x in prefixes(component.search, odd))
    return sorted((x for x in words if x and x.cost < widths.max_cost), key=lambda word: word.cost)


def missed_cost(q: Ints, words: list[Word], component: Component, widths: Widths) -> int:
    """The cost of M, the mass of all the codewords that are not among the L likeliest `words`."""
    dropped = words[component.list_size :]
    next_best = dropped[0].cost if dropped else widths.max_cost
    return component.rule.missed_cost(np.sort(magnitude(q)), next_best, component, widths)


def extrinsic(
    q: Ints, listed: list[Word], missed: int, component: Component, widths: Widths
) -> Ints:
    """For each bit, what the rest of the word says in favour of its hard decision.

    The paper's is log((keep + z) / (flip / f + z)), as in `WordList.extrinsic`. Its z, which is
    M / (1 + f), is taken as M. That offsets the slight overconfidence of a short list.
    """
    add = partial(component.rule.add, widths=widths)

    def total(bit: int, flipped: bool) -> int:
        costs = [word.cost if (bit in word.flips) == flipped else None for word in listed]
        return given_or(tree_sum(costs or [None], add), widths.max_cost)

    result = np.zeros_like(q)
    for i, m in enumerate(magnitude(q)):
        keep = total(i, False)
        flip_over_f = total(i, True) - component.rule.flip_cost(m)
        result[i] = add(flip_over_f, missed) - add(keep, missed)
    return result


def app_and_apriori(q: Ints, e: Ints, alpha: int, widths: Widths) -> tuple[Ints, Ints]:
    """The APP LLRs, and the other layer's a priori term: α × extrinsic, rounded down."""
    top = 2 ** (widths.app_bits - 1)
    app = np.clip(magnitude(q) + e, -top, top - 1)
    scaled = np.clip(e * alpha >> ALPHA_BITS, -widths.max_extrinsic, widths.max_extrinsic)
    return np.where(q < 0, ~app, app), np.where(q < 0, -scaled, scaled)


def confidence(listed: list[Word], missed: int, component: Component, widths: Widths) -> int | None:
    """log(p / (1 - p)) in steps, where p is the chance that the cheapest codeword was sent.

    This is the paper's Corollary 1. It is made once a word, so it can afford an exact table.
    """
    if not listed:
        return None
    table = log_sum_table(widths)

    def add(a: int, b: int) -> int:
        return min(a, b) - (table[abs(a - b)] if abs(a - b) < len(table) else 0)

    costs = [word.cost for word in listed] + [widths.max_cost] * (component.list_size - len(listed))
    return reduce(add, costs[1:], missed) - costs[0]


def p_correct(steps: Ints | Floats | int, widths: Widths) -> Floats:
    """A confidence as a probability."""
    return np.asarray((1 + np.tanh(steps * widths.step / 2)) / 2)


def accumulate(q: Ints, component: Component, widths: Widths) -> tuple[list[Word], int]:
    """The list, and the cost of the codewords missed."""
    words = codewords(q, least_reliable(q, component), component, widths)
    return words[: component.list_size], missed_cost(q, words, component, widths)


class Opinion(NamedTuple):
    """What a word's code says of it."""

    extrinsic: Ints
    flips: tuple[int, ...]  # of the likeliest codeword found
    confidence: int | None


def opinion(q: Ints, component: Component, widths: Widths) -> Opinion:
    if component.code.is_parity:
        word = magnitude(q), least_reliable(q, component), bool((q < 0).sum() % 2)
        return Opinion(parity.extrinsic(*word), tuple(word[1][: word[2]]), parity.confidence(*word))
    listed, missed = accumulate(q, component, widths)
    e = extrinsic(q, listed, missed, component, widths)
    return Opinion(
        e, listed[0].flips if listed else (), confidence(listed, missed, component, widths)
    )


def decode_word(q: Ints, component: Component, widths: Widths, stage: Stage = Stage.EARLY) -> Soft:
    e, flips, sure = opinion(q, component, widths)
    app, apriori = app_and_apriori(q, e, component.alphas[stage], widths)
    best = (q < 0) ^ np.isin(np.arange(len(q)), flips)
    p = 0.0 if sure is None else float(p_correct(sure, widths))
    return Soft(app, apriori, best, p, query_count(component.code, component.search))

"""`sogrand_model.fixed.decode_word` on 32 words at once, one in each vector element."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.config import ALPHA_BITS, MAX_HARDWARE_LENGTH, Component, FixedConfig
from sogrand_model.landslide import Pattern
from sogrand_model.search import prefixes
from sogrand_model.types import Ints

from .jit import inner
from .simd import Vector, load, maximum, minimum, rows, select, spread, store

LABEL_BITS = (MAX_HARDWARE_LENGTH - 1).bit_length()
Rows = NDArray[Any]  # [.., ELEMENTS]


class Layer(NamedTuple):
    """A layer's constants. Each word's bits are listed by ascending column of H, so that a bit's
    place in the list is the sorter's tie-break."""

    checks: NDArray[np.uint16]
    columns: NDArray[np.int16]
    even: bool
    prefixes: Ints  # bit i is rank i + 1, for an odd hard decision
    ranks: int
    list_size: int
    offset: int
    alpha: int
    max_cost: int
    max_extrinsic: int
    max_app: int

    @classmethod
    def of(cls, config: FixedConfig, index: int) -> "Layer":
        component: Component = config.components[index]
        code, widths = component.code, config.widths
        order = np.argsort(code.columns)
        return cls(
            np.ascontiguousarray(config.structure.layers[index].checks[:, order], np.uint16),
            np.array(code.columns, np.int16)[order],
            code.even,
            rank_masks(prefixes(component.search, 1 if code.even else None)),
            component.search.ranks,
            component.list_size,
            component.offset,
            component.alpha,
            widths.max_cost,
            widths.max_extrinsic,
            2 ** (widths.app_bits - 1) - 1,
        )


def rank_masks(patterns: tuple[Pattern, ...]) -> Ints:
    return np.array([sum(1 << rank - 1 for rank in pattern) for pattern in patterns], np.int64)


class Work(NamedTuple):
    """Room for one vector of words."""

    sign: Rows  # by bit
    m: Rows
    rank_bit: Rows  # 1 << (rank - 1), or 0 beyond the sorter
    key: Rows  # by rank
    weight: Rows  # 2m + 1
    column: Rows
    cost: Rows  # by place in the list
    mask: Rows  # the prefix
    last: Rows  # the last flip's column, or -1 for the empty pattern

    @classmethod
    def of(cls, config: FixedConfig) -> "Work":
        n = max(part.code.n for part in config.components)
        size = max(part.list_size for part in config.components)
        return cls(*(rows(count, element_type(config)) for count in [n] * 6 + [size] * 3))


def element_type(config: FixedConfig) -> type[np.signedinteger[Any]]:
    """16 bits while the sorter's key and α × extrinsic fit."""
    widths = config.widths
    need = max(widths.magnitude_bits + LABEL_BITS, widths.cost_bits + ALPHA_BITS)
    return np.int16 if need < 16 else np.int32


@inner
def receive(layer: Layer, checks: Rows, channel: Rows, apriori: Rows, w: Work) -> Vector:
    """Sort. Returns the hard decision's syndrome, and its parity as a mask."""
    syndrome = parity = spread(channel, 0)
    for rank in range(layer.ranks):
        store(w.key, rank, np.iinfo(channel.dtype).max)
    for i in range(len(checks)):
        q = load(channel, checks[i]) + load(apriori, checks[i])
        sign = q < 0
        store(w.sign, i, sign)
        store(w.m, i, q ^ sign)
        syndrome ^= sign & layer.columns[i]
        parity ^= sign
        key = (q ^ sign) << LABEL_BITS | i
        for rank in range(layer.ranks):
            held = load(w.key, rank)
            store(w.key, rank, minimum(key, held))
            key = maximum(key, held)
    for i in range(len(checks)):
        store(w.rank_bit, i, 0)
    for rank in range(layer.ranks):
        key, column = load(w.key, rank), spread(channel, 0)
        for i in range(len(checks)):
            here = key & (1 << LABEL_BITS) - 1 == i
            column = select(here, layer.columns[i], column)
            store(w.rank_bit, i, select(here, 1 << rank, load(w.rank_bit, i)))
        store(w.weight, rank, (key >> LABEL_BITS) * 2 + 1)
        store(w.column, rank, column)
    return syndrome, parity


@inner
def search(layer: Layer, syndrome: Vector, parity: Vector, w: Work) -> None:
    """Fill the list."""
    even_word = (parity ^ -1) & (-1 if layer.even else 0)
    clean = (syndrome == 0) & (even_word if layer.even else spread(w.m, -1))
    for place in range(layer.list_size):
        store(w.cost, place, layer.max_cost)
        store(w.mask, place, 0)
        store(w.last, place, -1)
    store(w.cost, 0, select(clean, 0, layer.max_cost))

    for prefix in layer.prefixes:
        # The other parity's prefix differs in rank 1 alone.
        first = even_word ^ -(prefix & 1)
        mask = first & 1 | prefix & ~1
        cost = (first & load(w.weight, 0)) + 1
        wanted = syndrome ^ first & load(w.column, 0)
        top = 1
        while prefix >> top:
            if prefix >> top & 1:
                cost += load(w.weight, top)
                wanted ^= load(w.column, top)
            top += 1
        m = spread(w.m, layer.max_cost)
        for i in range(len(layer.columns)):
            m = select(wanted == layer.columns[i], load(w.m, i), m)
        tried = (wanted == load(w.column, 0)) & (first | (-1 if top > 1 else 0))
        for rank in range(1, top):
            tried |= wanted == load(w.column, rank)
        _insert(layer, select(tried, layer.max_cost, (cost >> 1) + m), mask, wanted, w)


@inner
def _insert(layer: Layer, cost: Vector, mask: Vector, last: Vector, w: Work) -> None:
    new = cost
    for place in range(layer.list_size):
        held = load(w.cost, place), load(w.mask, place), load(w.last, place)
        moves = new < held[0]
        store(w.cost, place, select(moves, cost, held[0]))
        store(w.mask, place, select(moves, mask, held[1]))
        store(w.last, place, select(moves, last, held[2]))
        cost, mask = select(moves, held[0], cost), select(moves, held[1], mask)
        last = select(moves, held[2], last)


@inner
def missed_cost(layer: Layer, w: Work) -> Vector:
    return minimum(load(w.weight, layer.ranks - 1) + layer.offset, layer.max_cost)


@inner
def flips(layer: Layer, place: int, i: int, w: Work) -> Vector:
    in_prefix = (load(w.mask, place) & load(w.rank_bit, i) == 0) ^ -1
    return in_prefix | (load(w.last, place) == layer.columns[i])


@inner
def emit(layer: Layer, checks: Rows, app: Rows, apriori: Rows, w: Work) -> None:
    missed = missed_cost(layer, w)
    for i in range(len(checks)):
        flip = keep = spread(app, layer.max_cost)
        for place in range(layer.list_size - 1, -1, -1):
            flipped, cost = flips(layer, place, i, w), load(w.cost, place)
            flip, keep = select(flipped, cost, flip), select(flipped, keep, cost)
        m, sign = load(w.m, i), load(w.sign, i)
        e = minimum(flip - m, missed) - minimum(keep, missed)
        store(app, checks[i], maximum(minimum(m + e, layer.max_app), ~layer.max_app) ^ sign)
        e = minimum(e * layer.alpha >> ALPHA_BITS, layer.max_extrinsic)
        store(apriori, checks[i], (maximum(e, -layer.max_extrinsic) ^ sign) - sign)

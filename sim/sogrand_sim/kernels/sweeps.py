"""The model's `sweeps`, and its encoder of a code without an end.

The words of a frame share no bit, so they are decoded 32 at once, one in each vector element.
"""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.schedule import Stage
from sogrand_model.search import query_count
from sogrand_model.sweeps import FAILED_WORDS, MOST_CORRECTED, Sweep, Window, corrections
from sogrand_model.types import Bits, Ints

from .fixed_tables import Layer, Work, element_type
from .fixed_word import emit, emit_parity, receive, search
from .gather import Routes, gather, scatter
from .jit import kernel
from .lookups import Rows
from .simd import ELEMENTS, Index, convert, load, rows, spread, store


def fixed_sweeps(config: FixedConfig) -> list[Sweep]:
    """Return the soft sweeps for one stream. They share their working memory."""
    (part,) = config.components
    inputs, scaled, app = (rows(part.code.n, element_type(config)) for _ in range(3))
    work = Work.of(config)
    queries = query_count(part.code, part.search)

    def sweep(number: int, window: Window, frames: range, places: Ints) -> None:
        alpha = part.alphas[Stage.of(2 * number)]
        where = frames.start, frames.stop, Routes.of(places)
        _soft(_layer(config), alpha, *window[:3], *where, inputs, scaled, app, work)
        window.counts[frames.start : frames.stop, :2] += queries * len(places), queries

    return [partial(sweep, number) for number in range(config.iterations)]


@lru_cache(maxsize=64)
def _layer(config: FixedConfig) -> Layer:
    return Layer.of(config, 0, np.arange(config.components[0].code.n)[None])


@kernel
def _soft(
    layer: Layer, alpha: int, channel: NDArray[Any], apriori: NDArray[Any], bits: Bits, first: int,
    end: int, routes: Routes, inputs: Rows, scaled: Rows, app: Rows, w: Work,
) -> None:  # fmt: skip
    positions = layer.checks[0]
    w.found_key[:] = -1
    for frame in range(first, end):
        start = frame * (routes.n * routes.words // 2)
        for route in range(0, len(routes.row), routes.n):
            for i in range(routes.n):
                store(inputs, i, convert(inputs, gather(channel, start, routes, route + i)))
                store(scaled, i, convert(scaled, gather(apriori, start, routes, route + i)))
            syndrome, parity = receive(layer, positions, inputs, scaled, w)
            if layer.is_parity:
                emit_parity(layer, positions, parity, spread(app, alpha), app, scaled, w)
            else:
                search(layer, syndrome, parity, w)
                emit(layer, positions, spread(app, alpha), app, scaled, w)
            for i in range(routes.n):
                scatter(apriori, start, routes, route + i, load(scaled, i))
                scatter(bits, start, routes, route + i, (load(app, i) < 0) & 1)


def hard_sweeps(code: Code, count: int) -> list[Sweep]:
    """Return so many hard sweeps, and then the one that checks, for one stream."""
    syndromes, flips = _corrections(code)
    sums = rows(1, np.int64)

    def sweep(known: int, window: Window, frames: range, places: Ints) -> None:
        where = frames.start, frames.stop, Routes.of(places)
        failed = window.counts[:, FAILED_WORDS]
        _hard(_columns(code), syndromes[:known], flips, window.bits, *where, sums, failed)

    return [*[partial(sweep, len(syndromes))] * count, partial(sweep, 0)]


@cache
def _columns(code: Code) -> Ints:
    return np.array(gf2.to_ints(code.h.T), np.int64)


@cache
def _corrections(code: Code) -> tuple[Ints, Ints]:
    """Return the model's table, by ascending syndrome, with -1 for no bit."""
    table = sorted(corrections(code).items())
    flips = [x + (-1,) * (MOST_CORRECTED - len(x)) for _, x in table]
    return np.array([syndrome for syndrome, _ in table]), np.array(flips)


@kernel
def _hard(
    columns: Ints, syndromes: Ints, flips: Ints, bits: Bits, first: int, end: int, routes: Routes,
    sums: Rows, failed: Ints,
) -> None:  # fmt: skip
    for frame in range(first, end):
        start = frame * (routes.n * routes.words // 2)
        failed[frame] = 0
        for word in range(0, routes.words, ELEMENTS):
            route = word // ELEMENTS * routes.n
            total = spread(sums, 0)
            for i in range(routes.n):
                ones = spread(routes.scratch, 0) < gather(bits, start, routes, route + i)
                total ^= convert(sums, ones) & columns[i]
            store(sums, 0, total)
            for element in range(min(ELEMENTS, routes.words - word)):
                syndrome = sums[0, element]
                failed[frame] += syndrome != 0
                found = np.searchsorted(syndromes, syndrome)
                if found < len(syndromes) and syndromes[found] == syndrome:
                    for i in range(MOST_CORRECTED):
                        position = flips[found, i]
                        if position >= 0:
                            bits[start + routes.places[route + position, element]] ^= 1


def add_checks(code: Code, places: Ints, stream: Bits, start: int) -> None:
    """The model's `endless.add_checks`."""
    _add_checks(_columns(code), _check_positions(code), places, stream, start)


@cache
def _check_positions(code: Code) -> Ints:
    return np.delete(np.arange(code.n), code.info_positions)


@kernel
def _add_checks(columns: Ints, checks: Ints, places: Ints, stream: Bits, start: int) -> None:
    """H is reduced, so check bit i is bit i of the syndrome that the word has while they are 0."""
    for first in range(start, len(stream), places.size // 2):
        for word in places:
            syndrome = 0
            for i in range(len(word)):
                syndrome ^= columns[i] * stream[Index(first + word[i])]
            for i, position in enumerate(checks):
                stream[first + word[position]] = syndrome >> i & 1

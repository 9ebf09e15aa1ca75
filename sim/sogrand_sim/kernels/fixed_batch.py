"""The words that are not settled are packed side by side, so that no vector element idles.

A *part* of a batch is one word's number, in some of the frames. Each of its bits moves to the batch
and back in one shuffle. Where a shuffle is slow, each part stays in place, in a batch of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.config import FixedConfig

from .fixed_tables import Layer, Work, element_type
from .fixed_word import emit, emit_parity, receive, search
from .jit import inner
from .lookups import Rows
from .simd import ELEMENTS, Vector, convert, load, rows, select, shuffle, shuffles_at_once, store

NONE = -1


class Batch(NamedTuple):
    """This is a vector of words, each by its labels."""

    llr: Rows
    zeros: Rows
    app: Rows
    apriori: Rows
    sources: Rows  # for each place in the batch: its frame's element; and that, in the newest part
    places: Rows  # for each part and element: its place in the batch, or `NONE`
    words: NDArray[np.int64]  # the number of each part's word
    labels: NDArray[np.uint16]
    packs: bool

    @classmethod
    def of(cls, config: FixedConfig) -> "Batch":
        longest = max(code.n for code in config.structure.codes)
        kind = element_type(config)
        llr, zeros, app, apriori = (rows(longest, kind) for _ in range(4))
        moves = rows(2, kind), rows(ELEMENTS, kind), np.zeros(ELEMENTS, np.int64)
        labels = np.arange(longest, dtype=np.uint16)
        return cls(llr, zeros, app, apriori, *moves, labels, shuffles_at_once(np.iinfo(kind).bits))


@inner
def begin_layer(layer: Layer, w: Work) -> None:
    for row in range(layer.key_count):
        store(w.found_key, row, -1)


@inner
def decode_batch(layer: Layer, alpha: Vector, b: Batch, w: Work) -> None:
    labels = b.labels[: len(layer.columns)]
    syndrome, parity = receive(layer, labels, b.llr, b.zeros, w)
    if layer.is_parity:
        emit_parity(layer, labels, parity, alpha, b.app, b.apriori, w)
    else:
        search(layer, syndrome, parity, w)
        emit(layer, labels, alpha, b.app, b.apriori, w)


@inner
def _moved(values: Vector, places: Vector, b: Batch) -> Vector:
    return shuffle(values, places) if b.packs else values


@inner
def decode_unsettled(
    layer: Layer,
    alpha: Vector,
    settled: Rows,
    channel: Rows,
    apriori: Rows,
    app: Rows,
    b: Batch,
    w: Work,
) -> None:
    """Decode each word in the frames where it is not `settled`, and store its results there."""
    begin_layer(layer, w)
    word = element = 0
    while word < len(layer.checks):
        filled = parts = 0
        while filled < ELEMENTS and word < len(layer.checks):
            before = filled
            store(b.places, parts, NONE)
            store(b.sources, 1, NONE)
            while filled < ELEMENTS and element < ELEMENTS:
                # With no branch, which would be guessed wrong half of the time.
                skip = settled[word, element]
                place = filled if b.packs else element
                b.places[parts, element] = place | skip
                b.sources[0, place] = element
                b.sources[1, place] = element | skip
                filled += 1 + skip
                element += 1
            if filled > before:
                sources = load(b.sources, 1)
                for i, bit in enumerate(layer.checks[word]):
                    llr = convert(b.llr, load(channel, bit)) + convert(b.llr, load(apriori, bit))
                    llr = _moved(llr, sources, b)
                    store(b.llr, i, select(sources, load(b.llr, i), llr))
                b.words[parts] = word
                parts += 1
                filled = filled if b.packs else ELEMENTS
            if element == ELEMENTS:
                word, element = word + 1, 0
        if not parts:
            break

        decode_batch(layer, _moved(alpha, load(b.sources, 0), b), b, w)
        for part in range(parts):
            places = load(b.places, part)
            absent = convert(app, places)
            for i, bit in enumerate(layer.checks[b.words[part]]):
                new_app = convert(app, _moved(load(b.app, i), places, b))
                new_apriori = convert(app, _moved(load(b.apriori, i), places, b))
                store(app, bit, select(absent, load(app, bit), new_app))
                store(apriori, bit, select(absent, load(apriori, bit), new_apriori))

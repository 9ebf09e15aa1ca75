"""What follows a half-iteration of 32 frames, each in a vector element: the checks, the second
look, and which words are settled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.config import FixedConfig

from .fixed_tables import Layer, element_type
from .jit import inner
from .lookups import Rows
from .simd import Vector, convert, load, minimum, rows, select, spread, store


class Frames(NamedTuple):
    """This is the state of the frames that the elements hold."""

    channel: Rows  # these three by bit, in elements of half the size, which the cache holds better
    apriori: Rows
    app: Rows
    settled: Rows  # by word of the layer whose pass comes next, as a mask
    # By word of the layer that crosses the pass: its syndrome, its parity, and the least magnitude
    # among the APP LLRs that the pass gave its bits.
    syndrome: Rows
    parity: Rows
    least: Rows

    @classmethod
    def of(cls, config: FixedConfig) -> "Frames":
        longest = max(code.n for code in config.structure.codes)
        kind = element_type(config)
        by_bit = [
            rows(config.structure.n, np.int8 if kind is np.int16 else np.int16) for _ in range(3)
        ]
        return cls(*by_bit, *(rows(longest, kind) for _ in range(4)))


class Crossing(NamedTuple):
    """This says, for each [word, label] of a layer, where that bit is in the other layer."""

    word: NDArray[np.uint16]
    column: NDArray[np.int32]
    words: int
    even: bool

    @classmethod
    def of(cls, layer: Layer, other: Layer) -> "Crossing":
        places = np.argsort(other.checks, axis=None)[layer.checks]
        word, label = np.divmod(places, len(other.columns))
        columns = other.columns[label].astype(np.int32)
        return cls(word.astype(np.uint16), columns, len(other.checks), other.even)


@inner
def finish_pass(layer: Layer, crossing: Crossing, f: Frames) -> tuple[Vector, Vector]:
    """Give the settled words' bits their a priori terms.

    Returns which frames fail a check, and the least magnitude among their new APP LLRs.
    """
    sure = np.iinfo(f.least.dtype).max
    for word in range(crossing.words):
        store(f.syndrome, word, 0)
        store(f.parity, word, 0)
        store(f.least, word, sure)
    failed = spread(f.least, 0)
    x = spread(f.least, layer.settled)
    for word in range(len(layer.checks)):
        checks = layer.checks[word]
        settled = load(f.settled, word)
        syndrome = parity = spread(f.least, 0)
        for i in range(len(checks)):
            app = convert(f.least, load(f.app, checks[i]))
            sign = app < 0
            if layer.settled:
                apriori = select(
                    settled, (x ^ sign) - sign, convert(f.least, load(f.apriori, checks[i]))
                )
                store(f.apriori, checks[i], convert(f.apriori, apriori))
            syndrome ^= sign & layer.columns[i]
            parity ^= sign
            other = crossing.word[word, i]
            store(f.syndrome, other, load(f.syndrome, other) ^ sign & crossing.column[word, i])
            store(f.parity, other, load(f.parity, other) ^ sign)
            store(f.least, other, minimum(load(f.least, other), select(settled, sure, app ^ sign)))
        failed |= syndrome | parity & np.int64(layer.even)
    least = spread(f.least, sure)
    for word in range(crossing.words):
        syndrome = load(f.syndrome, word) | load(f.parity, word) & np.int64(crossing.even)
        store(f.syndrome, word, syndrome)
        failed |= syndrome
        least = minimum(least, load(f.least, word))
    return failed, least


@inner
def forget(layer: Layer, doubts: Vector, f: Frames) -> None:
    """Zero the a priori term of each decoded bit whose magnitude is under its frame's doubt."""
    for word in range(len(layer.checks)):
        doubt = select(load(f.settled, word), 0, doubts)
        for bit in layer.checks[word]:
            app = convert(f.least, load(f.app, bit))
            doubtful = convert(f.apriori, (app ^ (app < 0)) < doubt)
            store(f.apriori, bit, select(doubtful, 0, load(f.apriori, bit)))


@inner
def settle(crossing: Crossing, skips: bool, needed: Vector, f: Frames) -> None:
    """Mark the crossing words that pass their checks, with no magnitude under what is `needed`."""
    for word in range(crossing.words):
        in_doubt = load(f.least, word) < needed
        passes = (load(f.syndrome, word) == 0) & -np.int64(skips)
        store(f.settled, word, select(in_doubt, 0, passes))

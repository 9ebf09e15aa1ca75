"""Move one position of 32 words between a flat stream and a vector.

Bit by bit, that takes twice as long as decoding the words. So a frame is stored with the words
side by side. A position of their backs is then a row of 32 values, and one of oFEC's fronts is an
older row, in another order.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Ints
from sogrand_model.word_maps import WordMap

from .jit import inner, kernel
from .lookups import Rows
from .simd import ELEMENTS, Index, Vector, convert, load, rows, shuffle, store

SCATTERED = np.iinfo(np.int64).max


def side_by_side(word_map: WordMap) -> tuple[WordMap, Ints]:
    """Return the map of frames that are stored so, and where each stored bit is in a sent frame."""
    sent = word_map.places[:, word_map.fronts.shape[1] :].T.ravel()
    stored = np.argsort(sent)
    frames, within = np.divmod(word_map.places, word_map.size)
    places = frames * word_map.size + stored[within]
    return word_map._replace(places=places, message=stored[word_map.message]), sent


class Routes(NamedTuple):
    """A *route* is one position of a vector of words. They are numbered vector by vector."""

    places: Ints  # [route, element]. The last word fills any elements that are left over
    row: Ints  # of the frame, that holds all of a route's places; or else `SCATTERED`
    to_words: Rows  # the shuffle of that row
    to_row: Rows  # and its inverse
    scratch: Rows
    n: int
    words: int

    @classmethod
    def of(cls, places: Ints) -> "Routes":
        """Each caller gets its own scratch row, since threads share the rest."""
        return _routes(places.tobytes(), places.shape)._replace(scratch=rows(1, np.int16))


@lru_cache(maxsize=64)  # every stream of a code opens with the same few
def _routes(places: bytes, shape: tuple[int, int]) -> Routes:
    words, n = shape
    by_word = np.frombuffer(places, np.int64).reshape(shape)
    padded = np.pad(by_word, ((0, -words % ELEMENTS), (0, 0)), mode="edge")
    routes = padded.reshape(-1, ELEMENTS, n).swapaxes(1, 2).reshape(-1, ELEMENTS).copy()
    row, element = np.divmod(routes, ELEMENTS)
    whole = (row == row[:, :1]).all(axis=1) & (words % ELEMENTS == 0)
    to_words, to_row = (x.astype(np.int16) for x in (element, element.argsort(axis=1)))
    row = np.where(whole, row[:, 0], SCATTERED)
    return Routes(routes, row, to_words, to_row, rows(1, np.int16), n, words)


@kernel
def reordered(frames: NDArray[Any], order: Ints) -> NDArray[Any]:
    """`frames.take(order, axis=1)`, without its check of each index."""
    out = np.empty_like(frames)
    for frame in range(len(frames)):
        for i in range(len(order)):
            out[frame, i] = frames[frame, Index(order[i])]
    return out


@inner
def gather(stream: NDArray[Any], start: int, routes: Routes, route: int) -> Vector:
    """Return 16-bit elements. The frame begins at `start`."""
    scratch = routes.scratch
    if routes.row[route] != SCATTERED:
        values = convert(scratch, load(stream, start // ELEMENTS + routes.row[route]))
        return shuffle(values, load(routes.to_words, route))
    for element in range(ELEMENTS):
        scratch[0, element] = stream[Index(start + routes.places[route, element])]
    return load(scratch, 0)


@inner
def scatter(stream: NDArray[Any], start: int, routes: Routes, route: int, values: Vector) -> None:
    scratch = routes.scratch
    narrow = convert(scratch, values)
    if routes.row[route] != SCATTERED:
        ordered = shuffle(narrow, load(routes.to_row, route))
        store(stream, start // ELEMENTS + routes.row[route], convert(stream, ordered))
        return
    store(scratch, 0, narrow)
    for element in range(ELEMENTS):
        stream[Index(start + routes.places[route, element])] = scratch[0, element]

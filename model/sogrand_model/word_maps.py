"""The maps that make a code without an end. oFEC and staircase codes differ in nothing else.

A stream is a run of frames, and each frame has the same number of words. A word's second half, its
*back*, is new: the backs of a frame's words are that frame. Its first half, its *front*, is made of
older frames' bits. Each bit therefore lies in two words.
"""

from typing import NamedTuple

import numpy as np

from .code import Code
from .errors import SograndError
from .types import Ints

BLOCK = 16  # the side of oFEC's square blocks
GUARD = 2  # frames between an oFEC word and the newest bit of its front, which give a decoder time


class WordMap(NamedTuple):
    """A *place* is a bit's number in the stream, counted from the first bit of the word's frame."""

    places: Ints  # [word, position]; a front's are negative
    message: Ints  # the places of a frame's message, in its order
    shape: tuple[int, ...]  # of a frame, as a user sees it
    message_shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """The bits in a frame."""
        return self.places.size // 2

    @property
    def fronts(self) -> Ints:
        return self.places[:, : self.places.shape[1] // 2]

    @property
    def ages(self) -> Ints:
        """How many frames back the bits of the fronts lie: each such number, once."""
        return np.unique(-(self.fronts // self.size))

    @property
    def span(self) -> int:
        """The greatest age. The first so many frames *open* a stream: their fronts are zeros."""
        return int(-(self.places.min() // self.size))


def staircase(code: Code) -> WordMap:
    """A frame is a square block. A word is a column of the last block, and then a row of this one.

    Smith, Farhood, Hunt, Kschischang and Lodge, "Staircase codes", arXiv 1201.4106.
    """
    side = code.n // 2
    block = np.arange(side * side).reshape(side, side)
    message = block[:, _new_positions(code, "a staircase code")]
    return WordMap(
        np.hstack([block.T - block.size, block]), message.ravel(), block.shape, message.shape
    )


def ofec(code: Code) -> WordMap:
    """A frame is two rows of blocks, and each row of bits in them is a word's back.

    A front has a column of bits from one block in each block column. Those blocks lie in the other
    row of their frames, and each is a frame newer than the one on its left.
    """
    new = _new_positions(code, "oFEC")
    side = min(code.n // 2, BLOCK)
    columns, spare = divmod(code.n // 2, side)
    if spare or side & side - 1:
        raise SograndError(
            f"oFEC needs a component whose length is 4, 8, 16 or a multiple of {2 * BLOCK}, but "
            f"{code.name} has n = {code.n}"
        )
    # By block column, block row, and a bit's row and column in its block.
    place = np.arange(columns * 2 * side * side).reshape(columns, 2, side, side)
    block_row, row, column, i = np.indices((2, side, columns, side))
    ages = GUARD + columns - column
    fronts = place[column, 1 - block_row, i ^ row, row] - ages * place.size
    backs = place[column, block_row, row, i ^ row].reshape(2 * side, -1)
    # The message comes a block column at a time, and word by word within that.
    message = np.concatenate([backs[:, new[new // side == x]].ravel() for x in range(columns)])
    places = np.hstack([fronts.reshape(backs.shape), backs])
    return WordMap(places, message, (place.size,), message.shape)


def _new_positions(code: Code, kind: str) -> Ints:
    """Return the positions in a word's back that hold the message."""
    half, odd = divmod(code.n, 2)
    if odd or code.k <= half:
        raise SograndError(
            f"{kind} needs a component of even length with k above n / 2, but {code.name} has "
            f"n = {code.n} and k = {code.k}"
        )
    if code.info_positions[half - 1] != half - 1:
        raise SograndError(
            f"{kind} needs any bits to be allowed in a word's first half, but a check of "
            f"{code.name} ties its first {half} together: --shuffle gives it another order"
        )
    return code.info_positions[half:] - half

"""A grid is a codeword of a product code: a row's codeword, in the rows that a column's has set.

Every lightest codeword of the product is a grid of its components' lightest codewords.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sogrand_model.errors import SograndError
from sogrand_model.structure import Structure
from sogrand_model.types import Floats, Ints

from .lightest import Words, light_words


class Grids(NamedTuple):
    """These are all the grids that one of the row words makes with one of the column words."""

    row_words: Words
    column_words: Words
    row_length: int

    @property
    def size(self) -> int:
        return len(self.row_words) * len(self.column_words)

    @property
    def weight(self) -> int:
        return self.row_words.shape[1] * self.column_words.shape[1]

    def draw(self, uniform: Floats) -> Ints:
        """Return the flat positions of one grid for each pair of numbers in [0, 1)."""
        columns = self.row_words[(uniform[:, 0] * len(self.row_words)).astype(np.int64)]
        rows = self.column_words[(uniform[:, 1] * len(self.column_words)).astype(np.int64)]
        positions = rows[:, :, None].astype(np.int64) * self.row_length + columns[:, None, :]
        return positions.reshape(-1, self.weight)


@lru_cache(maxsize=4)
def light_grids(structure: Structure) -> tuple[Grids, ...]:
    """Return the grids of the components' light words, in disjoint sets, the lightest first."""
    if structure.kind != "product":
        raise SograndError(
            f"floor needs a product code, whose lightest codewords are known to be grids, not "
            f"--structure {structure.kind}: measure that with bler"
        )
    if structure.puncture:
        raise SograndError(
            f"floor cannot count the lightest codewords that --puncture {structure.puncture} "
            "leaves, since any codeword may have lost bits: measure that with bler"
        )
    of_rows, of_columns = map(light_words, structure.codes)
    sets = [
        _without_known_bits(structure, row_words, column_words)
        for row_words in of_rows
        for column_words in of_columns
    ]
    if not sets[0]:
        raise SograndError(
            f"the lightest codewords cannot be counted: the {len(structure.known)} bits of "
            "--skip-bits and --zero-bits rule out every lightest grid; --shorten drops whole rows"
        )
    return tuple(grids for each in sets for grids in each)


def _without_known_bits(structure: Structure, row_words: Words, column_words: Words) -> list[Grids]:
    """A grid with a one on a skipped or zero bit is no codeword of the code that is sent."""
    known = np.zeros(structure.shape, np.bool_)
    known.flat[structure.known] = True
    # Known bits fill row after row, so a word's fullest row rules out all that its others do.
    in_row = known.sum(axis=1, dtype=np.int16)
    fullest = in_row[column_words].max(axis=1)
    sets = []
    for count in np.unique(fullest):
        barred = known[np.argmax(in_row == count)]
        free = row_words[~barred[row_words].any(axis=1)]
        sets.append(Grids(free, column_words[fullest == count], structure.code.n))
    return [grids for grids in sets if grids.size]

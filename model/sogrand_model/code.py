"""A binary linear component code."""

import hashlib
import math
from collections.abc import Iterable
from functools import cached_property, reduce
from operator import xor

import numpy as np
from numpy.typing import ArrayLike

from . import gf2
from .errors import SograndError, check_int
from .types import Bits, Ints

MAX_LENGTH = 4096
MAX_ROWS = 65536
MAX_ENUMERATED_BITS = 2**28  # what `distance` will look at: a fraction of a second


class Code:
    """The code with parity-check matrix `h`, which may have redundant rows.

    Columns keep their order. Two matrices of one code give equal objects and equal results.
    """

    def __init__(self, h: ArrayLike, name: str = "custom") -> None:
        self.name = name
        self.h, parity = gf2.reduce(_binary_matrix(h, name))
        self.h.flags.writeable = False
        self.r, self.n = (int(size) for size in self.h.shape)
        self.k = self.n - self.r
        if self.r == 0 or self.k == 0:
            raise SograndError(f"{name}: a code needs 0 < k < n, but n = {self.n}, k = {self.k}")
        self.info_positions: Ints = np.setdiff1d(np.arange(self.n), parity)
        # Every codeword has even weight exactly when the all-ones check is in the row space,
        # and in reduced form only the sum of all rows can be that check.
        self.even = bool(np.bitwise_xor.reduce(self.h, axis=0).all())

    @classmethod
    def from_generator(cls, g: ArrayLike, name: str = "custom") -> "Code":
        """The code that the rows of `g` span."""
        h = gf2.null_space(_binary_matrix(g, name))
        return cls(h if len(h) else np.zeros((1, h.shape[1])), name)

    @cached_property
    def g(self) -> Bits:
        """The generator matrix that is the identity on `info_positions`."""
        return gf2.null_space(self.h)

    def encode(self, info: Bits) -> Bits:
        """[..., k] information bits to [..., n] codewords."""
        return gf2.multiply(info, self.g)

    def shorten(self, count: int) -> "Code":
        """The code without its first `count` information bits, which are taken to be zero."""
        check_int(f"shorten, for {self.name},", count, 0, self.k - 1)
        if count == 0:
            return self
        h = np.delete(self.h, self.info_positions[:count], axis=1)
        return Code(h, f"{self.name} shortened by {count}")

    def shuffle(self, seed: int) -> "Code":
        """The code with its positions in a random order."""
        check_int("shuffle", seed, 0, 2**63 - 1)
        # By a hash, not NumPy's generator: a seed must mean the same order in every version.
        order = sorted(range(self.n), key=lambda i: hashlib.sha256(f"{seed}:{i}".encode()).digest())
        return Code(self.h[:, order], f"{self.name} shuffled by {seed}")

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """The columns of H as integers.

        An even code leaves out one row: a search that keeps to the right parity does not need it.
        """
        return tuple(gf2.to_ints(self.h[: self.syndrome_bits].T))

    def syndrome(self, positions: Iterable[int]) -> int:
        """Of the word that has ones at these positions."""
        return reduce(xor, (self.columns[i] for i in positions), 0)

    @property
    def syndrome_bits(self) -> int:
        return self.r - self.even

    @property
    def density_cost(self) -> float:
        """-log of the chance that an untried pattern gives a codeword (the paper's Corollary 1)."""
        return math.log(2 ** (self.n - self.even) - 1) - math.log(2**self.k - 1)

    @cached_property
    def distance(self) -> int | None:
        """The minimum distance, or None where the code and its dual are both too large to list."""
        if 2 ** min(self.k, self.r) * max(self.n, 64) > MAX_ENUMERATED_BITS:
            return None
        weights = range(1, self.n + 1)
        if self.k <= self.r:
            counts = gf2.span_weights(self.g)
            return next(w for w in weights if counts[w])
        dual = [(i, count) for i, count in enumerate(gf2.span_weights(self.h)) if count]
        # The MacWilliams identity.
        return next(w for w in weights if sum(c * _krawtchouk(self.n, w, i) for i, c in dual))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and np.array_equal(self.h, other.h)

    def __hash__(self) -> int:
        return hash(self.h.tobytes())

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"


def _krawtchouk(n: int, w: int, i: int) -> int:
    return sum(
        (-1 if j % 2 else 1) * math.comb(i, j) * math.comb(n - i, w - j) for j in range(w + 1)
    )


def check_matrix_size(rows: int, columns: int, name: str) -> None:
    if columns > MAX_LENGTH or rows > MAX_ROWS or rows * columns > MAX_LENGTH**2:
        raise SograndError(
            f"{name}: a matrix of {rows:,} rows and {columns:,} columns is past the limit of "
            f"{MAX_LENGTH:,} columns, {MAX_ROWS:,} rows and {MAX_LENGTH**2:,} entries"
        )


def _binary_matrix(values: ArrayLike, name: str) -> Bits:
    matrix = np.asarray(values)
    if matrix.ndim != 2 or matrix.size == 0:
        raise SograndError(f"{name}: a matrix needs rows and columns, not shape {matrix.shape}")
    check_matrix_size(matrix.shape[0], matrix.shape[1], name)
    wrong = (matrix != 0) & (matrix != 1)
    if wrong.any():
        i, j = np.unravel_index(wrong.argmax(), matrix.shape)
        raise SograndError(f"{name}: row {i + 1}, column {j + 1} is {matrix[i, j]}, not 0 or 1")
    return np.asarray(matrix == 1, np.uint8)

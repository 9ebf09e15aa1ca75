"""A binary linear component code."""

import hashlib
import math
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from operator import xor

import numpy as np
from numpy.typing import ArrayLike

from . import gf2
from .errors import SograndError, SograndWarning, check_int
from .types import Bits, Ints

MAX_LENGTH = 4096
MAX_ROWS = 65536
MAX_ENUMERATED_BITS = 2**28  # what `distance` will look at: a fraction of a second


class Code:
    """The code with parity-check matrix `h`, which may have redundant rows.

    Columns keep their order. A message m is sent as m × `g`. Unless another `g` is chosen, the
    message stands in the leftmost positions that can hold it, whatever the form of `h`.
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
        self.own_g: Bits | None = None
        # Where `g` is not systematic, the message is the bits at `info_positions` times this.
        self.unmix: Bits | None = None
        # Every codeword has even weight exactly when the all-ones check is in the row space,
        # and in reduced form only the sum of all rows can be that check.
        self.even = bool(np.bitwise_xor.reduce(self.h, axis=0).all())

    @classmethod
    def from_generator(cls, g: ArrayLike, name: str = "custom") -> "Code":
        """The code that the rows of `g` span. A row that is a sum of earlier ones is left out."""
        matrix = _binary_matrix(g, name)
        h = gf2.null_space(matrix)
        code = cls(h if len(h) else np.zeros((1, h.shape[1])), name)
        return code._with_g(
            matrix if len(matrix) == code.k else matrix[gf2.independent_rows(matrix)]
        )

    def with_info_positions(self, positions: Sequence[int]) -> "Code":
        """The same code, with the message's bits at these positions, in this order."""
        for position in positions:
            check_int(f"an information position of {self.name}", position, 0, self.n - 1)
        if len(positions) != self.k or len(set(positions)) != self.k:
            raise SograndError(
                f"{self.name} needs {self.k} different information positions, not "
                f"{len(set(positions))} in a list of {len(positions)}"
            )
        if (mix := gf2.inverse(self.g[:, list(positions)])) is None:
            raise SograndError(
                f"positions {','.join(map(str, positions))} cannot hold a message of {self.name}: "
                "a parity check ties some of them together (positions count from 0)"
            )
        code = self._with_g(gf2.multiply(mix, self.g))
        code.info_positions = np.array(positions, np.int64)
        return code

    def _with_g(self, g: Bits) -> "Code":
        code = Code(self.h, self.name)
        if not np.array_equal(g, code.g):
            alone = g & (g.sum(axis=0) == 1)  # the columns that copy one bit of the message
            code.own_g = g
            if alone.any(axis=1).all():
                code.info_positions = alone.argmax(axis=1)
            else:
                code.unmix = gf2.inverse(g[:, code.info_positions])
        return code

    @property
    def g(self) -> Bits:
        return self._leftmost_g if self.own_g is None else self.own_g

    @cached_property
    def _leftmost_g(self) -> Bits:
        return gf2.null_space(self.h)

    @cached_property
    def identity(self) -> str:
        """Equal for equal codes that send a message alike. Stored runs hold its digest."""
        own = "" if self.own_g is None else np.packbits(self.own_g).tobytes().hex()
        leftmost = np.setdiff1d(np.arange(self.n), gf2.reduce(self.h)[1])
        places = (
            "" if np.array_equal(leftmost, self.info_positions) else self.info_positions.tolist()
        )
        return f"{self.n}:{self.h.tobytes().hex()}{own}{places}"

    def encode(self, info: Bits) -> Bits:
        """[..., k] information bits to [..., n] codewords."""
        return gf2.multiply(info, self.g)

    def shorten(self, count: int) -> "Code":
        """The code without its first `count` information bits, which are taken to be zero."""
        check_int(f"shorten, for {self.name},", count, 0, self.k - 1)
        if count == 0:
            return self
        g, name = self.g[count:], f"{self.name} shortened by {count}"
        # Where G is not systematic, as with shifts of a polynomial, they are the bits left at zero.
        gone = self.info_positions if self.unmix is None else np.flatnonzero(~g.any(axis=0))
        if len(gone) < count:
            warnings.warn(
                f"the G of {self.name} cannot be shortened as it stands, so its systematic form "
                "is: the message is the bits at the information positions",
                SograndWarning,
                stacklevel=2,
            )
            return Code(self.h, self.name).shorten(count)
        kept = np.delete(np.arange(self.n), gone[:count])
        return self._at(kept, name, count)

    def _at(self, positions: Ints, name: str, dropped: int = 0) -> "Code":
        """Of these positions in this order, without the message's first `dropped` bits."""
        if self.unmix is not None:
            return Code.from_generator(self.g[dropped:, positions], name)
        code = Code(self.h[:, positions], name)
        if self.own_g is None:
            return code
        moved = {old: new for new, old in enumerate(positions)}
        return code.with_info_positions([moved[old] for old in self.info_positions[dropped:]])

    def shuffle(self, seed: int) -> "Code":
        """The code with its positions in a random order."""
        check_int("shuffle", seed, 0, 2**63 - 1)
        # By a hash, not NumPy's generator: a seed must mean the same order in every version.
        order = sorted(range(self.n), key=lambda i: hashlib.sha256(f"{seed}:{i}".encode()).digest())
        return self._at(np.array(order), f"{self.name} shuffled by {seed}")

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
    def is_parity(self) -> bool:
        """Whether its one check is on all its bits."""
        return self.syndrome_bits == 0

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
        return isinstance(other, Code) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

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

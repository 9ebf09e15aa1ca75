"""Linear algebra over GF(2)."""

import numpy as np

from .types import Bits, Ints


def to_ints(matrix: Bits) -> list[int]:
    """Each row as an integer, with column 0 in the lowest bit."""
    packed = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def from_ints(rows: list[int], width: int) -> Bits:
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")


def reduce(matrix: Bits) -> tuple[Bits, Ints]:
    """The unique reduced basis of the row space, and the pivot column of each of its rows.

    Pivots lie as far right as they can, so that [P | I] is its own reduced form.
    """
    basis: dict[int, int] = {}
    for row in to_ints(matrix):
        while row and (top := row.bit_length() - 1) in basis:
            row ^= basis[top]
        if row:
            basis[top] = row
    pivots = sorted(basis)
    for i, pivot in enumerate(pivots):
        for later in pivots[i + 1 :]:
            if basis[later] >> pivot & 1:
                basis[later] ^= basis[pivot]
    return from_ints([basis[p] for p in pivots], matrix.shape[1]), np.array(pivots, np.int64)


def null_space(matrix: Bits) -> Bits:
    """A basis of the words that `matrix` sends to zero: the identity on the non-pivot columns."""
    reduced, pivots = reduce(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[:, free].T
    return basis


def independent_rows(matrix: Bits) -> Ints:
    """The rows that are not sums of earlier ones."""
    return np.sort(len(matrix) - 1 - reduce(matrix[::-1].T)[1])


def inverse(matrix: Bits) -> Bits | None:
    """Of a square matrix, if it has one."""
    size = len(matrix)
    reduced, pivots = reduce(np.hstack([np.eye(size, dtype=np.uint8), matrix]))
    return reduced[:, :size] if pivots[0] == size else None


def multiply(a: Bits, b: Bits) -> Bits:
    # Floats reach BLAS, and are exact for sums this small.
    product = a.astype(np.float32) @ b.astype(np.float32)
    return (product.astype(np.int32) & 1).astype(np.uint8)


def span_weights(matrix: Bits) -> list[int]:
    """How many words of each Hamming weight the rows span. Takes 2^rows steps."""
    n = matrix.shape[1]
    words = np.zeros((1, (n + 7) // 8), np.uint8)
    for row in np.packbits(matrix, axis=1):
        words = np.concatenate([words, words ^ row])
    weights = np.bitwise_count(words).sum(axis=1, dtype=np.int64)
    return [int(count) for count in np.bincount(weights, minlength=n + 1)]

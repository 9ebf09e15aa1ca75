"""What every decoder of the simulator returns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Floats, Ints


class Decoded(NamedTuple):
    """The model's `Frame` for many frames, the first axis of each array."""

    bits: Bits
    app: NDArray[Any]
    ok: Flags
    half_iterations: Ints
    queries: Ints
    parallel_queries: Ints
    p_correct: Floats
    cut_short: Ints  # searches that stopped at the query limit

    def arrays(self) -> tuple[NDArray[Any], ...]:
        """The fields, typed as arrays: mypy takes a tuple of unlike arrays for one of objects."""
        return self

    def check_crc(self, structure: Structure) -> None:
        """A frame whose CRC is wrong is not `ok`, and is surely not the one that was sent."""
        if structure.crc:
            passed = structure.passes_crc(self.bits)
            self.ok[:] &= passed
            self.p_correct[:] *= passed

    def differs(self, other: "Decoded", positions: Ints | slice) -> Flags:
        """For each frame, in anything at all. Of the bits, only these count."""
        found = np.zeros(len(self.ok), np.bool_)
        for unequal in map(np.not_equal, self.arrays(), other.arrays()):
            found |= unequal[:, positions].any(axis=1) if unequal.ndim > 1 else unequal
        return found

    @classmethod
    def joined(cls, parts: "list[Decoded]") -> "Decoded":
        return cls._make(map(np.concatenate, zip(*(part.arrays() for part in parts), strict=True)))

    @classmethod
    def empty(cls, frames: int, n: int, app: type = np.float64) -> "Decoded":
        counts = np.zeros((4, frames), np.int64)
        bits = np.empty((frames, n), np.uint8)
        soft: NDArray[Any] = np.empty((frames, n), app)
        ok, p_correct = np.zeros(frames, np.bool_), np.zeros(frames)
        return cls(bits, soft, ok, counts[0], counts[1], counts[2], p_correct, counts[3])

"""A host cuts frames into the bytes on the core's streams."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Flags


class Beats(NamedTuple):
    data: Bits  # [..., beats, bytes]
    keep: Flags  # [beats, bytes]: TKEEP


def in_rows(values: NDArray[Any], row_length: int, beat: int) -> NDArray[Any]:
    """Cuts [..., n] into [..., beats, beat], with each row padded to whole beats."""
    lead = values.shape[:-1]
    rows = values.reshape(*lead, values.shape[-1] // row_length, row_length)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -row_length % beat)])
    return padded.reshape(*lead, padded.shape[-2] * padded.shape[-1] // beat, beat)


def dense(data: Bits, size: int) -> Beats:
    """Cuts [..., bytes] into beats of this many."""
    count = data.shape[-1]
    lead = data.shape[:-1]
    padded = np.pad(data, [(0, 0)] * len(lead) + [(0, -count % size)])
    keep = np.arange(padded.shape[-1]).reshape(-1, size) < count
    return Beats(padded.reshape(*lead, *keep.shape), keep)


def as_bytes(values: NDArray[Any], size: int) -> Bits:
    return np.ascontiguousarray(values, f"<i{size}").view(np.uint8)

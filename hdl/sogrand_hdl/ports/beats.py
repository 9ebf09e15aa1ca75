"""A host cuts frames into the bytes on the core's streams."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Flags


class Beats(NamedTuple):
    data: Bits  # [..., beats, bytes]
    keep: Flags  # [beats, bytes]: TKEEP


def dense(data: Bits, size: int) -> Beats:
    """Cuts [..., bytes] into beats of this many."""
    count = data.shape[-1]
    lead = data.shape[:-1]
    padded = np.pad(data, [(0, 0)] * len(lead) + [(0, -count % size)])
    keep = np.arange(padded.shape[-1]).reshape(-1, size) < count
    return Beats(padded.reshape(*lead, *keep.shape), keep)


def as_bytes(values: NDArray[Any], size: int) -> Bits:
    return np.ascontiguousarray(values, f"<i{size}").view(np.uint8)

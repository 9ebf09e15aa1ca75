"""Frames as the bytes on the core's streams."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Ints

from ..design import Design


class Beats(NamedTuple):
    data: Bits  # [..., beats, bytes]
    keep: Flags  # [beats, bytes]: TKEEP


def as_seen(design: Design, structure: Structure) -> Structure:
    """A programmable core takes whole frames: the host fills in the bits that were not sent."""
    return structure.whole if design.programmable else structure


def _in_rows(design: Design, structure: Structure, values: NDArray[Any]) -> NDArray[Any]:
    """[..., n] to [..., beats, beat], with each row padded to whole beats."""
    n, lead = structure.code.n, values.shape[:-1]
    rows = values.reshape(*lead, structure.n // n, n)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -n % design.beat)])
    return padded.reshape(*lead, padded.shape[-2] * padded.shape[-1] // design.beat, design.beat)


def _dense(data: Bits, size: int) -> Beats:
    """[..., bytes] in beats of this many."""
    count, lead = data.shape[-1], data.shape[:-1]
    padded = np.pad(data, [(0, 0)] * len(lead) + [(0, -count % size)])
    keep = np.arange(padded.shape[-1]).reshape(-1, size) < count
    return Beats(padded.reshape(*lead, *keep.shape), keep)


def _bytes(values: NDArray[Any], size: int) -> Bits:
    return np.ascontiguousarray(values, f"<i{size}").view(np.uint8)


def marked(design: Design, structure: Structure, positions: ArrayLike) -> Flags:
    """[beats, beat]: where these bits of the frame lie, row by row."""
    return _in_rows(design, structure, np.isin(np.arange(structure.n), positions))


def carried(design: Design, structure: Structure, info_only: bool = False) -> Ints:
    """The frame's bits that the streams have a value for, in their order."""
    seen = as_seen(design, structure)
    if info_only:
        return np.sort(seen.info_positions)
    return seen.sent if design.packed else np.arange(seen.n)


def llr_beats(design: Design, structure: Structure, q: NDArray[Any]) -> Beats:
    """From [..., n] quantised LLRs."""
    if design.packed:
        data = _bytes(q[..., carried(design, structure)], design.llr_bytes)
        return _dense(data, design.beat * design.llr_bytes)
    data = _bytes(_in_rows(design, structure, q), design.llr_bytes)
    return Beats(data, np.ones(data.shape[-2:], np.bool_))


def frame_beats(design: Design, structure: Structure) -> int:
    return len(llr_beats(design, structure, np.zeros(structure.n, np.int16)).keep)


def result_beats(
    design: Design, structure: Structure, bits: Bits, app: NDArray[Any], soft: bool, info_only: bool
) -> Beats:
    """Of one frame."""
    values, size = app * 2 * soft + bits, design.result_bytes
    positions = carried(design, structure, info_only)
    if design.packed:
        hard = np.packbits(bits[positions], bitorder="little")
        return _dense(_bytes(values[positions], size) if soft else hard, design.beat * size)
    keep = marked(design, structure, positions)
    given = keep.any(axis=1)  # a beat with nothing in it is left out
    data = _bytes((_in_rows(design, structure, values) * keep)[given], size)
    return Beats(data, keep[given].repeat(size, axis=1))

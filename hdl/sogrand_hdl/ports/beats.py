"""Frames as the bytes on the core's streams."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags

from ..design import Design


def _in_beats(design: Design, structure: Structure, values: NDArray[Any]) -> NDArray[Any]:
    """[..., n] to [..., beats, beat], with each row padded to whole beats."""
    n, lead = structure.code.n, values.shape[:-1]
    rows = values.reshape(*lead, structure.n // n, n)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -n % design.beat)])
    return padded.reshape(*lead, padded.shape[-2] * padded.shape[-1] // design.beat, design.beat)


def llr_beats(design: Design, structure: Structure, q: NDArray[Any]) -> NDArray[Any]:
    """[..., n] quantised LLRs to [..., beats, beat] input values."""
    return _in_beats(design, structure, q.astype(f"<i{design.llr_bytes}"))


def kept(design: Design, structure: Structure, info_only: bool = False) -> Flags:
    """[beats, beat]: the values that TKEEP marks. A beat with none is not sent."""
    wanted = np.isin(np.arange(structure.n), structure.info_positions) | (not info_only)
    return _in_beats(design, structure, wanted)


def result_values(design: Design, bits: Bits, app: NDArray[Any], soft: bool) -> NDArray[Any]:
    return (app * 2 * soft + bits).astype(f"<i{design.result_bytes}")


def result_beats(
    design: Design, structure: Structure, values: NDArray[Any], info_only: bool
) -> tuple[NDArray[Any], Flags]:
    """One frame's [beats, beat] output values, and their TKEEP."""
    keep = kept(design, structure, info_only)
    sent = keep.any(axis=1)
    return (_in_beats(design, structure, values) * keep)[sent], keep[sent]

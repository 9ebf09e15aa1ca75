"""A mask picks out some of a frame's bits, such as those that are sent."""

from typing import Any, NamedTuple

import numpy as np
from amaranth import Const, Value
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from .logic import select

# Each mask has the bits that...
MASKS = {
    "real": "are not padding",
    "info": "carry the message",
    "payload": "carry the message, and are not its CRC",
    "sent": "cross the channel",
    "known": "are zero in every frame",
}


def mask_of(structure: Structure, name: str) -> Flags:
    """Returns one of the `MASKS`, as [rows, columns] flags."""
    everything = np.arange(structure.n)
    positions = {
        "real": everything,
        "info": structure.message_positions,
        "payload": structure.info_positions,
        "sent": structure.sent,
        "known": structure.known,
    }[name]
    return np.isin(everything, positions).reshape(-1, structure.code.n)


def in_rows(values: NDArray[Any], row_length: int, beat: int) -> NDArray[Any]:
    """Cuts [..., n] into [..., beats, beat], with each row padded to whole beats."""
    lead = values.shape[:-1]
    rows = values.reshape(*lead, values.shape[-1] // row_length, row_length)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -row_length % beat)])
    return padded.reshape(*lead, padded.shape[-2] * padded.shape[-1] // beat, beat)


def mask_in_beats(structure: Structure, name: str, beat: int) -> Flags:
    """Returns one of the `MASKS`, as [beats, beat] flags."""
    return in_rows(mask_of(structure, name).ravel(), structure.code.n, beat)


def granule(structure: Structure, names: tuple[str, ...], beat: int) -> int:
    """Returns how many neighbours in a beat are always alike, in each of these masks.

    A gearbox can move them as one, which takes far less logic.
    """
    masks = [mask_in_beats(structure, name, beat) for name in names]
    size = beat
    while any((x.reshape(-1, size) != x.reshape(-1, size)[:, :1]).any() for x in masks):
        size //= 2
    return size


class RowMask(NamedTuple):
    """This is a mask in hardware, as a raster scan meets it."""

    columns: Value  # its bits in the present row
    end_row: Value | int  # these two say where its last bit is
    end_column: Value | int

    @classmethod
    def of(cls, flags: Flags, row: Value) -> "RowMask":
        """Builds a table of [rows, columns] flags."""
        width = flags.shape[1]
        masks = [Const(mask, width) for mask in gf2.to_ints(flags.astype(np.uint8))]
        end = int(np.flatnonzero(flags).max(initial=0))
        return cls(select(masks, row), *divmod(end, width))

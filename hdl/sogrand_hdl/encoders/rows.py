"""The encoders all see a frame as rows of bits."""

import numpy as np
from amaranth import Cat, Value

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.structure import Structure
from sogrand_model.types import Flags


def in_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def encode_row(code: Code, info: Value) -> Value:
    masks = gf2.to_ints(code.g.T)
    return Cat(
        info[mask.bit_length() - 1] if mask.bit_count() == 1 else (info & mask).xor()
        for mask in masks
    )


def message(structure: Structure) -> Flags:
    """Returns [rows, columns] flags for the information bits that are not skipped or zero."""
    rows, columns = structure.whole.info_shape
    return np.arange(rows * columns).reshape(rows, columns) >= len(structure.known)

"""Bytes that were said to hold eight bits each, but hold something else."""

import warnings

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, SograndWarning

LOOKED_AT = 2**16  # bytes
# Packed bits have so many ones, and all at the bottom of their bytes, once in 8⁶.
FEWEST_ONES = 6
FEWEST_BYTES = 16
# The only bytes that each other form has. A payload could be made of these, so they only warn.
OTHER_FORMS = (
    (b"01 \t\r\n,;", "text", "leave out --raw{and_hard}"),
    (b"\x00\xff", "0 or 255 for each bit", "say --raw uint8 --midpoint 128 to decode them"),
    (b"\x01\xff", "1 or -1 for each bit", "say --raw int8 to decode them"),
    (b"\x00\x80\x3f\xbf", "a float32 for each bit", "say --raw float32{hard}"),
)


def check_packed(name: str, data: NDArray[np.uint8], decoding: bool) -> bool:
    """Refuse bits that were never packed. Returns whether the bytes were enough to tell."""
    first = int((data != 0).argmax()) if len(data) else 0
    counts = np.bincount(data[first : first + LOOKED_AT], minlength=256)
    total = counts.sum()
    hard = " --hard" if decoding else ""
    if total - counts[0] < FEWEST_ONES:
        return bool(counts[2:].any())
    if not counts[2:].any():
        raise SograndError(
            f"every byte of {name} is 0 or 1, so its bits are not packed: say --raw uint8{hard}"
        )
    for allowed, form, advice in OTHER_FORMS:
        if counts[list(allowed)].sum() == total >= FEWEST_BYTES and counts.max() < total:
            advice = advice.format(hard=hard, and_hard=hard and f", and say{hard}")
            warnings.warn(
                f"{name} looks like {form}, not packed bits: {advice}", SograndWarning, stacklevel=2
            )
            break
    return True

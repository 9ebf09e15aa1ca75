"""Bytes that were said to hold eight bits each, but hold something else."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, warn
from sogrand_model.types import Ints

LOOKED_AT = 2**16  # bytes
# Packed bits have so many ones, and all at the bottom of their bytes, once in 8⁶.
FEWEST_ONES = 6
FEWEST_BYTES = 16
MANY = 64  # bytes that are not zero: enough to judge by their places or their spread
# The only bytes that each other form has. A payload could be made of these, so they only warn.
OTHER_FORMS = (
    (b"01 \t\r\n,;", "text", "leave out --raw{and_hard}"),
    (b"\x00\xff", "0 or 255 for each bit", "say --raw uint8 --midpoint 128 to decode them"),
    (b"\x00\x80", "0 or 128 for each bit", "say --raw uint8 --midpoint 64 to decode them"),
    (b"\x01\xff", "1 or -1 for each bit", "say --raw int8 to decode them"),
    (b"\x00\x80\x3f\xbf", "a float32 for each bit", "say --raw float32{hard}"),
)


def check_packed(name: str, data: NDArray[np.uint8], decoding: bool) -> bool:
    """Refuse bits that were never packed. Returns whether the bytes were enough to tell."""
    first = int((data != 0).argmax()) if len(data) else 0
    data = data[first : first + LOOKED_AT]
    counts = np.bincount(data, minlength=256)
    total = counts.sum()
    hard = " --hard" if decoding else ""
    if total - counts[0] < FEWEST_ONES:
        return bool(counts[2:].any())
    if not counts[2:].any():
        advice = wide_bits_advice(data) or f"say --raw uint8{hard}"
        raise SograndError(f"every byte of {name} is 0 or 1, so its bits are not packed: {advice}")
    if found := _listed_form(counts) or (decoding and _soft_form(counts)):
        form, advice = found
        advice = advice.format(hard=hard, and_hard=hard and f", and say{hard}")
        warn(f"{name} looks like {form}, not packed bits: {advice}")
    return True


def wide_bits_advice(bits: NDArray[Any]) -> str | None:
    """What to do if these 0s and 1s are the bytes of wider integers."""
    ones = np.flatnonzero(bits)
    step = int(np.gcd.reduce(np.diff(ones)))
    if step not in (2, 4, 8) or len(ones) < max(MANY, len(bits) / step / 4):
        return None
    return f"its ones lie as in {8 * step}-bit integers, so save each bit as a uint8"


def _listed_form(counts: Ints) -> tuple[str, str] | None:
    total = counts.sum()
    for allowed, form, advice in OTHER_FORMS:
        if counts[list(allowed)].sum() == total >= FEWEST_BYTES and counts.max() < total:
            return form, advice
    return None


def _soft_form(counts: Ints) -> tuple[str, str] | None:
    """A payload can look like these, but codewords cannot: their parity bits are mixed."""
    total = counts.sum()
    if total - counts[0] < MANY:
        return None
    if not counts[16:].any():
        return "a small number in each byte", "say --raw uint8, with --hard or --midpoint"
    shares = counts / total
    is_spread = np.sort(shares)[-8:].sum() < 3 / 4 and 1 / 4 < shares[:128].sum() < 3 / 4
    middle = shares[64:192].sum()
    if is_spread and middle < 0.1:
        return "a signed byte for each bit", "say --raw int8"
    if is_spread and middle > 0.9:
        return "a soft byte for each bit", "say --raw uint8 --midpoint 128"
    return None

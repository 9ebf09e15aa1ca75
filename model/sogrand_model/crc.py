"""The CRCs that can end a message, and so show when a frame has decoded to another codeword."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from . import gf2
from .types import Bits


@dataclass(frozen=True)
class Crc:
    """The register starts at all ones, and takes the bits in order. Its top bit is sent first."""

    name: str
    bits: int
    polynomial: int  # without its highest term

    def step(self, register: int) -> int:
        """Shift in a zero."""
        carry, shifted = divmod(register << 1, 1 << self.bits)
        return shifted ^ self.polynomial * carry

    def step_back(self, register: int) -> int:
        carry = register & 1
        return (register ^ self.polynomial * carry) >> 1 | carry << self.bits - 1

    def of(self, payloads: Bits) -> Bits:
        """From [frames, k] to [frames, bits]."""
        terms, of_zeros = affine_form(self, payloads.shape[1])
        return gf2.multiply(payloads, terms) ^ of_zeros


@cache
def affine_form(crc: Crc, length: int) -> tuple[Bits, Bits]:
    """Return what each bit of a payload adds to its CRC, and the CRC of a payload of zeros."""
    of_zeros = 2**crc.bits - 1
    term = 2 ** (crc.bits - 1)
    terms = []
    for _ in range(length):
        of_zeros = crc.step(of_zeros)
        term = crc.step(term)
        terms.append(term)
    registers = np.array([*reversed(terms), of_zeros])
    bits = (registers[:, None] >> np.arange(crc.bits)[::-1] & 1).astype(np.uint8)
    return bits[:-1], bits[-1]


CRCS = {
    16: Crc("CRC-16/IBM-3740", 16, 0x1021),
    32: Crc("CRC-32/MPEG-2", 32, 0x04C11DB7),
}

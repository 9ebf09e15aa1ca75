"""A marker goes before each frame. It shows where the frame starts, its phase and its level.

A *phase* is what the receiver must undo. In BPSK, 1 reverses every sign. In QPSK, where I and Q
take turns in the stream, it is a sum of `SWAP`, which is done first, `NEGATE_I` and `NEGATE_Q`.
Those make up the four turns of the carrier, and their mirror images.
"""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import SograndError
from ..types import Bits, Flags, Ints

NAMED = {"ccsds": "1ACFFC1D"}
NEGATE_I, NEGATE_Q, SWAP = 1, 2, 4
CHANCE = 3e-4  # the most that random signs may match the marker, at one place and in one phase
# A marker's *doubt* is the share of its samples' magnitude that has the wrong sign. Noise has 1/2.
HOLDING_DOUBT_SHIFT = 2  # where a marker is due, 1/4 will do
# But not after a marker that was not itself in lock. Noise passes for one now and then, and if more
# noise confirmed it, a burst that began between the two would be lost.
CONFIRMING_DOUBT_SHIFT = 3


@dataclass(frozen=True)
class Marker:
    digits: str  # in hexadecimal
    qpsk: bool = False

    @classmethod
    def of(cls, text: str, qpsk: bool = False) -> "Marker":
        digits = NAMED.get(text.lower(), text).upper().removeprefix("0X")
        if not re.fullmatch("[0-9A-F]{4,16}", digits):
            raise SograndError(
                f"marker must be {', '.join(NAMED)}, or 4 to 16 hexadecimal digits (16 to 64 "
                f"bits), not {text!r}"
            )
        return cls(digits, qpsk)

    def __len__(self) -> int:
        return 4 * len(self.digits)

    @property
    def phases(self) -> int:
        return 8 if self.qpsk else 2

    @cached_property
    def bits(self) -> Bits:
        return np.array(list(map(int, f"{int(self.digits, 16):0{len(self)}b}")), np.uint8)

    @cached_property
    def most_wrong_signs(self) -> int:
        """A place with no more than this many is a *candidate*, and gets a closer look."""
        ways = itertools.accumulate(math.comb(len(self), wrong) for wrong in range(len(self)))
        return sum(count <= CHANCE * 2 ** len(self) for count in ways) - 1

    @property
    def finding_doubt_shift(self) -> int:
        """A candidate begins a frame if its doubt is no more than 2 to the minus this."""
        return 5 if len(self) < 28 else 4 if len(self) < 52 else 3

    def undo(self, phase: int, samples: NDArray[Any]) -> NDArray[Any]:
        """Return the samples as they were sent. In QPSK, they must be whole symbols."""
        if not self.qpsk:
            return -samples if phase else samples
        symbols = samples.reshape(-1, 2)[:, :: -1 if phase & SWAP else 1]
        signs = np.array([-1 if phase & axis else 1 for axis in (NEGATE_I, NEGATE_Q)], np.int8)
        return np.ravel(symbols * signs)

    def candidates(self, samples: NDArray[Any]) -> tuple[Flags, Ints]:
        """For each place where the marker fits into the samples: whether it is a candidate, and the
        phase that leaves the fewest wrong signs."""
        signs = np.where(samples < 0, np.float32(-1), np.float32(1))
        wanted = 1 - 2 * self.bits.astype(np.float32)

        def wrong_signs(signs: NDArray[Any], axis: NDArray[Any], count: int) -> tuple[Ints, Flags]:
            agreement = np.correlate(signs * axis, wanted).astype(np.int64)
            return (count - np.abs(agreement)) // 2, agreement < 0

        if not self.qpsk:
            wrong, negated = wrong_signs(signs, np.ones(1, np.float32), len(self))
            return wrong <= self.most_wrong_signs, negated.astype(np.int64)
        axes = [np.tile(axis, len(signs) // 2) for axis in np.eye(2, dtype=np.float32)]
        each = []
        for swap in (0, SWAP):
            (wrong_i, i), (wrong_q, q) = (
                wrong_signs(self.undo(swap, signs), axis, len(self) // 2) for axis in axes
            )
            each.append((wrong_i + wrong_q, swap + NEGATE_I * i + NEGATE_Q * q))
        wrong, phases = np.where(each[1][0] < each[0][0], each[1], each[0])
        return wrong <= self.most_wrong_signs, phases

    @cached_property
    def weakness(self) -> str | None:
        """Say so if a marker that has slipped or turned would pass for the one that is due."""
        signs = 1 - 2 * self.bits.astype(np.int64)
        enough = len(self) - 2 * (len(self) >> HOLDING_DOUBT_SHIFT)
        for phase in range(1, self.phases):
            if signs @ self.undo(phase, signs) >= enough:
                return "looks much the same in another phase"
        step = 2 if self.qpsk else 1
        for shift in range(step, len(self), step):
            if signs[shift:] @ signs[:-shift] >= enough:
                return f"looks much the same when it is shifted by {shift}"
        return None

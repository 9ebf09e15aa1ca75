"""A frame's samples become LLRs by a gain, which follows from the level of its own marker.

The noise is not measured. It is taken to be that at which the frame's code begins to work, since on
a better channel the scale matters little.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .framing import Framing, least_mean_llr

SAMPLE_BITS = 8
FULL_SCALE = 2 ** (SAMPLE_BITS - 1) - 1
ABOVE_CAPACITY = 1.4  # the mean LLR at which a product code works, over the least for its rate
GAINS = 32  # in quarters of an octave
# A level and a gain are each a little above the power of two that their index stands for.
INDEX_BIAS = 1.18
NUDGE = 2.0**-10  # keeps the sign of a sample of zero, and changes no step


def level_index(level: int) -> int:
    """Return about 4 log2(level): the place of its highest one, and the two bits below that."""
    octave = level.bit_length() - 1
    return 4 * octave + (level << 2 >> octave) % 4


def _mean_magnitude(mean: float) -> float:
    """Of Gaussian LLRs, whose variance is twice their mean."""
    root = math.sqrt(mean) / 2
    return mean * math.erf(root) + 4 * root * math.exp(-mean / 4) / math.sqrt(math.pi)


@dataclass(frozen=True)
class Gains:
    """Gain number g is (4 + g mod 4) × 2^(g div 4 − `fraction_bits`) LLR steps for each unit."""

    framing: Framing
    step: float  # of the decoder's LLRs

    @cached_property
    def _wanted(self) -> list[float]:
        """For each mode, the mean magnitude of its LLRs, in steps."""
        means = (ABOVE_CAPACITY * least_mean_llr(mode) for mode in self.framing.modes)
        return [_mean_magnitude(mean) / self.step for mean in means]

    @cached_property
    def fraction_bits(self) -> int:
        """So many make the least gain small enough for samples at full scale."""
        return max(math.ceil(math.log2(4 * FULL_SCALE / min(self._wanted))), 0)

    @cached_property
    def totals(self) -> list[int]:
        """For each mode, what the level's index and the gain's number add up to."""
        assert self.framing.marker
        unit = len(self.framing.marker) * 2**self.fraction_bits / (4 * INDEX_BIAS)
        return [round(4 * math.log2(wanted * unit)) for wanted in self._wanted]

    def gain(self, mode: int, level: int) -> float:
        number = min(max(self.totals[mode] - level_index(level), 0), GAINS - 1)
        return float((4 + number % 4) * 2.0 ** (number // 4 - self.fraction_bits))

    def llrs(self, mode: int, samples: NDArray[Any], levels: list[int]) -> NDArray[np.float32]:
        """From the samples of frames that were found, to their descrambled LLRs.

        `fixed.quantise` makes of those what the hardware does.
        """
        gains = np.array([self.gain(mode, level) * self.step for level in levels], np.float32)
        negative = np.signbit(samples) ^ self.framing.added(mode).view(np.bool_)
        sizes = (np.abs(samples) + np.float32(NUDGE)) * gains[:, None]
        return np.where(negative, -sizes, sizes)

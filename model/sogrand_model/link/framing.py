"""What a transmitter sends for each frame: a marker, a header, and the scrambled bits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import SograndError, check_choice
from ..structure import Structure
from ..types import Bits
from .marker import Marker
from .scrambler import SCRAMBLERS, sequence

MAX_MODES = 8
HEADER_SEQUENCE = "ccsds-8"  # is added to every header, which would else be constant in mode 0
# Where two headers are told apart by so many standard deviations of the noise, a header is taken
# for one of the seven others under once in a million frames.
HEADER_DEVIATIONS = 5.15


def least_mean_llr(structure: Structure) -> float:
    """Return the mean LLR of the BPSK channel whose capacity is this code's rate.

    The fit is Brännström, Rasmussen and Grant's (IEEE Trans. Inf. Theory 51(9), 2005).
    """
    rate = structure.k / len(structure.sent)
    return float((-math.log2(1 - rate ** (1 / 1.1064)) / 0.3073) ** (1 / 0.8935) / 2)


@dataclass(frozen=True)
class Framing:
    """A *mode* is one of the codes that a link's frames may have. Most links have one."""

    modes: tuple[Structure, ...]
    marker: Marker | None = None
    scrambler: str | None = None
    has_modes: bool = False  # they were listed, so a header follows each marker

    def __post_init__(self) -> None:
        check_choice("scrambler", self.scrambler or "ccsds-8", tuple(SCRAMBLERS))
        if self.modes[0].endless and (self.marker or self.scrambler):
            raise SograndError(
                f"--{'marker' if self.marker else 'scrambler'} is for frames that stand alone, but "
                f"{self.modes[0].name} is a code without an end"
            )

    @property
    def identity(self) -> list[str]:
        """Equal for links that frame any one mode alike."""
        marker = f"{self.marker.digits} {self.marker.qpsk}" if self.marker else ""
        others = [" ".join(mode.identity) for mode in self.modes] if self.has_modes else []
        return [marker, self.scrambler or "", *others]

    @cached_property
    def headers(self) -> Bits:
        """[modes, bits]: each is a row of the Hadamard matrix of order 8, over and over.

        Any two differ in half of their bits. They are as long as it takes for them to be safe on
        the worst channel that any code of the lowest rate could work on.
        """
        if not (self.marker and self.has_modes):
            return np.zeros((len(self.modes), 0), np.uint8)
        distance = 2 * HEADER_DEVIATIONS**2 / min(map(least_mean_llr, self.modes))
        length = MAX_MODES * math.ceil(2 * distance / MAX_MODES)
        rows = np.bitwise_count(np.arange(len(self.modes))[:, None] & np.arange(length)) % 2
        return np.asarray(rows ^ sequence(HEADER_SEQUENCE, length), np.uint8)

    @cached_property
    def preambles(self) -> Bits:
        """[modes, bits]: the marker and the header."""
        marker = self.marker.bits if self.marker else np.zeros(0, np.uint8)
        return np.hstack([np.tile(marker, (len(self.modes), 1)), self.headers])

    @cached_property
    def spans(self) -> list[int]:
        """For each mode, the bits from one marker's start to the next one's."""
        return [self.preambles.shape[1] + len(mode.sent) for mode in self.modes]

    @property
    def alignment(self) -> int:
        """Markers start at multiples of this. In QPSK, a frame of odd length ends on an I."""
        is_qpsk = self.marker and self.marker.qpsk
        return 2 if is_qpsk and not any(span % 2 for span in self.spans) else 1

    def added(self, mode: int) -> Bits:
        """Return what the scrambler adds to a frame's sent bits."""
        return sequence(self.scrambler, len(self.modes[mode].sent))

    def frame(self, mode: int, sent: Bits) -> Bits:
        """From [frames, the bits sent] to [frames, span]."""
        return np.hstack([np.tile(self.preambles[mode], (len(sent), 1)), sent ^ self.added(mode)])

    @property
    def filler(self) -> Bits:
        """These bits fill up a burst's last byte.

        The next marker is due there, and before a silence, even one right bit would pass for it.
        """
        assert self.marker
        return 1 - self.marker.bits[:7]

    def transmit(self, mode: int, payloads: Bits) -> Bits:
        """From [frames, k] to [frames, span]."""
        structure = self.modes[mode]
        return self.frame(mode, structure.encode(payloads)[:, structure.sent])

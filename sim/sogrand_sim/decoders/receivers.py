"""A receiver takes a stream of 8-bit samples in pieces, and gives the frames that it finds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.link.level import FULL_SCALE, Gains
from sogrand_model.link.synchroniser import LATE, Found, Synchroniser
from sogrand_model.types import Ints

from .decoder import Decoder

if TYPE_CHECKING:
    from .rtl import Timed

Samples = NDArray[np.int8]
USUAL_STEP = 0.25  # for a decoder whose LLRs have none
LONGEST_WAIT = 1024  # samples: the most that the hardware needs beyond what the model does


class Received(NamedTuple):
    """These are the frames of one mode, among those that a piece of the stream settled."""

    decoder: Decoder  # of that mode
    mode: int
    places: Ints  # among all those frames
    found: list[Found]
    llr: NDArray[np.float32]  # of the bits sent
    timed: "Timed | None" = None  # what the Verilog made of them, if it found them


class Receiver:
    """This is the model's. It leaves the decoding to its user."""

    def __init__(self, decoder: Decoder) -> None:
        assert decoder.hardware.framing
        self.framing = decoder.hardware.framing
        self.decoders = [replace(decoder, structure=mode) for mode in self.framing.modes]
        step = decoder.config.widths.step if decoder.quantised else USUAL_STEP
        self.gains = Gains(self.framing, step)
        self._synchroniser = Synchroniser(self.framing)

    @property
    def silence(self) -> Samples:
        """So much after a stream's end settles its last frame, even one that it cut short."""
        return np.zeros(max(self.framing.spans) + LATE + LONGEST_WAIT, np.int8)

    def push(self, samples: Samples) -> list[Received]:
        return self.by_mode(self._synchroniser.push(np.maximum(samples, -FULL_SCALE)))

    def close(self) -> None:
        """End a waveform."""

    def by_mode(self, frames: Sequence[Found]) -> list[Received]:
        modes = np.array([frame.mode for frame in frames])
        each = []
        for mode in np.unique(modes).tolist():
            places = np.flatnonzero(modes == mode)
            found = [frames[place] for place in places.tolist()]
            samples = np.array([frame.samples for frame in found])
            llr = self.gains.llrs(mode, samples, [int(frame.start.level) for frame in found])
            each.append(Received(self.decoders[mode], mode, places, found, llr))
        return each


def receiver_of(decoder: Decoder, waveform: Path | None = None) -> Receiver:
    if decoder.name != "rtl":
        return Receiver(decoder)
    from .receiver_rtl import RtlReceiver

    return RtlReceiver(decoder, waveform)

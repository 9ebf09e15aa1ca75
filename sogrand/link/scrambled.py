"""Frames that are scrambled, but have no marker, stand where the user says that they do."""

import numpy as np

from sogrand_model.types import Bits, Flags
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.kernels.fit import Fits

from ..captures.capture import Capture
from ..readers.shapes import Frames
from .judge import ScramblerCheck, believed


class ScrambledJudge:
    """It stands in for `Judge`, whose search for slips cannot see through a scrambler."""

    def __init__(self, capture: Capture, decoder: Decoder) -> None:
        self._capture = capture
        self._decoder = decoder
        self._scramblers = ScramblerCheck(capture.name, capture.scrambler)

    def single_out(self, frames: Frames, frame: int) -> None:
        """Each frame is judged by itself anyway."""

    def ok(self, frames: Frames, first: int, bits: Bits, passed: Flags, fits: Fits) -> Flags:
        llr = self._capture.llrs(frames)
        ok = believed(self._decoder.structure, passed, fits, np.asarray(llr == 0))
        self._scramblers.add(self._decoder, llr, ok)
        return ok

    def finish(self) -> None:
        self._scramblers.check()

"""Which frames of a link are `ok`, and whether its scrambler is the one that was named."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_model.fit import least_fit
from sogrand_model.link.scrambler import SCRAMBLERS, sequence
from sogrand_model.structure import Structure
from sogrand_model.types import Flags
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.kernels.fit import Fits
from sogrand_sim.runs.batch import decode_frames

from ..captures.silence import can_fill_in

TRIED = 4  # frames, with the other scramblers
CLEAR_FIT = 3.0  # a short code often fits random bits a little
FIRST_RETRY = 64  # failures, after which they are tried again; and then at twice as many


def believed(structure: Structure, passed: Flags, fits: Fits, erased: Flags) -> Flags:
    """A frame that has passed its checks must also fit, and be the only one that its erasures
    allow. `erased` is [frames, bits sent]."""
    ok = passed & (fits.fit > least_fit(structure))
    checks = len(structure.sent) - structure.k
    for frame in np.flatnonzero(ok & (erased.sum(axis=1) >= checks // 4)):
        ok[frame] = can_fill_in(structure, erased[frame].tobytes())
    return ok


class ScramblerCheck:
    """While most frames fail, it tries a few with each other scrambler, and with none."""

    def __init__(self, name: str, scrambler: str | None) -> None:
        self.name = name
        self.scrambler = scrambler
        self.passed = 0
        self.failed = 0
        self._next_try = TRIED
        self._kept: list[tuple[Decoder, NDArray[Any]]] = []

    def add(self, decoder: Decoder, llr: NDArray[Any], ok: Flags) -> None:
        self.passed += int(ok.sum())
        self.failed += int((~ok).sum())
        self._kept += [(decoder, llr[frame].copy()) for frame in np.flatnonzero(~ok)[-TRIED:]]
        del self._kept[:-TRIED]
        if self.failed >= self._next_try:
            self._next_try = max(2 * self.failed, FIRST_RETRY)
            self.check()

    def check(self) -> None:
        if self.failed <= self.passed:
            return
        for other in (x for x in (None, *SCRAMBLERS) if x != self.scrambler):
            if 2 * sum(self._passes(other, *each) for each in self._kept) > len(self._kept):
                found = f"the scrambler {other}" if other else "no scrambler"
                advice = f"say --scrambler {other}" if other else "leave out --scrambler"
                raise SograndError(f"the frames of {self.name} decode only with {found}: {advice}")

    def _passes(self, other: str | None, decoder: Decoder, llr: NDArray[Any]) -> bool:
        flips = sequence(self.scrambler, len(llr)) ^ sequence(other, len(llr))
        llr = np.where(flips, -llr, llr)[None]
        model = replace(decoder, name=decoder.entry.equals or decoder.name)
        out, _, fits = decode_frames(model, llr, np.asarray, 1)
        return bool(out.ok[0] and fits.fit[0] > CLEAR_FIT)

"""Which frames are `ok`: they pass their checks and fit, and no other reading fits better."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.fit import least_fit
from sogrand_model.types import Bits, Flags
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.kernels.fit import Fits
from sogrand_sim.runs.batch import check_range, reach_warning

from ..readers.shapes import Frames
from .advice import Advice
from .capture import Capture
from .level_checks import check_llrs
from .levels import leading
from .readings import PRICE, row_of, turned_inside
from .scale import fit_bpsk
from .silence import Silence
from .slips import Slips, sums_around

PART = 2**21  # values, which are searched for slips at once
NEIGHBOURS = 32  # frames
BARELY = 3.0  # nats
SUSPECTS = 12  # of the frames given at once, that are tried with other signs


class Judge:
    """It judges the frames of one capture, some at a time, and warns of what it finds.

    `first` is always the number in the capture of the first frame given.
    """

    def __init__(self, capture: Capture, decoder: Decoder) -> None:
        self._capture = capture
        self._decoder = decoder
        self._structure = capture.structure
        self._advice = Advice(capture)
        self._silence = Silence(capture.structure, capture.levels)
        self._slips = Slips(capture, self._advice)
        self._failed = np.zeros(0, np.bool_)  # of the last frames
        self._is_silent = False

    def single_out(self, frames: Frames, frame: int) -> None:
        """Only this one will be decoded, but silence shows beside the others."""
        sent = self._capture.sent
        self._silence.learn_undecoded(sent(frames[:: max(len(frames) // 64, 1)]))
        first = max(frame - NEIGHBOURS // 2, 0)
        around = sent(frames[first : first + NEIGHBOURS])
        self._is_silent = bool(self._silence.find_undecoded(around)[frame - first])

    def ok(self, frames: Frames, first: int, bits: Bits, passed: Flags, fits: Fits) -> Flags:
        """Given what the decoder made of the frames."""
        values = self._capture.sent(frames)
        excess = fits.fit - least_fit(self._structure)
        ok = passed & (excess > 0)
        self._silence.learn(values, bits, ok)
        heard = ~self._silence.find(values, fits, passed) & (not self._is_silent)
        self._name_silence(heard, first)
        self._check_levels(values, passed, fits, ok & heard, heard)
        self._check_crc(bits, first, ~passed & heard)
        llr = self._capture.levels.llrs(values[heard.argmax()])
        self._advice.once("reach", reach_warning(self._decoder, llr, passed, fits.corrected))
        turned = self._turned(values, fits, ok, heard)
        heard &= ~turned
        # Where most frames fail or barely fit, random bits are the likelier, so more is needed.
        weak = ok & (excess < PRICE) & self._amid_failures((~ok | (excess < BARELY)) & heard)
        ok &= heard & ~weak
        # A lone word mends its weakest bits, however wrong it is.
        strain = np.where(
            ok, fits.overruled if self._structure.iterative else fits.corrected, np.nan
        )
        step = max(PART // values.shape[1], 1)
        for at in range(0, len(ok), step):
            part = slice(at, at + step)
            slipped = self._slips.find(values[part], first + at, strain[part], heard[part]) - first
            slipped = slipped[slipped >= 0]
            ok[slipped] = weak[slipped] = False
            turned[slipped[np.isin(slipped - 1, slipped)]] = False  # amid a slip, it is chance
        if turned.any():
            self._advice.turned(first + np.flatnonzero(turned))
        if weak.sum() > 1:
            self._advice.noise(self._capture.levels.llrs(leading(values[weak])), strain[weak])
        return ok

    def finish(self) -> None:
        self._slips.name(is_last=True)

    def _amid_failures(self, failed: Flags) -> Flags:
        both = np.r_[self._failed, failed]
        self._failed = both[-NEIGHBOURS:]
        counts = sums_around(np.ones_like(both), NEIGHBOURS)
        return (sums_around(both, NEIGHBOURS) > 2 / 3 * counts)[-len(failed) :]

    def _name_silence(self, heard: Flags, first: int) -> None:
        if count := len(heard) - heard.sum():
            others = f", as are {count - 1:,} after it" if count > 1 else ""
            self._advice.once(
                "silence",
                f"frame {first + heard.argmin():,} of {self._capture.name} is silent{others}: too "
                "much of it is zero or constant to hold a message, and such a frame is never ok",
            )

    def _turned(self, values: NDArray[Any], fits: Fits, ok: Flags, heard: Flags) -> Flags:
        """The frames inside which the signal's sign turned."""
        turned = np.zeros_like(ok)
        frames = np.flatnonzero((~ok | (fits.overruled >= row_of(self._structure) / 4)) & heard)
        frames = frames[np.argsort(-fits.overruled[frames], kind="stable")[:SUSPECTS]]
        if len(frames) and self._structure.iterative:
            turned[frames] = turned_inside(
                self._structure, self._capture.levels.llrs(values[frames])
            )
        return turned

    def _check_levels(
        self, values: NDArray[Any], passed: Flags, fits: Fits, ok: Flags, heard: Flags
    ) -> None:
        """Look at the scale of the first frames that hold a signal."""
        if "levels" in self._advice.said or not heard.any():
            return
        levels, begin = self._capture.levels, int(ok.argmax())
        frames = begin + np.flatnonzero(heard[begin:])[: len(leading(values))]
        llr = levels.llrs(values[frames]).astype(np.float64).ravel()
        if ok.any() or fit_bpsk(llr):
            self._advice.said.add("levels")
            if not levels.ceiling:  # which comes with a fitted scale
                check_range(self._decoder, llr)
            all_pass = passed[frames].all() and self._structure.iterative
            corrected = 0 if all_pass else int(fits.corrected[frames].sum())
            check_llrs(levels, llr, corrected, passed[frames].mean() < 1 / 2)

    def _check_crc(self, bits: Bits, first: int, failed: Flags) -> None:
        if self._structure.crc and failed.any():
            frames = np.flatnonzero(failed)[:SUSPECTS]
            inverted = bits[frames] ^ np.uint8(1)
            passes = self._structure.passes_crc(inverted) & self._structure.is_codeword(inverted)
            if passes.any():
                self._advice.once(
                    "crc",
                    f"frame {first + frames[passes][0]:,} of {self._capture.name} would pass its "
                    f"CRC with every sign reversed: {self._capture.levels.other_sign}",
                )

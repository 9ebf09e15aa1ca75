"""A constant is not a signal, though it is a codeword and fits perfectly.

A squelch or a stalled converter leaves zeros, a faint offset or a stuck value. A frame is silent if
what is left of it fits more than one codeword.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags
from sogrand_sim.kernels.fit import Fits

from .levels import SAMPLE, STUCK, Levels, long_runs

RUN = 16  # so many faint values in a row, all of one sign, are an offset
# A value is faint if it is under both of these. LLRs so unsure would not keep one sign.
FAINT_SHARE = 1 / 3  # of the signal's level
FAINT_LLR = 2.0
# Dither has both signs, like a deep fade. So it must be fainter still, in a signal that is steady.
DITHER_SHARE = 1 / 64
DITHER_LLR = 0.25
GLANCE = 4  # values
REFERENCE = 2**13  # values, which show what the signal is like


class Silence:
    """It finds the silent frames of one input, which it judges beside the first that are signal."""

    def __init__(self, structure: Structure, levels: Levels) -> None:
        self._structure = structure
        self._levels = levels
        self._checks = len(structure.sent) - structure.k  # no more erasures can be filled in
        self._fewest = max(self._checks // 4, 1)  # fewer silent values are left to the decoder
        self._reference = np.empty((0, len(structure.sent)))  # the sizes of the signal's LLRs
        # With no signal to go by, faint is under an LLR of 1, or a step from mid-scale.
        in_steps = levels.midpoint is not None and abs(levels.midpoint) >= 2
        self._faint = max(levels.scale * in_steps, 0.999)
        self._dither = 0.0
        self._sure = CERTAIN  # the size that clean, saturated or known bits have

    def learn(self, values: NDArray[Any], bits: Bits, believed: Flags) -> None:
        """Take as signal some of these frames whose `bits` vary, until there are enough."""
        if self._reference.size >= REFERENCE or self._levels.hard:
            return
        frames = np.flatnonzero(believed & (bits.min(axis=1) < bits.max(axis=1)))
        if not len(frames):
            return
        chosen = frames[:: max(len(frames) * values.shape[1] // REFERENCE, 1)]
        sizes = np.abs(self._levels.llrs(values[chosen]))
        self._reference = sizes = np.vstack([self._reference, np.where(sizes < CERTAIN, sizes, 0)])
        middling, strong = np.quantile(sizes.mean(axis=1), [0.5, 0.9])
        # The value that an LLR of 1 would have, given the noise. It is large in unscaled samples.
        unit = np.median(np.diff(sizes) ** 2 / np.maximum(sizes[:, 1:] + sizes[:, :-1], 1e-30))
        faintest = min(FAINT_SHARE * middling, FAINT_LLR)
        self._faint = max(faintest, min(FAINT_SHARE**2 * middling, FAINT_LLR * unit))
        self._dither = min(DITHER_SHARE * middling, DITHER_LLR) if strong < 1.5 * middling else 0
        top = np.median(sizes.max(axis=1))
        is_common = np.median(np.count_nonzero(sizes == top, axis=1)) >= self._fewest
        self._sure = top if is_common else CERTAIN

    def learn_undecoded(self, values: NDArray[Any]) -> None:
        """The same, where frames with a fair share of both signs must stand for signal."""
        ones = self._levels.llrs(values) < 0
        self.learn(values, ones.view(np.uint8), np.abs(ones.mean(axis=1) - 1 / 2) < 3 / 8)

    def find(self, values: NDArray[Any], fits: Fits, passed: Flags) -> Flags:
        """Which of these [frames, bits sent] are silent.

        One that has not `passed` its checks must be mostly so.
        """
        silent = fits.level < self._dither
        size = values.shape[1]
        # Silence has one sign, and so have eight values of a signal once in 128.
        suspects = np.flatnonzero((fits.even >= self._fewest // RUN) & (not self._levels.hard))
        # A few values in a row, here and there, clear most frames that are only sparse.
        firsts = np.arange(0, max(size - GLANCE, 0) + 1, max(self._fewest, RUN) - GLANCE)
        places = np.minimum(np.add.outer(firsts, np.arange(GLANCE)), size - 1)
        glance = self._levels.llrs(values[suspects[:, None, None], places].T.copy())
        faint, stuck = self._joined(glance[:-1], glance[1:])
        suspects = suspects[(faint | stuck).all(axis=0).any(axis=0)]
        for first in range(0, len(suspects), step := -(-SAMPLE // size)):
            part = suspects[first : first + step]
            silent[part] |= self._are_silent(self._levels.llrs(values[part]), passed[part])
        return silent

    def find_undecoded(self, values: NDArray[Any]) -> Flags:
        llr = self._levels.llrs(values)
        fits = Fits.of(llr, (llr < 0).view(np.uint8), 0)
        return self.find(values, fits, np.zeros(len(values), np.bool_))

    def _joined(self, llr: NDArray[Any], after: NDArray[Any]) -> tuple[Flags, Flags]:
        """Whether each LLR and the one after it are both faint, and whether they are stuck."""
        size = np.abs(llr)
        faint = (np.maximum(size, np.abs(after)) <= self._faint) & ((llr < 0) == (after < 0))
        # Saturated integers are a step larger on one side than on the other.
        is_sure = (0.98 * self._sure <= size) & (size <= 1.02 * self._sure) | (size >= CERTAIN)
        return faint, (llr == after) & ~is_sure & bool(len(self._reference))

    def _are_silent(self, llr: NDArray[Any], passed: Flags) -> Flags:
        run = llr.ravel()
        faint, stuck = self._joined(run[:-1], run[1:])
        erased = long_runs(faint, RUN).reshape(llr.shape)
        held = long_runs(stuck, STUCK).reshape(llr.shape) & ~erased
        size = llr.shape[1]
        most = min(max(self._checks + 1, size // 2, RUN), size)
        silent = np.count_nonzero(erased | held | (llr == 0), axis=1) >= most
        # The decoder believes a constant that is not faint, so it cannot fill that in.
        silent |= passed & (held.sum(axis=1) >= self._fewest)
        for frame in np.flatnonzero(passed & ~silent & (erased.sum(axis=1) >= self._fewest)):
            silent[frame] = not can_fill_in(self._structure, erased[frame].tobytes())
        return silent


@lru_cache(maxsize=64)
def can_fill_in(structure: Structure, erased: bytes) -> bool:
    """Whether one codeword at most fits a frame without these of its bits sent, which are flags."""
    lost = np.ones(structure.n, np.bool_)
    lost[structure.sent] = np.frombuffer(erased, np.bool_)
    lost[structure.known] = False
    if lost.sum() > structure.n - structure.whole.k:
        return False
    # The lost bits' columns of the long code's H must be independent.
    columns = []
    for layer in structure.layers:
        word, position = np.divmod(np.argsort(layer.checks.ravel())[lost], layer.code.n)
        part = np.zeros((len(word), len(layer.checks), layer.code.r), np.uint8)
        part[np.arange(len(word)), word] = layer.code.h.T[position]
        columns.append(part.reshape(len(word), len(layer.checks) * layer.code.r))
    return len(gf2.reduce(np.hstack(columns))[1]) == lost.sum()

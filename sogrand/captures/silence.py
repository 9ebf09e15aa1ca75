"""Frames that a squelch or a stalled converter has emptied.

All zeros is a codeword, so such a frame passes every check. It is silent if what is left of it fits
more than one codeword. Punctured bits and erasures that the code can fill in are not silence.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.errors import SograndWarning
from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Flags, Ints

from .levels import Levels, long_runs
from .packed import Packed, count_level_bytes
from .scale import FAINT, STUCK

RUN = 16  # so many faint values in a row, all of one sign, are silence
# A receiver's offset, with some noise on it, is faint too if it is under both of these. A faded
# signal can be as low, but LLRs so unsure would not keep one sign.
OFFSET = 1 / 3  # of the signal's level
UNSURE = 2.0
# Dither has both signs, like a deep fade. So it must be fainter still, in a signal that is steady.
DITHER = 1 / 64  # of the signal's level
LOUDEST_DITHER = 0.25
REFERENCE = 2**13  # values, which show what the input is like when it is not silent
PART = 2**18  # values that are searched at once


class Silence:
    """It finds the silent frames of one input, given some frames at a time.

    A constant may also be the all-zero codeword without noise, so it is judged beside the first
    frames that vary.
    """

    def __init__(self, structure: Structure, levels: Levels) -> None:
        self._structure = structure
        self._levels = levels
        self._warned = False
        self._checks = len(structure.sent) - structure.k  # no more erasures can be filled in
        self._fewest = max(self._checks // 4, 1)  # fewer silent values are left to the decoder
        self._reference = np.empty((0, len(structure.sent)))
        # Until a frame varies, a constant is faint under an LLR of 1, or a step from mid-scale.
        in_steps = levels.midpoint is not None and abs(levels.midpoint) >= 2
        self._faint = levels.scale if in_steps else 0.999
        self._dither = 0.0
        self._sure = 0.0  # a constant of this size or more is signal

    def find(self, values: NDArray[Any], ones: Packed, passed: Flags) -> Flags:
        """Which of these [frames, bits sent] are silent, given which of their LLRs are negative.

        One that has not `passed` its checks must be mostly so.
        """
        silent = np.zeros(len(values), np.bool_)
        if self._levels.hard:
            return silent
        self.learn(values)
        # Silence has one sign, and so has a byte of data once in 128.
        level = count_level_bytes(ones, values.shape[1])
        for part in self._parts(level >= max(self._fewest // 16, 1)):
            if len(part := part[self._seem_silent(values[part])]):
                silent[part] = self._are_silent(self._levels.llrs(values[part]), passed[part])
        # One value clears most frames of being dither.
        middle = self._levels.llrs(values[:, values.shape[1] // 2])
        for part in self._parts((np.abs(middle) < self._dither) & ~silent):
            is_tiny = np.abs(self._levels.llrs(values[part])) < self._dither
            silent[part] = is_tiny.mean(axis=1) > 0.9
        return silent

    def warn(self, silent: Flags, first: int) -> None:
        """Warn once of an input's silent frames. These begin with frame `first`."""
        if self._warned or not silent.any():
            return
        self._warned = True
        others = f", as are {silent.sum() - 1:,} after it" if silent.sum() > 1 else ""
        warnings.warn(
            f"frame {first + silent.argmax():,} of {self._levels.name} is silent{others}: too much "
            "of it is zero or constant to hold a message, and such a frame is never ok",
            SograndWarning,
            stacklevel=2,
        )

    def learn(self, values: NDArray[Any]) -> None:
        """Take frames that vary, from all over these, as the reference, until it is full."""
        if self._reference.size >= REFERENCE:
            return
        wanted = -(-REFERENCE // values.shape[1])
        llr = self._levels.llrs(values[:: max(len(values) // wanted, 1)])
        if not (varied := self._varied(llr)).any():
            llr = self._levels.llrs(values[self._varied(values)][:wanted])
            varied = self._varied(llr)
        if not varied.any():
            return
        self._reference = np.concatenate([self._reference, llr[varied]])
        # A noisy offset varies too, so frames with both signs set the level, if there are any.
        is_mixed = np.abs(np.mean(np.sign(self._reference), axis=1)) < 3 / 4
        signal = self._reference[is_mixed] if is_mixed.any() else self._reference
        sizes = np.sort(np.abs(signal[signal != 0]))
        sizes = sizes[sizes < CERTAIN]
        if sizes.size:
            usual = sizes[len(sizes) // 2]
            self._faint = max(FAINT * usual, min(OFFSET * usual, UNSURE))
            middling, strong = np.quantile(np.abs(signal).clip(max=CERTAIN).mean(1), [0.5, 0.9])
            self._dither = min(DITHER * usual, LOUDEST_DITHER) if strong < 1.5 * middling else 0
            # Clean or saturated values have one size, and runs of them are signal.
            self._sure = usual if np.mean(sizes == usual) >= 1 / 4 else CERTAIN

    @staticmethod
    def _varied(values: NDArray[Any]) -> Flags:
        return np.mean(values[:, 1:] != values[:, :-1], axis=1) > 1 / 4

    def _joined(self, llr: NDArray[Any], after: NDArray[Any]) -> tuple[Flags, Flags]:
        """Whether each LLR and the one after it are both faint, and whether they are stuck."""
        size = np.abs(llr)
        faint = (np.maximum(size, np.abs(after)) <= self._faint) & ((llr < 0) == (after < 0))
        return faint, (llr == after) & (size < self._sure)

    def _parts(self, suspects: Flags) -> list[Ints]:
        """The numbers of these frames, a few at a time, so that their LLRs take little memory."""
        frames = np.flatnonzero(suspects)
        step = max(PART // len(self._structure.sent), 1)
        return [frames[first : first + step] for first in range(0, len(frames), step)]

    def _seem_silent(self, values: NDArray[Any]) -> Flags:
        """A look at a few pairs of each frame, which clears most that only hold many zero bits."""
        stride = min(max(self._fewest // 4, 1), 32) | 1  # odd, so that it meets both I and Q
        llr = self._levels.llrs(np.ascontiguousarray(values[:, :-1:stride]))
        after = self._levels.llrs(np.ascontiguousarray(values[:, 1::stride]))
        faint, stuck = self._joined(llr, after)
        return np.count_nonzero(faint | stuck | (llr == 0), axis=1) >= self._fewest // stride

    def _are_silent(self, llr: NDArray[Any], passed: Flags) -> Flags:
        run = llr.ravel()
        faint, stuck = self._joined(run[:-1], run[1:])
        erased = long_runs(faint, RUN).reshape(llr.shape)
        held = long_runs(stuck, STUCK).reshape(llr.shape) & ~erased
        if held.any() and len(self._reference):
            # A constant that most frames have in the same place is known bits.
            held &= llr != np.sort(self._reference, axis=0)[len(self._reference) // 2]
        size = llr.shape[1]
        most = min(max(self._checks + 1, size // 2, RUN), size)
        silent = np.count_nonzero(erased | held | (llr == 0), axis=1) >= most
        # The decoder believes a constant that is not faint, so it cannot fill that in.
        silent |= passed & (held.sum(axis=1) >= self._fewest)
        for frame in np.flatnonzero(passed & ~silent & (erased.sum(axis=1) >= self._fewest)):
            silent[frame] = not _can_fill_in(self._structure, erased[frame].tobytes())
        return silent


@lru_cache(maxsize=64)
def _can_fill_in(structure: Structure, erased: bytes) -> bool:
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

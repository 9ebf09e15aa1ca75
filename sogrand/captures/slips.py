"""Frames that are out of step, as after a lost sample or in a capture that begins inside a frame.

Weighing readings is slow. So it begins at the frames that the decoder agreed with least, and goes
further only while they are in doubt.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Flags, Floats, Ints

from .advice import Advice
from .capture import Capture
from .levels import SAMPLE, runs
from .readings import PRICE, State, states_of

PROBE = 256  # words, and four frames at least, that mostly show whether frames have slipped
PLAIN = 5.0  # nats by which frames are in step, beyond doubt
MAX_SEARCHES = 3  # of all starts, in one call


class Slips:
    """It finds the slipped frames of one capture, given some frames at a time.

    A slip may show only over several calls, so it keeps the last frames of each. Those and the new
    ones are counted from 0.
    """

    def __init__(self, capture: Capture, advice: Advice) -> None:
        self._capture = capture
        self._advice = advice
        self._probe = max(PROBE // sum(len(x.checks) for x in capture.structure.layers), 4)
        self._kept = self._new = np.empty((0, len(capture.structure.sent)), np.bool_)
        self._first = 0  # the number in the capture of the first frame kept
        self._strain = np.zeros(0)
        self._heard = self._slipped = np.zeros(0, np.bool_)
        self._examined = 0.0, 0.0  # the usual and the worst strain, at the last look
        self._named = -1  # the number of the frame that ends the last slip named
        self._next_search = 0  # and of that from which another search is worth its time

    def find(self, values: NDArray[Any], number: int, strain: Floats, heard: Flags) -> Ints:
        """The numbers of the frames that have slipped: of these, from `number` on, or just before.

        `strain` counts the bits that the decoder overruled in each, and is NaN if it is not ok.
        """
        first = max(len(self._slipped) - 4 * self._probe, 0)
        self._kept, self._new = self._values(range(first, len(self._slipped))), values
        self._first = number - len(self._kept)
        self._strain = np.r_[self._strain[first:], strain]
        self._heard = np.r_[self._heard[first:], heard]
        self._slipped = np.r_[self._slipped[first:], np.zeros(len(values), np.bool_)]
        if self._slipped[len(self._kept) - 1] or any(map(self._is_doubtful, self._suspects())):
            self._mark()
            self.name(is_last=False)
        return self._first + np.flatnonzero(self._slipped)

    def name(self, is_last: bool) -> None:
        """Warn of each new slip, once enough of it has come to show how to read it."""
        for run in runs(self._slipped):
            if self._first + run.start > self._named:
                if run.stop == len(self._slipped) and len(run) < 2 * self._probe and not is_last:
                    return
                signal = run[self._heard[run].argmax() :][: 2 * self._probe]
                self._advice.slip(self._llrs(signal), self._first + signal.start)
            self._named = max(self._named, self._first + run.stop)

    def _values(self, frames: range) -> NDArray[Any]:
        back = len(self._kept)
        new = self._new[max(frames.start - back, 0) : max(frames.stop - back, 0)]
        return np.concatenate([self._kept[frames.start : frames.stop], new])

    def _llrs(self, frames: range) -> NDArray[Any]:
        return self._capture.levels.llrs(self._values(frames))

    def _states(self, frames: range, lead: float) -> tuple[Ints, Floats]:
        return states_of(self._capture.structure, self._llrs(frames), self._heard[frames], lead)

    def _suspects(self) -> list[int]:
        """The new frames amid the most strain and the most failures, if those are unusual."""
        back = len(self._kept)
        strain = sums_around(np.nan_to_num(self._strain), self._probe // 2)[back:]
        failed = sums_around(np.isnan(self._strain) & self._heard, 4 * self._probe)[back:]
        suspects = []
        usual, worst = self._examined
        is_changed = not np.isclose(strain.mean(), usual, rtol=0.1, atol=0.02)
        if is_changed or strain.max() > worst or back < 4 * self._probe:
            self._examined = strain.mean(), strain.max()
            suspects.append(back + int(strain.argmax()))
        if failed.max() > min(self._probe, len(self._strain) / 4):
            suspects.append(back + int(failed.argmax()))
        return suspects

    def _is_doubtful(self, frame: int) -> bool:
        """Whether no stretch around this frame, short of all, is plainly in step."""
        count, length = len(self._slipped), self._probe
        while length < count:
            frames = range(count)[max(min(frame - length // 2, count - length), 0) :][:length]
            states, margins = self._states(frames, 0)
            is_fade = (states == State.NOISE) & (np.mean(states == State.NOISE) < 1 / 2)
            if ((margins > PLAIN) | is_fade | ~self._heard[frames]).all():
                return False
            length *= 4
        return True

    def _mark(self) -> None:
        slipped = self._slipped
        states, margins = self._states(range(len(slipped)), -PRICE if slipped[0] else PRICE)
        for run in runs(margins < PLAIN):
            slipped[run] = slipped[run].any() or State.OUT_OF_STEP in states[run]
        if self._first + len(slipped) > self._next_search:
            for run in sorted(runs((margins < PRICE) & ~slipped), key=len)[-MAX_SEARCHES:]:
                if self._heard[run].sum() >= min(self._probe, len(slipped)) / 2:
                    slipped[run] = self._has_reading(run, states[run])
        # The frame in which a value was lost is partly in step, but stands out from those before.
        for first in (run.start for run in runs(slipped) if run.start):
            *before, border = np.nan_to_num(self._strain[:first][-self._probe :])
            usual = np.median(before or 0)
            slipped[first - 1] = border > usual + 3 * np.sqrt(usual) + 1

    def _has_reading(self, run: range, states: Ints) -> bool:
        """Whether frames that are not plainly in step fit any other reading far better."""
        head, tail = run[: 4 * self._probe], run[-4 * self._probe :]
        for end in {head, tail}:
            if self._advice.reading(self._llrs(end), self._first + end.start) is not None:
                return True
        self._next_search = self._first + run.stop + SAMPLE // self._new.shape[1]
        if np.mean(states == State.NOISE) > 1 / 2:
            self._advice.noise(self._llrs(head), self._strain[run])
        return False


def sums_around(values: NDArray[Any], length: int) -> Floats:
    """For each value, the sum of so many around it."""
    return np.convolve(values, np.ones(length))[(length - 1) // 2 :][: len(values)]

"""The receiver takes 8-bit samples. This makes them of any others, as a radio's ADC would."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.link.framing import Framing
from sogrand_model.link.level import FULL_SCALE
from sogrand_model.link.synchroniser import EARLY, Synchroniser
from sogrand_sim.decoders.receivers import Samples

LEVEL = 32  # the mean magnitude that a marker gets, which leaves room for its frame's noise


class Converter:
    """The values may have any scale, and it may jump. A gain that changed inside a frame would
    spoil it, so the values are searched for markers, and the gain changes only at those.

    The pieces in which the values come never change the samples.
    """

    def __init__(self, framing: Framing) -> None:
        self._synchroniser = Synchroniser(framing)
        self._steady = max(min(framing.spans) - EARLY, 1)  # values, after a gain is set
        self._steady_until = 0
        self._level = 0.0  # the mean magnitude of that marker
        self._done = 0  # the values that have been converted
        self._waiting: NDArray[Any] = np.empty(0, np.float32)

    def push(self, values: NDArray[Any]) -> Samples:
        synchroniser = self._synchroniser
        synchroniser.push(values)
        self._waiting = np.concatenate([self._waiting, values])
        parts = []
        for start in synchroniser.starts:
            if start.position >= self._steady_until:
                parts.append(self._convert(start.position))
                self._level = float(start.level) / len(synchroniser.marker)
                self._steady_until = start.position + self._steady
        parts.append(self._convert(max(synchroniser.searched, self._steady_until)))
        return np.concatenate(parts)

    def finish(self) -> Samples:
        return self._convert(self._done + len(self._waiting))

    def _convert(self, end: int) -> Samples:
        values, self._waiting = np.split(self._waiting, [end - self._done])
        self._done += len(values)
        if not self._level:  # no marker has shown the scale yet
            return (LEVEL * np.sign(values)).astype(np.int8)
        top = min(FULL_SCALE / LEVEL * self._level, float(np.finfo(values.dtype).max))
        return np.rint(values.clip(-top, top) / self._level * LEVEL).astype(np.int8)

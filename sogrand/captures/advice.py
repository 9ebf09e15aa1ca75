"""The warnings for frames that do not fit as they were read, each with its likeliest remedy."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import warn
from sogrand_model.fit import least_fit
from sogrand_model.types import Floats, Ints

from ..readers.frames import start_option
from .capture import Capture
from .evidence import are_strong
from .readings import Turn, better_reading

MAX_SLIPS = 3  # that are named
MARKER = "if a marker comes before each frame, say --marker"


class Advice:
    """For one capture. Each `llr` here is [frames, bits sent], and `frame` numbers the first."""

    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self._slips = 0
        self.said: set[str] = set()

    def once(self, kind: str, message: str | None) -> None:
        if message and kind not in self.said:
            self.said.add(kind)
            warn(message)

    def reading(self, llr: NDArray[Any], frame: int) -> int | Turn | None:
        place = self._capture.reader.start + frame * llr.shape[1]
        return better_reading(self._capture.structure, llr, place)

    def slip(self, llr: NDArray[Any], frame: int) -> None:
        self._slips += 1
        if self._slips > MAX_SLIPS or "marker" in self.said:
            return
        reading = self.reading(llr, frame)
        if reading is not None:
            more = ". Any later slip shows in ok alone" * (self._slips == MAX_SLIPS)
            warn(self._remedy(reading, frame) + more)
        elif (reading := self.reading(llr[: len(llr) // 4 + 1], frame)) is not None:
            self.once("marker", f"{self._remedy(reading, frame)}. They soon slip again: {MARKER}")
        else:
            found = f"{self._frames(frame)} are out of step, and are not ok"
            self.once("marker", f"{found}. No one start reads them: {MARKER}")

    def _frames(self, frame: int) -> str:
        return f"the frames of {self._capture.name}" + f" from about frame {frame:,}" * (frame > 0)

    def _remedy(self, reading: int | Turn, frame: int) -> str:
        found = f"{self._frames(frame)} are not ok, as they fit far better"
        if reading == Turn(False, -1):
            return f"{found} with their signs reversed: {self._capture.levels.other_sign}"
        if isinstance(reading, Turn):
            angle = np.angle(reading.factor, deg=True)
            steps = ["conjugate them"] * reading.mirrored + [f"turn them by {angle:g}°"] * bool(
                angle
            )
            fault = "a mirrored spectrum" if reading.mirrored else "a turned phase"
            return f"{found} as QPSK symbols with {fault}: {' and '.join(steps)}"
        reader, size = self._capture.reader, len(self._capture.structure.sent)
        start = reader.start + frame * size + reading
        option = start_option(start + size * (start < 0), reader.values.per_symbol)
        if not frame:
            return f"{self._frames(frame)} are out of step, and are not ok: say {option}"
        return (
            f"{self._capture.name} slips at about frame {frame:,}, as if values were added or "
            f"lost. The frames there begin {abs(reading):,} {'later' if reading > 0 else 'sooner'} "
            f"than they were cut, and are not ok: {option} reads them"
        )

    def turned(self, frames: Ints) -> None:
        numbers = ", and in ".join(f"frame {frame:,}" for frame in frames)
        warn(
            f"the sign of {self._capture.name} turns inside {numbers}. Such a frame is not ok, but "
            "those on one side of it are inverted, and may be ok and wrong"
        )

    def noise(self, llr: NDArray[Any], strain: Floats) -> None:
        """For frames that look like random bits, unless they may just be a weak signal."""
        structure = self._capture.structure
        if math.isfinite(least_fit(structure)):
            # Hard bits do not say how noisy they are.
            is_random = np.isnan(strain).mean() > 2 / 3 and not self._capture.levels.hard
        elif structure.iterative or np.isnan(strain).all():
            is_random = True
        else:  # a word's decoder reaches further than the evidence does
            flips, size = int(np.nanmedian(strain)), llr.shape[1]
            chance = sum(math.comb(size, x) for x in range(flips + 1)) / 2 ** (size - structure.k)
            is_random = np.mean(strain <= flips) < chance + 2 / np.sqrt(len(strain))
        if is_random and (self._capture.levels.hard or are_strong(structure, llr.ravel())):
            self.once(
                "noise",
                f"the code does not fit {self._capture.name}: frames of it are no better than "
                f"random bits, and any that are ok may be wrong. Check --code; and {MARKER}",
            )

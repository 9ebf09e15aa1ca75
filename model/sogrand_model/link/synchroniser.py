"""The synchroniser finds the frames in an endless stream. The RTL equals it bit for bit.

It *searches* until a marker is good enough to begin a frame. The next marker is then *due* at that
frame's end, and a far weaker one will do there: the link is in *lock*. If there is none, the search
goes on from the start of the last frame, so a marker that came early is still found.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .framing import Framing
from .marker import CONFIRMING_DOUBT_SHIFT, HOLDING_DOUBT_SHIFT

# A frame in lock is *disturbed* if the next marker has turned, or is up to so many values early or
# late. A longer gap is the end of a burst. A lone burst is never disturbed: its last bits and the
# faint noise after them look like a marker far more often than noise alone does.
EARLY, LATE = 64, 16
SEARCH_BLOCK = 4096  # places that are tried at once


class Start(NamedTuple):
    """This is a marker that begins a frame."""

    position: int  # among the real values of the stream
    phase: int
    level: Any  # the sum of its samples' magnitudes
    locked: bool  # it was where it was due


class Found(NamedTuple):
    start: Start
    mode: int
    end: int  # where the next marker is due
    samples: NDArray[Any]  # of the bits sent, with the phase undone, and still scrambled
    followed: bool = False  # the next marker was where it was due
    disturbed: bool = False


class _StarvedError(Exception):
    """The samples that the next step needs have not come yet."""


def wrong_mass(samples: NDArray[Any], bits: NDArray[Any]) -> Any:
    """Sum the magnitudes of the samples whose sign says another bit. `bits` may have many rows."""
    return (np.abs(samples) * ((samples < 0) != bits)).sum(axis=-1)


class Synchroniser:
    """It takes the stream in pieces of any size, which never change what it finds.

    The hardware takes integers from -127 to 127. This takes real numbers too, of any scale.
    """

    def __init__(self, framing: Framing) -> None:
        assert framing.marker
        self.framing = framing
        self.marker = framing.marker
        self.starts: list[Start] = []  # that the last piece brought
        self.searched = 0  # no frame has yet to be found before this position
        self._samples: NDArray[Any] = np.empty(0, np.float32)
        self._first = 0  # the position of the first of those
        self._start: Start | None = None  # of a frame that has yet to be read
        self._last: Found | None = None  # it has been read, and waits for what follows it
        self._is_due = False
        self._found: list[Found] = []

    def push(self, samples: NDArray[Any]) -> list[Found]:
        """Return the frames whose fate these samples settle."""
        needless = (self.searched - self._first - 1) // 2 * 2 if self.searched else 0
        # As reals, a zero can change its sign, as it does in the hardware. It comes in as +0.
        self._samples = np.concatenate([self._samples[needless:], samples + np.float32(0)])
        self._first += needless
        self.starts, self._found = [], []
        with suppress(_StarvedError):
            while True:
                if self._start:
                    self._read_frame(self._start)
                elif self._is_due:
                    self._check_due()
                else:
                    self._search()
        return self._found

    def _read(self, position: int, count: int, phase: int = 0) -> NDArray[Any]:
        begin = position - self._first
        before, after = (begin % 2, (begin + count) % 2) if self.marker.qpsk else (0, 0)
        if begin + count + after > len(self._samples):
            raise _StarvedError
        whole_symbols = self._samples[begin - before : begin + count + after]
        return self.marker.undo(phase, whole_symbols)[before : before + count]

    def _examine(self, position: int, phase: int, shift: int, locked: bool) -> Start | None:
        samples = self._read(position, len(self.marker), phase)
        level = np.abs(samples).sum()
        is_there = level > 0 and wrong_mass(samples, self.marker.bits) * 2**shift <= level
        return Start(position, phase, level, locked) if is_there else None

    def _begin(self, start: Start) -> None:
        self._start = start
        self.starts.append(start)
        self.searched = start.position + 1

    def _settle(self, **fate: bool) -> None:
        assert self._last
        self._found.append(self._last._replace(**fate))  # type: ignore[arg-type]
        self._last = None

    def _read_frame(self, start: Start) -> None:
        framing = self.framing
        position = start.position + len(self.marker)
        mode = 0
        if length := framing.headers.shape[1]:
            header = self._read(position, length, start.phase)
            mode = int(wrong_mass(header, framing.headers).argmin())
        end = start.position + framing.spans[mode]
        samples = self._read(position + length, end - position - length, start.phase)
        self._last = Found(start, mode, end, samples)
        self._start, self._is_due = None, True

    def _check_due(self) -> None:
        assert self._last
        before = self._last.start
        shift = HOLDING_DOUBT_SHIFT if before.locked else CONFIRMING_DOUBT_SHIFT
        if start := self._examine(self._last.end, before.phase, shift, locked=True):
            self._settle(followed=True)
            self._begin(start)
        self._is_due = False

    def _search(self) -> None:
        first = self.searched // 2 * 2
        available = (self._first + len(self._samples) - first) // 2 * 2
        count = min(available, SEARCH_BLOCK)
        if first + count - len(self.marker) < self.searched:
            raise _StarvedError
        is_candidate, phases = self.marker.candidates(self._read(first, count))
        places = [
            place
            for place in np.flatnonzero(is_candidate).tolist()
            if first + place >= self.searched and place % self.framing.alignment == 0
        ]
        shift = self.marker.finding_doubt_shift
        examined = (self._examine(first + x, int(phases[x]), shift, locked=False) for x in places)
        start = next(filter(None, examined), None)

        self.searched = start.position if start else first + len(is_candidate)
        if last := self._last:
            lateness = self.searched - last.end
            if start or lateness > LATE:
                self._settle(disturbed=last.start.locked and -EARLY <= lateness <= LATE)
        if start:
            self._begin(start)

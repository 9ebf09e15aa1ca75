"""Frames that are out of step, as after a lost sample or in a capture that begins inside a frame.

The decoder's results only point to suspects, since noise, fading or a wrong scale can look the
same. Frames have slipped if another start fits their values far better.
"""

import warnings
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndWarning
from sogrand_model.structure import Structure
from sogrand_model.types import Flags, Floats

from ..readers.frames import start_option
from .boundaries import rank_starts
from .evidence import HEADROOMS, Evidence, headroom_of
from .levels import Levels
from .packed import Packed, count, picked
from .suspects import are_overcorrected, have_foreign_edge, runs, shows_edges, unlikely_runs

PROBE = 256  # words, and four frames at least, that mostly show whether frames have slipped
FEWEST_WORDS = 16  # that can show it
MAX_SEARCHES = 4  # that find nothing, in the frames given at once
MAX_WARNINGS = 3
GIVE_UP = 60.0  # nats against a slip, after which its end is taken as found
DOUBT = 10.0  # fewer do not show that it has ended


class Slip(NamedTuple):
    shift: int  # how many values late the frames begin, or early if it is negative
    headroom: float  # that fits their channel
    is_clear: bool  # no other shift fits about as well


class Fit(Enum):
    """How some frames fit where they were cut."""

    IN_STEP = auto()
    UNSURE = auto()
    POOR = auto()  # they look like random bits
    BEATEN = auto()  # a near start fits better


class Slips:
    """It finds the slipped frames of one input, given some frames at a time.

    Frame 0 begins at the input's LLR `start`, and `per_symbol` LLRs come of each of its values.
    """

    def __init__(self, structure: Structure, levels: Levels, start: int, per_symbol: int) -> None:
        self._structure = structure
        self._levels = levels
        self._start = start
        self._per_symbol = per_symbol
        self._warnings = 0
        self._slip: Slip | None = None  # that the last frames had
        # A slip may show only over several calls, so the last frames of each are kept.
        self._kept: NDArray[Any] | None = None
        self._kept_marks = np.zeros((3, 0), np.bool_)
        self._kept_wrong: Packed | None = None

    def find(
        self, values: NDArray[Any], number: int, wrong: Packed, passed: Flags, silent: Flags
    ) -> Flags:
        """Which of these [frames, bits sent] have slipped. The first is frame `number`.

        `wrong` has the bits that were corrected in each.
        """
        foreign = have_foreign_edge(self._structure, self._levels, values, wrong)
        marks = np.stack([foreign & passed, ~passed, count(wrong) > 0]) & ~silent
        marks = np.hstack([self._kept_marks, marks])
        kept = values[:0] if self._kept is None else self._kept
        if self._kept_wrong is not None:
            wrong = np.concatenate([self._kept_wrong, wrong])
        window = _Window(self._structure, self._levels, kept, values, marks, wrong)
        if self._slip and self._slip.is_clear:
            window.slipped[: window.reach(self._slip, len(kept), len(window))] = True
        for slip, first, end in window.slips():
            if slip.is_clear or not self._slip or self._slip.is_clear:
                self._warn(number - len(kept) + first, slip)
            if end == len(window):
                self._slip = slip
        if not window.slipped[-1]:
            self._slip = None
        self._kept = window.values(max(len(window) - 4 * window.probe, 0), len(window))
        # Where the shift is not yet clear, the frames are looked at again with the next.
        if not self._slip or self._slip.is_clear:
            marks = marks & ~window.slipped
        self._kept_marks = marks[:, -len(self._kept) :]
        self._kept_wrong = wrong[-len(self._kept) :]
        return window.slipped[len(kept) :]

    def _warn(self, frame: int, slip: Slip) -> None:
        self._warnings += 1
        if self._warnings > MAX_WARNINGS:
            return
        size = len(self._structure.sent)
        shift = slip.shift
        start = self._start + frame * size + shift
        option = start_option(start if start >= 0 else start + size, self._per_symbol)
        name = self._levels.name
        if not slip.is_clear:
            option = f"perhaps {option}"
        if frame == 0:
            found = f"the frames of {name} are out of step, and are not ok: say {option}"
        else:
            found = (
                f"{name} slips at about frame {frame:,}, as if values were added or lost. The "
                f"frames there begin {abs(shift):,} {'later' if shift > 0 else 'sooner'} than they "
                f"were cut, and are not ok: {option} reads them"
            )
        if self._warnings == MAX_WARNINGS:
            found += ". Any later slip shows in ok alone"
        warnings.warn(found, SograndWarning, stacklevel=2)


class _Window:
    """The frames that were `kept`, then `new` ones. A stretch of them is its first and its end."""

    def __init__(
        self,
        structure: Structure,
        levels: Levels,
        kept: NDArray[Any],
        new: NDArray[Any],
        marks: Flags,
        wrong: Packed,
    ) -> None:
        self._structure = structure
        self._levels = levels
        self._kept = kept
        self._new = new
        self._foreign, self._failed, self._corrected = marks
        self._wrong = wrong
        self._size = len(structure.sent)
        self._words = sum(len(layer.checks) for layer in structure.layers)  # in a frame
        self._fruitless: set[tuple[int, int]] = set()  # the stretches searched in vain
        self.probe = max(PROBE // self._words, 4)  # frames
        self.slipped = np.zeros(len(self), np.bool_)

    def __len__(self) -> int:
        return len(self._kept) + len(self._new)

    def values(self, first: int, end: int) -> NDArray[Any]:
        back = len(self._kept)
        new = self._new[max(first - back, 0) : max(end - back, 0)]
        return np.concatenate([self._kept[first:end], new])

    def _llrs(self, first: int, end: int) -> NDArray[Any]:
        return self._levels.llrs(self.values(first, end)).ravel()

    def slips(self) -> list[tuple[Slip, int, int]]:
        """Mark each new slip in `slipped`, and return it with its stretch."""
        found = []
        suspects = self._foreign | self._failed
        # A slip mostly lasts to the end, so the whole is always looked at from its two ends.
        stretches = [*unlikely_runs(self._foreign), *unlikely_runs(suspects), [0, len(self)]]
        stretches.sort(key=lambda stretch: stretch[1] - stretch[0])
        while stretches:
            low, high = stretches.pop()
            for first, end in (low + runs(~self.slipped[low:high])).tolist():
                if shown := self._examine(first, end):
                    slip, first, end = shown
                    first += int(self.slipped[first:end].argmin())
                    found.append((slip, first, end))
                    # The frame in which a value was lost is partly in step.
                    self.slipped[first - bool(first and suspects[first - 1]) : end] = True
                    stretches.append([low, high])
                    break
        return sorted(found, key=lambda each: each[1])

    def _examine(self, low: int, high: int) -> tuple[Slip, int, int] | None:
        """A slip that shows at either end of this stretch, and the stretch that has it."""
        counts = [min(x, high - low) for x in (self.probe // 2, self.probe, 4 * self.probe)]
        for probes in ([(low, low + x) for x in counts], [(high - x, high) for x in counts]):
            is_new = probes[-1][1] > len(self._kept)
            if is_new and self._is_doubtful(*probes[1]) and (found := self._search(probes)):
                return found[0], *self._extent(*found)
        return None

    def _search(self, probes: list[tuple[int, int]]) -> tuple[Slip, int, int] | None:
        """Look at ever more frames, until they are clearly in step or clearly have one slip."""
        found = None
        for probe in probes:
            if (fit := self._fit(*probe)) is Fit.IN_STEP:
                break
            # A search is costly, so a poor fit, which may be noise, gets one only at the last.
            wanted = fit is Fit.BEATEN or (fit is Fit.POOR and probe == probes[-1])
            if not wanted or probe in self._fruitless or len(self._fruitless) == MAX_SEARCHES:
                continue
            ranking = rank_starts(self._structure, self._llrs(*probe))
            if not ranking.rules_out_zero:
                self._fruitless.add(probe)
                continue
            late = int(ranking.starts[0])
            shift = late if 2 * late <= self._size else late - self._size
            found = Slip(shift, ranking.headroom, ranking.is_clear), *probe
            if ranking.is_clear:
                break
        return found

    def _is_doubtful(self, first: int, end: int) -> bool:
        if self._foreign[first:end].any() or self._is_overcorrected(first, end):
            return True
        failed = self._failed[first:end]
        if failed.sum() >= 2 and failed.all():
            # Nothing wrong has passed, and the LLRs may say themselves that they are too weak.
            return self._levels.hard or headroom_of(self._structure, self._llrs(first, end)) > 0.15
        if shows_edges(self._structure):
            return bool(failed.sum() >= 2)
        return (end - first) * self._words >= FEWEST_WORDS and bool(
            self._corrected[first:end].any()
        )

    def _fit(self, first: int, end: int) -> Fit:
        """A quick test of the frames against those a bit or a row either way."""
        row = self._structure.code.n if self._structure.iterative else 2
        starts = np.add.outer([0, 1, -1, row, -row], self._size * np.arange(end - first))
        llr = self._llrs(first, end)
        spread = ((end - first) * self._words) ** 0.5  # about that of the evidence
        is_overcorrected = self._is_overcorrected(first, end)
        fits = []
        for headroom in HEADROOMS[::2]:
            here, *near = Evidence(self._structure, llr, headroom).at(starts).sum(axis=1)
            # Frames that are several rows out may fit better than the near starts, by chance.
            rival = max(*near, 0) + spread if is_overcorrected else max(near)
            if here - rival > spread * (1 if here > 0 else 2) * (1 + headroom) / 2:
                return Fit.IN_STEP
            if max(near) > max(here + DOUBT / 2, 0):
                return Fit.BEATEN
            fits.append(here)
        return Fit.POOR if is_overcorrected or max(fits) < -spread / 4 else Fit.UNSURE

    def _is_overcorrected(self, first: int, end: int) -> bool:
        """Whether any of these frames passed, but at too great a cost."""
        wrong = picked(self._wrong, np.arange(first, end), np.arange(self._size))
        costly = are_overcorrected(self._levels.llrs(self.values(first, end)), wrong)
        return bool((costly & self._corrected[first:end] & ~self._failed[first:end]).any())

    def _gains(self, slip: Slip, first: int, end: int) -> Floats:
        """For each of these frames, the evidence that it has this slip."""
        low = max(first - 1, 0)
        evidence = Evidence(self._structure, self._llrs(low, end + 1), slip.headroom)
        frames = self._size * np.arange(first - low, end - low)
        here, there = evidence.at(np.add.outer([0, slip.shift], frames))
        return there - here

    def _extent(self, slip: Slip, first: int, end: int) -> tuple[int, int]:
        """The stretch that has slipped, given one in which that shows."""
        sums = np.r_[0, np.cumsum(self._gains(slip, first, end))]
        inside = first + max(int((sums - np.minimum.accumulate(sums)).argmax()), 1)
        return self.reach(slip, inside - 1, 0), self.reach(slip, inside, len(self))

    def reach(self, slip: Slip, origin: int, limit: int) -> int:
        """How far the slip goes on from `origin` towards `limit`, which may lie before it."""
        way = 1 if limit >= origin else -1
        sums = np.zeros(1)
        while len(sums) <= abs(limit - origin) and sums[-1] > sums.max() - GIVE_UP:
            done = len(sums) - 1
            more = min(max(done, self.probe), 64 * self.probe, abs(limit - origin) - done)
            first, end = sorted([origin + way * done, origin + way * (done + more)])
            sums = np.r_[sums, sums[-1] + np.cumsum(self._gains(slip, first, end)[::way])]
        return limit if sums[-1] > sums.max() - DOUBT else origin + way * int(sums.argmax())

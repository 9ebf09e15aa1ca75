"""Where the frames begin in a run of LLRs.

Our codes are nearly cyclic, so a start that is a bit or a row out also decodes. But it breaks half
of the rows or of the columns, so every start is weighed, and the best must be far ahead.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Flags, Floats, Ints

from .evidence import BLOCK, HEADROOMS, SIGNAL, Evidence, words_of

LEAD = 10.0  # nats, of the best start over any other
# Starts that are equally good drift apart, so the lead must also be this share of what the weaker
# layer gives. A near start loses half of that or more.
LEAD_SHARE = 0.3
NOISE = -4.0  # leading frames with less than this in all are not frames
FINALISTS = 32
FIRST_STEPS = 6  # are all tried. Later ones are spread out, so that the work stays within EFFORT
EFFORT = 2**23  # LLRs weighed
LONGEST = 2**16  # values over which the finalists are compared


class Ranking(NamedTuple):
    """Starts within the first frame, the likeliest first, and the evidence for each."""

    starts: Ints
    evidence: Floats
    structure: Structure
    headroom: float  # that fits best

    @property
    def shows_frames(self) -> bool:
        return bool(self.evidence[0] >= SIGNAL + math.log(len(self.structure.sent)))

    @property
    def is_clear(self) -> bool:
        checks = [layer.code.r * len(layer.checks) for layer in self.structure.layers]
        share = LEAD_SHARE * min(checks) / sum(checks)
        if self.structure.iterative and self.headroom == HEADROOMS[0]:
            share /= 3  # in so much noise, a word with two bits wrong still looks half right
        best, second = self.evidence[:2]
        return self.shows_frames and bool(best - second >= max(LEAD, share * best))


def rank_starts(structure: Structure, llr: NDArray[Any]) -> Ranking:
    """The likeliest starts of the first signal in these LLRs."""
    evidence = Evidence(structure, llr, HEADROOMS[:1])
    size = evidence.size
    step = size * -(-BLOCK // size)
    finalists, onset = _finalists(structure, evidence, llr, step)
    first = max(onset - 2 * step, 0)
    length = 6 * step
    while True:
        # With erasures beyond both ends, every start is judged on the same values.
        part = llr[first : first + length]
        steps = range(-size, len(part), step)
        weights = _weights(Evidence(structure, part), finalists, steps)
        best = weights.max(axis=1).argmax()
        order = np.argsort(-weights[best], kind="stable")
        ranking = Ranking(finalists[order], weights[best, order], structure, HEADROOMS[best])
        if ranking.is_clear or first + length >= len(llr) or length >= LONGEST:
            return ranking
        length *= 4


def _weights(evidence: Evidence, starts: Ints, steps: range) -> Floats:
    """[headrooms, starts]: the evidence in the best run of steps. A step of noise costs little."""
    frames = np.add.outer(np.array(steps), np.arange(0, steps.step, evidence.size))
    weights = np.maximum(evidence.at(np.add.outer(starts, frames))[1].sum(axis=(0, -1)), NOISE)
    sums = np.cumsum(np.pad(weights, ((0, 0), (0, 0), (1, 0))), axis=-1)
    return (sums - np.minimum.accumulate(sums, axis=-1)).max(axis=-1)


def _finalists(
    structure: Structure, evidence: Evidence, llr: NDArray[Any], step: int
) -> tuple[Ints, int]:
    """The starts that are worth a longer look, from 0 up, and about where the signal begins."""
    size = evidence.size
    starts = np.arange(size)
    varied = np.flatnonzero(llr[1:] != llr[:-1]) // step
    places = step * np.flatnonzero(np.bincount(varied))
    cost = len(places) * (step // size) * size * sum(x.places.size for x in words_of(structure))
    places = np.r_[places[:FIRST_STEPS], places[FIRST_STEPS :: 1 + cost // EFFORT]]
    # The only frame may have begun just before the first value.
    total = _weights(evidence, starts, range(-step, 0, step))[0] * (len(places) < 3)
    onset = None
    for place in map(int, places):
        weights = _weights(evidence, starts, range(place, place + step, step))[0]
        total += weights
        if onset is None and weights.max() >= SIGNAL / 2 + math.log(size):
            onset = place
        if total.max() >= 3 * SIGNAL + math.log(size):
            # The starts that met the signal's first frame sooner are ahead, until others have too.
            total += _weights(evidence, starts, range(place + step, place + 3 * step, step))[0]
            break
    best = np.argsort(-total, kind="stable")[:FINALISTS]
    return np.sort(best), onset or 0


def first_frame(ranking: Ranking, llr: NDArray[Any], silent: Flags) -> int:
    """The first of these [frames, bits sent] that is neither noise nor `silent`."""
    structure = ranking.structure
    size = llr.shape[1]
    headroom = ranking.headroom / 2  # so that a faded frame is not taken for noise
    sums = np.zeros(1)  # of the evidence before each frame
    gains = np.zeros(1)  # the same, since it was lowest
    while len(sums) <= len(llr) and gains.max() < 3 * SIGNAL:
        part = slice(len(sums) - 1, 2 * len(sums) + 4 * BLOCK // size)
        evidence = Evidence(structure, llr[part].ravel(), (headroom,))
        weights = evidence.at(size * np.arange(len(llr[part])))[1].sum(axis=(0, 1))
        sums = np.r_[sums, sums[-1] + np.cumsum(np.where(silent[part], 2 * NOISE, weights))]
        gains = sums - np.minimum.accumulate(sums)
    shown = int((gains >= min(3 * SIGNAL, gains.max())).argmax())
    first = int(sums[: shown + 1].argmin())
    heard = int(np.flatnonzero(np.r_[True, silent[:first]])[-1])  # the first after any silence
    return first if sums[first] - sums[heard] < NOISE else heard

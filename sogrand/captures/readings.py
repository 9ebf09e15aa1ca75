"""Other ways to read some frames than the user's: from another start, or turned.

A frame that is read the wrong way can pass every check, with a fit above zero. But its rows or its
columns then look far more like codewords when it is read the right way, or like random bits.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Flags, Floats, Ints

from .boundaries import rank_starts
from .evidence import HEADROOMS, Evidence, words_of
from .levels import runs

PRICE = 15.0  # nats, for each change of reading: the user's is far likelier beforehand
# Readings that are equally good drift apart, so the others have handicaps.
SHARE = 0.2  # of a shifted layer's evidence, or of what it lacks, whichever is less
RANDOM_WORD = 0.1  # nats, for each word of a layer that is taken as random
PART = 0.3  # of one layer's evidence, which a like layer must give too


class State(IntEnum):
    IN_STEP = 0
    NOISE = 1  # no better than random bits
    OUT_OF_STEP = 2


class Turn(NamedTuple):
    """As QPSK symbols, the values are conjugated if `mirrored`, and then multiplied by `factor`."""

    mirrored: bool = False
    factor: complex = 1

    def of(self, llr: NDArray[Any], place: int) -> Floats:
        """For a run of LLRs that begins at this `place` in the input, where an I is even."""
        pairs = np.pad(llr.astype(np.float64), (place % 2, (place + len(llr)) % 2))
        symbols = pairs.clip(-CERTAIN, CERTAIN).view(np.complex128)
        turned = (symbols.conj() if self.mirrored else symbols) * self.factor
        return turned.view(np.float64)[place % 2 :][: len(llr)]


def turns_of(structure: Structure) -> list[Turn]:
    """No turn, and then those that this code can tell from it and from each other."""
    signless = structure.is_codeword(np.ones(structure.n, np.uint8)) and not len(structure.known)
    factors = (1, 1j) if signless else (1, -1, 1j, -1j)
    return [Turn(mirrored, factor) for factor in factors for mirrored in (False, True)]


def row_of(structure: Structure) -> int:
    """Besides one value, the shift that is most like none."""
    return structure.code.n if structure.iterative else 2


def states_of(
    structure: Structure, llr: NDArray[Any], heard: Flags, lead: float
) -> tuple[Ints, Floats]:
    """The state of each of these [frames, bits sent], and by how many nats it is in step.

    It is that of the likeliest sequence of readings. Frames that are not `heard` tell nothing, and
    the user's reading begins with this `lead`.
    """
    row = row_of(structure)
    shifts = [0, 1, -1, row, -row]
    starts = np.add.outer(shifts, llr.shape[1] * np.arange(len(llr)))
    found, varied = (x * heard for x in Evidence(structure, llr.ravel()).at(starts))
    layers = found[:, :, 0]  # [layers, headrooms, frames]
    own = layers.sum(axis=0)
    leads = np.minimum(*((x - x[:, :, :1]).sum(axis=0) for x in (found, varied)))
    rivals = []
    for shift, layer in enumerate((0, 0, -1, -1), 1):
        words, its = words_of(structure)[layer], found[layer, :, shift]
        lack = len(words.firsts) * np.log(len(words.positions)) - its
        rivals.append(own + leads[:, shift] - SHARE * np.minimum(np.abs(its), lack))
    # From a start that is further out, the rows or the columns are random bits.
    alone = [x for x in layers if structure.iterative]
    handicap = RANDOM_WORD * row * heard
    states, margins = _likeliest(own, [*rivals, *(x - handicap for x in alone)], lead)
    if (lead < 0 or State.OUT_OF_STEP in states) and structure.codes[0] is structure.codes[-1]:
        # Where there are slips, like layers must each do their part.
        return _likeliest(own, [*rivals, *((1 + PART) * x for x in alone)], lead)
    return states, margins


def _likeliest(own: Floats, rivals: list[Floats], lead: float) -> tuple[Ints, Floats]:
    """From the evidence for each reading, as [headrooms, frames]."""
    scores = np.vstack([own, np.zeros(own.shape[1]), *rivals]).T
    state = np.clip(np.arange(scores.shape[1]) + 1 - len(own), 0, State.OUT_OF_STEP)
    is_own = state == State.IN_STEP
    paths = _best_before(scores, lead * is_own) + _best_before(scores[::-1], 0.0 * is_own)[::-1]
    paths += scores
    best = paths.argmax(axis=1)
    states = state[best]
    for run in runs(states == State.OUT_OF_STEP):
        if scores[run, best[run]].sum() < PRICE + max(*own[:, run].sum(axis=1), 0):
            states[run] = State.NOISE  # it won only since the way to it was paid
    return states, paths[:, is_own].max(axis=1) - paths[:, ~is_own].max(axis=1)


def _best_before(steps: Floats, total: Floats) -> Floats:
    """For [frames, readings]: the best sum of scores that reaches each, as in Viterbi's method."""
    before = np.empty_like(steps)
    for frame, scores in enumerate(steps):
        before[frame] = total = np.maximum(total - total.max(), -PRICE)
        total += scores
    return before


def better_reading(structure: Structure, llr: NDArray[Any], place: int) -> int | Turn | None:
    """The turn, or how much later a start, that reads most of these [frames, bits sent]."""
    size = llr.shape[1]
    run = llr.ravel()
    tried: dict[int | Turn, NDArray[Any]] = {x: x.of(run, place) for x in turns_of(structure)}
    ranking = rank_starts(structure, run)
    if ranking.shows_frames:
        shift = (int(ranking.starts[0]) + size // 2) % size - size // 2
        tried[shift] = np.pad(run, size)[size + shift :][: len(run)]
    starts = size * np.arange(len(llr))
    found = {
        reading: max(Evidence(structure, x).at(starts)[0].sum(axis=0), key=np.sum)
        for reading, x in tried.items()
    }
    best = max(found, key=lambda reading: found[reading].sum())
    leads = found[best] - found[Turn()]
    if min(leads.sum(), found[best].sum()) < PRICE:
        return None
    if isinstance(best, int) and len(llr) > 2:
        leads = leads[:-1] if best > 0 else leads[1:]  # a part of one frame is missing
    # It must lead steadily: not by chance, nor in one frame of many.
    return best if leads.mean() > leads.std() * min(4 / len(llr) ** 0.5, 1) else None


def turned_inside(structure: Structure, llr: NDArray[Any]) -> Flags:
    """Which of these [frames, bits sent] fit far better if their sign turns part of the way."""

    def weigh(frames: NDArray[Any]) -> Floats:
        evidence = Evidence(structure, frames.ravel(), HEADROOMS[1:2])
        return evidence.at(size * np.arange(len(frames)))[0][:, 0]

    size, row = llr.shape[1], row_of(structure)
    before = np.arange(size) < np.arange(0, size, max(min(row // 2, size // 64), 1))[:, None]
    own = weigh(llr)
    turned = np.zeros(len(llr), np.bool_)
    gaps = own[0] - own[-1]  # such a turn spares the rows
    for frame in np.argsort(-gaps)[: np.count_nonzero(gaps > 0.8 * row)]:
        best = max(weigh(np.where(before, llr[frame], -llr[frame])).T, key=sum)
        if best.min() < 0 or best.sum() - own[:, frame].sum() < max(1.5 * PRICE, best.sum() / 4):
            break
        turned[frame] = True
    return turned

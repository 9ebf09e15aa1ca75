"""Decoded frames that may be out of step, picked at next to no cost.

A frame that has slipped may pass every check with the wrong message. But then one of its edges came
from its neighbour, and the decoder has corrected half of that edge, however sure the LLRs were.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Flags, Ints

from .evidence import SUREST
from .levels import Levels
from .packed import Packed, count, packed, picked

FOREIGN = 0.2  # of an edge's bits, and of their weight. A slip corrects half, and noise a few
RARE = 0.05  # a run of suspects is unlikely if chance would give fewer such runs than this
EXCESS = 4.0  # standard deviations by which a frame's corrections cost more than its LLRs predict


def have_foreign_edge(
    structure: Structure, levels: Levels, values: NDArray[Any], wrong: Packed
) -> Flags:
    """For [frames, bits sent], of which `wrong` has the corrected bits."""
    foreign = np.zeros(len(wrong), np.bool_)
    for edge in _edges(structure):
        on_edge = np.zeros(values.shape[1], np.bool_)
        on_edge[edge] = True
        counts = count(wrong & packed(on_edge[None]))
        if len(many := np.flatnonzero(counts >= max(FOREIGN * len(edge), 2))):
            sizes = np.minimum(np.abs(levels.llrs(values[np.ix_(many, edge)])), CERTAIN)
            corrected = picked(wrong, many, edge)
            foreign[many] |= (sizes * corrected).sum(axis=1) >= FOREIGN * sizes.sum(axis=1)
    return foreign


def are_overcorrected(llr: NDArray[Any], wrong: Flags) -> Flags:
    """Which of these [frames, bits sent] had far more corrections than their LLRs predict.

    LLRs that are scaled too high look the same.
    """
    sizes = np.minimum(np.abs(llr), SUREST)
    risks = 1 / (1 + np.exp(sizes))
    excess = np.sum(sizes * (wrong - risks), axis=1)
    return excess > EXCESS * np.sqrt(np.sum(sizes**2 * risks * (1 - risks), axis=1))


def shows_edges(structure: Structure) -> bool:
    """Whether a slip shows at an edge. A lone word or a parity code mends its weakest bits."""
    return structure.iterative and not any(code.is_parity for code in structure.codes)


def _edges(structure: Structure) -> list[Ints]:
    """The first and last row and column of a frame, as places among the bits sent."""
    if not structure.iterative:
        return []
    side = structure.code.n
    places = np.arange(len(structure.sent))
    columns = structure.sent % side
    edges = [places[:side], places[-side:], places[columns == 0], places[columns == side - 1]]
    return [edge for edge in edges if len(edge)]


def runs(flags: Flags) -> Ints:
    """The first and the end of each run of true flags, as [runs, 2]."""
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)


def unlikely_runs(suspects: Flags) -> list[list[int]]:
    """The runs that are long for how common suspects are elsewhere."""
    found = runs(suspects)
    lengths = found[:, 1] - found[:, 0]
    rate = (lengths.sum() - lengths) / (len(suspects) - lengths + 1)
    return found[len(suspects) * rate**lengths < RARE].tolist()

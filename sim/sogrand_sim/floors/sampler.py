"""The frames of importance sampling are made, decoded and weighed here.

Each frame draws one grid, and its noise is pushed toward it. A *hit* is a frame that is decoded to
the codeword sent plus its own grid. Its weight is how much likelier the channel is to make that
noise than we were, over the chance of drawing that grid. Any other frame weighs nothing. The mean
weight is then an unbiased estimate of the rate of errors to all the grids together.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from sogrand_model.errors import SograndError
from sogrand_model.types import Bits, Flags, Floats, Ints

from ..kernels.channel import count_errors
from ..runs.montecarlo import BATCH_BITS, Point
from .grids import Grids, light_grids
from .push import PLAIN, SHARES, Pushes

DRAWS = 4  # for a frame: its set of grids, its push, its row word and its column word
LOWEST_BOUND = 1e-200  # which leaves an estimate room above the least float


class Outcomes(NamedTuple):
    """This is what became of some frames, with an entry for each."""

    log_weights: Floats  # minus infinity, unless it is a hit
    plain: Flags  # it was not pushed, so it is a frame of plain Monte Carlo
    wrong: Flags  # it is a block error of any kind
    cut_short: Ints  # its searches that stopped at the query limit
    seconds: float


@dataclass(frozen=True)
class Sampler:
    """This samples the floor at one point. A frame depends on the point and its number alone."""

    point: Point

    def check(self) -> None:
        """Refuse a point whose floor cannot be estimated."""
        link, decoder = self.point.link, self.point.decoder
        if link.bits > 2:
            raise SograndError(
                f"floor needs each bit to have Gaussian noise of its own, which --modulation "
                f"{link.modulation} does not give: measure that with bler"
            )
        if decoder.entry.own_code:
            raise SograndError(
                f"floor cannot run {decoder.name}, whose own code has no grids: measure that with "
                "bler"
            )
        if self.union_bound < LOWEST_BOUND:
            raise SograndError(
                f"at {self.point.ebn0_db:g} dB the union bound is under {LOWEST_BOUND:g}, too "
                "small to estimate: lower --ebn0"
            )

    @property
    def sets(self) -> tuple[Grids, ...]:
        return light_grids(self.point.link.structure)

    @property
    def mean_llr(self) -> float:
        link = self.point.link
        return 4 * link.structure.k / link.n * 10 ** (self.point.ebn0_db / 10)

    @property
    def union_bound(self) -> float:
        """This is the union bound's first term, which is that of the lightest codewords."""
        lightest = [grids.weight == self.sets[0].weight for grids in self.sets]
        return math.exp(logsumexp(self._log_union_terms[lightest]))

    def _distance(self, grids: Grids) -> float:
        return math.sqrt(grids.weight * self.mean_llr / 2)

    @cached_property
    def _log_union_terms(self) -> Floats:
        return np.array([math.log(x.size) + log_ndtr(-self._distance(x)) for x in self.sets])

    def count(self, first: int, frames: int) -> Outcomes:
        start = time.perf_counter()
        step = max(BATCH_BITS // self.point.link.structure.n, 1)
        parts = [self._decode(first + i, min(step, frames - i)) for i in range(0, frames, step)]
        log_weights, plain, wrong, cut_short = map(np.concatenate, zip(*parts, strict=True))
        return Outcomes(log_weights, plain, wrong, cut_short, time.perf_counter() - start)

    def _decode(self, first: int, frames: int) -> tuple[Floats, Flags, Flags, Ints]:
        point = self.point
        _, sent, llr = point.link.frames(point.ebn0_db, point.seed, first, frames)
        # The last numbers set this stream apart from the link's.
        source = np.random.PCG64([point.seed, round(point.ebn0_db * 1e6) % 2**32, 0, 1])
        uniform = np.random.Generator(source.advance(first * DRAWS)).random((frames, DRAWS))
        # By the root, since a decoder's errors follow the union bound only roughly.
        set_shares = softmax(self._log_union_terms / 2)
        chosen_set = _pick(set_shares, uniform[:, 0])
        chosen_push = _pick(SHARES, uniform[:, 1])

        target = sent.copy()
        log_weights = np.empty(frames)
        deviation = math.sqrt(2 * self.mean_llr)
        for index in np.unique(chosen_set):
            grids = self.sets[index]
            own = np.flatnonzero(chosen_set == index)
            bits = own[:, None], grids.draw(uniform[own, 2:])
            target[bits] ^= 1
            sign = 1.0 - 2.0 * sent[bits]
            pushes = Pushes.toward(self._distance(grids), grids.weight)
            noise = pushes.apply((self.mean_llr - sign * llr[bits]) / deviation, chosen_push[own])
            llr[bits] = sign * (self.mean_llr - deviation * noise)
            log_weights[own] = pushes.log_ratio(noise) + math.log(grids.size / set_shares[index])

        decoded = point.decoder(llr)
        hit = decoded.ok & ~self._differ(decoded.bits, target)
        log_weights[~hit] = -np.inf
        wrong = self._differ(decoded.bits, sent)
        return log_weights, chosen_push == PLAIN, wrong, decoded.cut_short

    def _differ(self, decided: Bits, codewords: Bits) -> Flags:
        """Only the message counts, as in `bler`. If every check passes, it names the codeword."""
        counted = np.zeros(codewords.shape[1], np.uint8)
        counted[self.point.link.structure.info_positions] = 1
        errors = np.empty(len(codewords), np.int64)
        count_errors(decided, codewords, counted, errors)
        return errors > 0


def _pick(shares: Floats, uniform: Floats) -> Ints:
    return np.searchsorted(shares.cumsum()[:-1], uniform, side="right")

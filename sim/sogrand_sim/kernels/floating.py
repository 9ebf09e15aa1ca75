"""The turbo loop of the floating-point decoders: `float`, `unquantised` and `pyndiah`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model import pyndiah
from sogrand_model.config import ListConfig, floating_second_look, search_of, unquantised_alpha
from sogrand_model.search import Search
from sogrand_model.second_look import SecondLook
from sogrand_model.settings import Settings
from sogrand_model.soft_output import CERTAIN, MAX_EXTRINSIC
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Floats, Ints

from .deadline import OutOfTimeError, stop_flag
from .decoded import Decoded
from .jit import inner, kernel, rare
from .list_tables import Rules, Work
from .lists import find_words
from .unsearched import cost_of_sum

TINY = np.finfo(np.float64).tiny
SAFE_COST = 200.0  # the products and quotients of a few such probabilities are normal numbers


class Layer(NamedTuple):
    checks: Ints
    rules: Rules
    alpha: float


class FloatKernel:
    """[frames, n] channel LLRs to results."""

    def __init__(
        self,
        structure: Structure,
        settings: Settings,
        searches: list[tuple[ListConfig | Search, float]],
        by_pyndiah: bool = False,
    ) -> None:
        """`searches` has each layer's search and α."""
        self.structure = structure
        self.by_pyndiah = by_pyndiah
        self.halves = structure.most_half_iterations(settings.iteration_limit)
        look = SecondLook() if by_pyndiah else floating_second_look(structure, settings)
        self.look = SecondLook(look.first, float(look.doubt))  # in the one form that is compiled
        height = max(code.syndrome_bits for code in structure.codes)
        layers = []
        for layer, (search, alpha) in zip(structure.layers, searches, strict=True):
            rules = Rules.of(layer.code, search, height)
            if by_pyndiah and not rules.threshold:
                rules = rules._replace(needs_missed=False)
            layers.append(Layer(layer.checks, rules, alpha))
        # A block's one layer stands twice, so that one compiled form serves all structures.
        self.layers = layers[0], layers[-1]

    @classmethod
    def sogrand(cls, structure: Structure, settings: Settings) -> "FloatKernel":
        configs = [ListConfig.of(settings, code) for code in structure.codes]
        return cls(structure, settings, [(config, config.alpha) for config in configs])

    @classmethod
    def pyndiah(cls, structure: Structure, settings: Settings) -> "FloatKernel":
        config = ListConfig.for_pyndiah(settings)
        return cls(structure, settings, [(config, 0.0) for _ in structure.codes], by_pyndiah=True)

    @classmethod
    def unquantised(cls, structure: Structure, settings: Settings) -> "FloatKernel":
        return cls(
            structure,
            settings,
            [
                (search_of(code, settings), unquantised_alpha(code, settings))
                for code in structure.codes
            ],
        )

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        llr, units = np.clip(llr, -CERTAIN, CERTAIN, dtype=np.float64, order="C"), np.empty(0)
        if self.by_pyndiah:
            # His rule scales by a frame's mean sizes, which one vast LLR would swamp.
            certain = np.abs(llr) >= CERTAIN
            largest = np.abs(llr).max(axis=1, keepdims=True, where=~certain, initial=1)
            llr = np.where(certain, np.sign(llr) * 2 * largest, llr)
            units = np.array([pyndiah.unit_llr(x) for x in llr], np.float64)
        out = Decoded.empty(*llr.shape)
        works = tuple(Work.of(layer.rules) for layer in self.layers)
        if not _decode(self.layers, works, self.halves, self.look, units, llr, out, stop_flag()):
            raise OutOfTimeError
        out.check_crc(self.structure)
        return out


@kernel
def _decode(
    layers: tuple[Layer, Layer],
    works: tuple[Work, ...],
    halves: int,
    look: SecondLook,
    units: Floats,
    llr: Floats,
    out: Decoded,
    stop: Flags,
) -> bool:
    """Pyndiah's rule if there are `units`, else the paper's. Returns whether it finished."""
    frames, n = llr.shape
    apriori, contested = np.empty(n), np.empty(n, np.uint8)
    first_codeword = np.empty(n, np.uint8)
    sums = np.empty((2, max(len(works[0].llr), len(works[1].llr))))
    for frame in range(frames):
        apriori[:] = 0
        app, bits = out.app[frame], out.bits[frame]
        looked = False
        for half in range(halves):
            layer, w = layers[half % 2], works[half % 2]
            longest = 0
            for checks in layer.checks:
                if stop[0]:
                    return False
                for i, position in enumerate(checks):
                    w.llr[i] = llr[frame, position] + apriori[position]
                found, missed, queries = find_words(layer.rules, w)
                if len(units):
                    beta = pyndiah.BETA[min(half, len(pyndiah.BETA) - 1)] * units[frame]
                    _pyndiah(w, found, beta, checks, sums, app, apriori, contested)
                else:
                    _sogrand(w, found, missed, layer.alpha, checks, sums, app, apriori)
                if halves == 1:
                    out.p_correct[frame] = _best(w, found, math.inf if len(units) else missed, bits)
                out.queries[frame] += queries
                out.cut_short[frame] += queries >= layer.rules.query_limit
                longest = max(longest, queries)
            if len(units):
                _normalise(half, units[frame], apriori, contested)
            if halves > 1:
                for i in range(n):
                    bits[i] = app[i] < 0
            out.parallel_queries[frame] += longest
            out.half_iterations[frame] += 1
            out.ok[frame] = _passes(layers[0], bits) and _passes(layers[1], bits)
            if out.ok[frame]:
                if looked or not _look_again(look, half + 1, bits, app, apriori, first_codeword):
                    break
                looked = True
        if looked and not out.ok[frame]:
            _go_back(first_codeword, bits, app)
            out.ok[frame] = True
    return True


@rare
def _look_again(
    look: SecondLook, done: int, bits: Bits, app: Floats, apriori: Floats, first_codeword: Bits
) -> bool:
    """Begin a second look, if one is due."""
    due = False
    for i in range(len(app) if 0 < look.first <= done else 0):
        due |= abs(app[i]) < look.doubt / 2
    for i in range(len(app) if due else 0):
        first_codeword[i] = bits[i]
        if abs(app[i]) < look.doubt:
            apriori[i] = 0
    return due


@rare
def _go_back(first_codeword: Bits, bits: Bits, app: Floats) -> None:
    """The model's `agreeing_with`."""
    for i in range(len(bits)):
        if bits[i] != first_codeword[i]:
            bits[i] = first_codeword[i]
            app[i] = -TINY if bits[i] else TINY


@inner
def _passes(layer: Layer, bits: Bits) -> bool:
    for checks in layer.checks:
        syndrome = parity = 0
        for i, position in enumerate(checks):
            syndrome ^= layer.rules.columns[i] * bits[position]
            parity ^= bits[position]
        if syndrome or parity & layer.rules.even:
            return False
    return _passes_more(layer.rules.more, layer.checks, bits)


@inner
def _passes_more(more: Ints | None, words: Ints, bits: Bits) -> bool:
    if more is not None:
        for columns in more:
            for checks in words:
                syndrome = 0
                for i, position in enumerate(checks):
                    syndrome ^= columns[i] * bits[position]
                if syndrome:
                    return False
    return True


@inner
def _sogrand(
    w: Work,
    found: int,
    missed: float,
    alpha: float,
    checks: Ints,
    sums: Floats,
    app: Floats,
    apriori: Floats,
) -> None:
    n, keep, flip = len(checks), sums[0], sums[1]
    least = most = missed
    for word in range(found):
        least, most = min(least, w.cost[word]), max(most, w.cost[word])
    if most < SAFE_COST and most - least < SAFE_COST:
        for i in range(n):
            keep[i] = flip[i] = 0
        for word in range(found):
            p = math.exp(least - w.cost[word])
            for i in range(n):
                keep[i] += p * (1 - w.flips[word, i])
                flip[i] += p * w.flips[word, i]
        z = math.exp(least - missed)
        for i in range(n):
            f = w.f[i]
            keep[i] = (keep[i] * (1 + f) + z) / (flip[i] * (1 + f) / max(f, 1e-300) + z)
        for i in range(n):
            keep[i] = math.log(keep[i])
    else:
        _extrinsic_by_costs(w, found, missed, keep)
    for i, position in enumerate(checks):
        extrinsic = keep[i] * (-1.0 if w.llr[i] < 0 else 1.0)
        app[position], apriori[position] = w.llr[i] + extrinsic, alpha * extrinsic


@rare
def _extrinsic_by_costs(w: Work, found: int, missed: float, extrinsic: Floats) -> None:
    """As the model has it, for probabilities that would underflow."""
    for i in range(len(w.llr)):
        keep = flip = missed + math.log1p(w.f[i])
        for word in range(found):
            if w.flips[word, i]:
                others = 0.0
                for j in range(len(w.llr)):
                    others += abs(w.llr[j]) * (w.flips[word, j] and j != i)
                flip = cost_of_sum(flip, others)
            else:
                keep = cost_of_sum(keep, w.cost[word])
        extrinsic[i] = min(max(flip - keep, -MAX_EXTRINSIC), MAX_EXTRINSIC)


@inner
def _best(w: Work, found: int, missed: float, bits: Bits) -> float:
    """Write the likeliest word to `bits`, and return the probability that it is right."""
    best = 0
    for word in range(found):
        best = word if w.cost[word] < w.cost[best] else best
    for i in range(len(w.llr)):
        bits[i] = (w.llr[i] < 0) ^ (found > 0 and w.flips[best, i] > 0)
    total = math.exp(w.cost[best] - missed)
    for word in range(found):
        total += math.exp(w.cost[best] - w.cost[word])
    return 1 / total if found else 0.0


@inner
def _pyndiah(
    w: Work,
    found: int,
    beta: float,
    checks: Ints,
    costs: Floats,
    app: Floats,
    extrinsic: Floats,
    contested: Bits,
) -> None:
    for i in range(len(checks)):
        costs[0, i] = costs[1, i] = math.inf
    for word in range(found):
        cost = w.cost[word]
        for i in range(len(checks)):
            bit = int((w.llr[i] < 0) != w.flips[word, i])
            costs[bit, i] = min(costs[bit, i], cost)
    for i, position in enumerate(checks):
        margin = costs[1, i] - costs[0, i] if found else math.copysign(math.inf, w.llr[i] + 0.0)
        contested[position] = math.isfinite(margin)
        if contested[position]:
            app[position], extrinsic[position] = margin, margin - w.llr[i]
        else:
            sign = math.copysign(1.0, margin)
            app[position], extrinsic[position] = (
                sign * (max(sign * w.llr[i], 0) + beta),
                sign * beta,
            )


@inner
def _normalise(half: int, unit: float, extrinsic: Floats, contested: Bits) -> None:
    total, count = 0.0, 0
    for i in range(len(extrinsic)):
        total += abs(extrinsic[i]) * contested[i]
        count += contested[i]
    scale = unit * count / total if total else 0.0
    alpha = pyndiah.ALPHA[min(half, len(pyndiah.ALPHA) - 1)]
    for i in range(len(extrinsic)):
        extrinsic[i] *= alpha * scale if contested[i] else alpha

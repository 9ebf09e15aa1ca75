"""The `fixed` decoder. Each vector element holds a frame, and takes a new one when that is done.

The same row of 32 frames then fills a vector, for any structure, and nothing is ever transposed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.log_domain import log_sum_table
from sogrand_model.schedule import EARLY_PASSES, LATE_PASSES, Stage
from sogrand_model.search import query_count
from sogrand_model.types import Floats, Ints
from sogrand_model.widths import Widths

from .decoded import Decoded
from .fixed_tables import LABEL_BITS, Layer, Work, element_type
from .fixed_word import emit, emit_parity, flips, receive, search
from .jit import inner, kernel
from .lookups import Rows
from .simd import ELEMENTS, load, minimum, rows, select, spread, store

Quantised = NDArray[np.int16]
EARLY, USUAL, LATE, LOOK = map(int, Stage)
NEVER = -1


def quantise(llr: NDArray[Any], widths: Widths) -> Quantised:
    q = np.empty(llr.shape, np.int16)
    real = llr.dtype.type
    _quantise(llr.ravel(), real(1 / widths.step), real(2 ** (widths.llr_bits - 1) - 1), q.ravel())
    return q


@kernel
def _quantise(llr: NDArray[Any], scale: float, top: float, q: Quantised) -> None:
    for i in range(len(q)):
        m = np.int32(min(abs(llr[i]) * scale, top))
        q[i] = ~m if llr[i] < 0 else m


@kernel
def dequantise(q: Quantised, step: float, out: Floats) -> None:
    for frame in range(len(q)):
        for i in range(q.shape[1]):
            out[frame, i] = (q[frame, i] + 0.5) * step


def count_queries(config: FixedConfig, out: Decoded) -> None:
    """Every word takes the same steps, so these follow from the half-iterations."""
    for index, part in enumerate(config.components):
        queries = (out.half_iterations + 1 - index) // 2 * query_count(part.code, part.search)
        out.parallel_queries[:] += queries
        out.queries[:] += queries * (config.structure.n // part.code.n)


class FixedKernel:
    """Quantised [frames, n] channel LLRs to results, with quantised APP LLRs."""

    def __init__(self, config: FixedConfig) -> None:
        self.config = config
        self.layers = tuple(Layer.of(config, i) for i in range(len(config.components)))

    def __call__(self, q: Quantised, stops: Ints | None = None) -> Decoded:
        """`stops` has a limit of half-iterations for each frame, in place of the usual one."""
        config = self.config
        out = Decoded.empty(q.shape[0], q.shape[1], np.int16)
        channel, apriori, app = (rows(q.shape[1], element_type(config)) for _ in range(3))
        state = channel, apriori, app, Work.of(config), rows(3, element_type(config))
        if not config.structure.iterative:
            table = np.array((*log_sum_table(config.widths), 0))
            _decode_blocks(self.layers[0], table, q, *state, out)
            out.p_correct[:] = fixed.p_correct(out.p_correct, config.widths) * out.ok
        else:
            limits = np.full(len(q), config.most_half_iterations) if stops is None else stops
            first, doubt = config.second_look
            _decode_frames(self.layers, limits, first, int(doubt), q, *state, out)
            np.less(out.app, 0, out=out.bits.view(np.bool_))
        count_queries(config, out)
        out.check_crc(config.structure)
        return out


@inner
def _decode_layer(
    layer: Layer, alpha: Any, channel: Rows, apriori: Rows, app: Rows, w: Work
) -> None:
    for row in range(layer.key_count):
        store(w.found_key, row, -1)
    for checks in layer.checks:
        syndrome, parity = receive(layer, checks, channel, apriori, w)
        if layer.is_parity:
            emit_parity(layer, checks, parity, alpha, app, apriori, w)
        else:
            search(layer, syndrome, parity, w)
            emit(layer, checks, alpha, app, apriori, w)


@inner
def _failed_checks(layers: tuple[Layer, ...], app: Rows) -> Any:
    failed = spread(app, 0)
    for layer in layers:
        for checks in layer.checks:
            syndrome = parity = spread(app, 0)
            for i in range(len(checks)):
                sign = load(app, checks[i]) < 0
                syndrome ^= sign & layer.columns[i]
                parity ^= sign
            failed |= syndrome | parity & np.int64(layer.even)
    return failed


@inner
def _stage(passes_done: int, look_began: int) -> int:
    """The model's `Stage.of`."""
    if passes_done == look_began:
        return LOOK
    return EARLY if passes_done < EARLY_PASSES else USUAL if passes_done < LATE_PASSES else LATE


@inner
def _least_magnitude(app: Rows, n: int) -> Any:
    least = spread(app, np.iinfo(app.dtype).max)
    for i in range(n):
        q = load(app, i)
        least = minimum(least, q ^ (q < 0))
    return least


@inner
def _forget(doubts: Any, app: Rows, apriori: Rows, n: int) -> None:
    """Zero the a priori term of each bit whose magnitude is under its frame's doubt."""
    for i in range(n):
        q = load(app, i)
        store(apriori, i, select((q ^ (q < 0)) < doubts, 0, load(apriori, i)))


@inner
def _keep_signs(kept: Quantised, app: Rows, element: int) -> None:
    """The model's `agreeing_with`, for the signs that `kept` has."""
    for i in range(len(kept)):
        q = app[i, element]
        kept[i] = q if (q < 0) == (kept[i] < 0) else -(kept[i] < 0)


@kernel
def _decode_frames(
    layers: tuple[Layer, ...],
    limits: Ints,
    first_look: int,
    doubt: int,
    q: Quantised,
    channel: Rows,
    apriori: Rows,
    app: Rows,
    w: Work,
    flags: Rows,
    out: Decoded,
) -> None:
    frames, n = q.shape
    held = np.full(ELEMENTS, -1)  # the frame in each element
    look_began = np.full(ELEMENTS, NEVER)  # after so many of its half-iterations
    taken = finished = 0
    while finished < frames:
        for element in range(ELEMENTS):
            flags[0, element] = -1 if held[element] < 0 else 0
            if held[element] < 0 and taken < frames:
                held[element] = taken
                look_began[element] = NEVER
                for i in range(n):
                    channel[i, element] = q[taken, i]
                taken += 1
        for i in range(n):
            store(apriori, i, select(load(flags, 0), 0, load(apriori, i)))
        for layer in layers:
            for element in range(ELEMENTS):
                stage = _stage(out.half_iterations[held[element]], look_began[element])
                flags[2, element] = layer.alphas[stage]
            _decode_layer(layer, load(flags, 2), channel, apriori, app, w)
            store(flags, 1, _failed_checks(layers, app))
            if first_look:
                store(flags, 2, _least_magnitude(app, n))
            store(flags, 0, 0)  # the doubt of each frame whose look begins
            looks = 0
            for element in range(ELEMENTS):
                frame = held[element]
                if frame < 0:
                    continue
                out.half_iterations[frame] += 1
                done = out.half_iterations[frame]
                passed = flags[1, element] == 0
                at_limit = done == limits[frame]
                if not (passed or at_limit):
                    continue
                looked = look_began[element] != NEVER
                out.ok[frame] = passed or looked
                if looked and not passed:
                    _keep_signs(out.app[frame], app, element)
                else:
                    for i in range(n):
                        out.app[frame, i] = app[i, element]
                due = 0 < first_look <= done and flags[2, element] < doubt // 2
                if due and not (looked or at_limit):
                    look_began[element] = done
                    flags[0, element] = doubt
                    looks += 1
                else:
                    held[element] = -1
                    finished += 1
            if looks:
                _forget(load(flags, 0), app, apriori, n)
            if finished == frames:
                break


@kernel
def _decode_blocks(
    layer: Layer,
    table: Ints,
    q: Quantised,
    channel: Rows,
    apriori: Rows,
    app: Rows,
    w: Work,
    flags: Rows,
    out: Decoded,
) -> None:
    """Leaves the confidence, in steps, in `p_correct`."""
    frames, n = q.shape
    for first in range(0, frames, ELEMENTS):
        count = min(ELEMENTS, frames - first)
        for i in range(n):
            store(apriori, i, 0)
            for element in range(count):
                channel[i, element] = q[first + element, i]
        _decode_layer(layer, spread(app, 0), channel, apriori, app, w)
        for i, position in enumerate(layer.checks[0]):
            if layer.is_parity:
                flipped = load(w.wanted, 0) & (load(w.key, i) == load(w.ranked, 0))
            else:
                flipped = flips(0, i, w) & (load(w.cost, 0) < layer.max_cost)
            store(flags, 0, load(w.sign, i) ^ flipped)
            for element in range(count):
                out.bits[first + element, position] = flags[0, element] & 1
                out.app[first + element, position] = app[position, element]
        for element in range(count):
            out.p_correct[first + element] = _confidence(layer, table, element, w)
            out.ok[first + element] = layer.is_parity or w.cost[0, element] < layer.max_cost
            out.half_iterations[first + element] = 1


@inner
def _confidence(layer: Layer, table: Ints, element: int, w: Work) -> int:
    if layer.is_parity:
        first, second = w.ranked[0, element] >> LABEL_BITS, w.ranked[1, element] >> LABEL_BITS
        return second - first if w.wanted[0, element] else second + first + 1
    rest = np.int64(w.missed[0, element])
    for place in range(1, layer.list_size):
        cost = w.cost[place, element]
        rest = min(rest, cost) - table[min(abs(rest - cost), len(table) - 1)]
    return rest - w.cost[0, element]

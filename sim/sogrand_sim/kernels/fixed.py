"""The `fixed` decoder. Each vector element holds a frame, and takes a new one when that is done.

The same bit of 32 frames then fills a vector, for any structure, and nothing is ever transposed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.log_domain import log_sum_table
from sogrand_model.schedule import EARLY_PASSES, LATE_PASSES, Stage
from sogrand_model.types import Floats, Ints
from sogrand_model.widths import Widths

from .decoded import Decoded
from .fixed_batch import Batch, begin_layer, decode_batch, decode_unsettled
from .fixed_pass import Crossing, Frames, finish_pass, forget, settle
from .fixed_tables import LABEL_BITS, Layer, Work, element_type
from .fixed_word import flips
from .jit import inner, kernel
from .lookups import Rows
from .simd import ELEMENTS, convert, load, rows, select, spread, store

Quantised = NDArray[np.int16]
Counts = NDArray[np.int16]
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
    out.queries[:], out.parallel_queries[:] = config.queries(out.half_iterations)


class Trace(NamedTuple):
    """This is the course of each frame's decoding, which decides its time in a core."""

    look_after: Ints  # so many half-iterations, its second look begins; or 0
    skipped: Counts  # the settled words in each [frame, half-iteration]

    @classmethod
    def empty(cls, frames: int, half_iterations: int) -> "Trace":
        return cls(np.zeros(frames, np.int64), np.zeros((frames, half_iterations), np.int16))


class FixedKernel:
    """Quantised [frames, n] channel LLRs to results, with quantised APP LLRs."""

    def __init__(self, config: FixedConfig) -> None:
        self.config = config
        self.layers = layers = tuple(Layer.of(config, i) for i in range(len(config.components)))
        self.crossings = tuple(map(Crossing.of, layers, reversed(layers)))

    def __call__(
        self, q: Quantised, stops: Ints | None = None, trace: Trace | None = None
    ) -> Decoded:
        """`stops` has a limit of half-iterations for each frame, in place of the usual one.

        `trace`, if it is given, is filled in.
        """
        config = self.config
        out = Decoded.empty(q.shape[0], q.shape[1], np.int16)
        state = Batch.of(config), Work.of(config), rows(4, element_type(config))
        if not config.structure.iterative:
            table = np.array((*log_sum_table(config.widths), 0))
            _decode_blocks(self.layers[0], table, q, *state, out)
            out.p_correct[:] = fixed.p_correct(out.p_correct, config.widths) * out.ok
        else:
            limits = np.full(len(q), config.most_half_iterations) if stops is None else stops
            trace = trace or Trace.empty(len(q), 0)
            first, doubt = config.second_look
            rules = self.layers, self.crossings, limits, first, int(doubt)
            _decode_frames(*rules, q, Frames.of(config), *state, out, trace)
            np.less(out.app, 0, out=out.bits.view(np.bool_))
        count_queries(config, out)
        out.check_crc(config.structure)
        return out


@inner
def _stage(passes_done: int, look_began: int) -> int:
    """The model's `Stage.of`."""
    if passes_done == look_began:
        return LOOK
    return EARLY if passes_done < EARLY_PASSES else USUAL if passes_done < LATE_PASSES else LATE


@inner
def _keep_signs(kept: Quantised, app: Rows, element: int) -> None:
    """The model's `agreeing_with`, for the signs that `kept` has."""
    for i in range(len(kept)):
        q = app[i, element]
        kept[i] = q if (q < 0) == (kept[i] < 0) else -(kept[i] < 0)


@kernel
def _decode_frames(
    layers: tuple[Layer, ...],
    crossings: tuple[Crossing, ...],
    limits: Ints,
    first_look: int,
    doubt: int,
    q: Quantised,
    f: Frames,
    b: Batch,
    w: Work,
    flags: Rows,
    out: Decoded,
    trace: Trace,
) -> None:
    """The rows of `flags` pass each element's numbers between the vector code and the rest."""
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
                    f.channel[i, element] = q[taken, i]
                taken += 1
        is_new = load(flags, 0)
        for i in range(n):
            store(f.apriori, i, select(convert(f.apriori, is_new), 0, load(f.apriori, i)))
        for word in range(len(f.settled)):
            store(f.settled, word, select(is_new, 0, load(f.settled, word)))

        for index in range(len(layers)):
            layer = layers[index]
            for element in range(ELEMENTS):
                frame = held[element]
                done = out.half_iterations[frame]
                flags[0, element] = layer.alphas[_stage(done, look_began[element])]
                if frame >= 0 and done < trace.skipped.shape[1]:
                    trace.skipped[frame, done] = -f.settled[: len(layer.checks), element].sum()
                if frame < 0:
                    f.settled[:, element] = -1
            decode_unsettled(layer, load(flags, 0), f.settled, f.channel, f.apriori, f.app, b, w)
            failed, least = finish_pass(layer, crossings[index], f)
            store(flags, 0, failed)
            store(flags, 1, least)
            store(flags, 2, 0)  # the doubt of each frame whose look begins
            looks = 0
            for element in range(ELEMENTS):
                frame = held[element]
                if frame < 0:
                    continue
                out.half_iterations[frame] += 1
                done = out.half_iterations[frame]
                flags[3, element] = doubt // 2 if 0 < first_look <= done + 1 else 0
                passed = flags[0, element] == 0
                at_limit = done == limits[frame]
                if not (passed or at_limit):
                    continue
                looked = look_began[element] != NEVER
                out.ok[frame] = passed or looked
                if looked and not passed:
                    _keep_signs(out.app[frame], f.app, element)
                else:
                    for i in range(n):
                        out.app[frame, i] = f.app[i, element]
                due = 0 < first_look <= done and flags[1, element] < doubt // 2
                if due and not (looked or at_limit):
                    look_began[element] = trace.look_after[frame] = done
                    flags[2, element] = doubt
                    looks += 1
                else:
                    held[element] = -1
                    finished += 1
            if looks:
                forget(layer, load(flags, 2), f)
            settle(crossings[index], layers[1 - index].settled > 0, load(flags, 3), f)
            if finished == frames:
                break


@kernel
def _decode_blocks(
    layer: Layer, table: Ints, q: Quantised, b: Batch, w: Work, flags: Rows, out: Decoded
) -> None:
    """Leaves the confidence, in steps, in `p_correct`."""
    frames = len(q)
    begin_layer(layer, w)
    for first in range(0, frames, ELEMENTS):
        count = min(ELEMENTS, frames - first)
        for i, position in enumerate(layer.checks[0]):
            for element in range(count):
                b.llr[i, element] = q[first + element, position]
        decode_batch(layer, spread(b.llr, 0), b, w)
        for i, position in enumerate(layer.checks[0]):
            if layer.is_parity:
                flipped = load(w.wanted, 0) & (load(w.key, i) == load(w.ranked, 0))
            else:
                flipped = flips(0, i, w) & (load(w.cost, 0) < layer.max_cost)
            store(flags, 0, load(w.sign, i) ^ flipped)
            for element in range(count):
                out.bits[first + element, position] = flags[0, element] & 1
                out.app[first + element, position] = b.app[i, element]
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

"""Decode a user's frames, a part at a time on every core."""

import warnings
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndWarning
from sogrand_model.soft_output import CERTAIN

from ..decoders.decoder import Decoder
from ..decoders.rtl import Timed
from ..kernels.decoded import Decoded
from ..kernels.fixed import quantise
from .pools import open_pool
from .run import warn_of_cut_searches

PART_BITS = 2**18
MOSTLY = 0.9


def decode_frames(
    decoder: Decoder, llr: NDArray[Any], scale: float, workers: int | None
) -> Decoded:
    """[frames, n] LLRs, times `scale`. The result's APP LLRs are real for every decoder."""
    out = Decoded.empty(*llr.shape)

    def decode_part(part: slice) -> None:
        done = decoder(_scaled(llr[part], scale))
        done = done._replace(app=decoder.llrs(done.app))
        for whole, piece in zip(out.arrays(), done.arrays(), strict=True):
            whole[part] = piece

    with open_pool(workers) as pool:
        decoder.prepare()
        _check_range(decoder, llr, scale)
        step = max(min(PART_BITS // llr.shape[1], -(-len(llr) // (4 * pool.size()))), 1)
        step = max(step, 32) if decoder.quantised else step
        tasks = deque[Any]()
        for first in range(0, len(llr), step):
            tasks.append(pool.submit(decode_part, slice(first, first + step)))
            if len(tasks) > 4 * pool.size():
                tasks.popleft().result()
        for task in tasks:
            task.result()
    warn_of_cut_searches(decoder.name, int(out.cut_short.sum()))
    return out


def stream_frames(
    decoder: Decoder, llr: NDArray[Any], scale: float, waveform: Path | None
) -> Timed:
    """Through one core, so that the clocks are those of one stream."""
    _check_range(decoder, llr, scale)
    q, step = np.empty(llr.shape, np.int16), max(PART_BITS // llr.shape[1], 1)
    for first in range(0, len(llr), step):
        part = slice(first, first + step)
        q[part] = quantise(_scaled(llr[part], scale), decoder.config.widths)
    timed = decoder.rtl.decode(q, decoder.isolated, waveform)
    return timed._replace(decoded=timed.decoded._replace(app=decoder.llrs(timed.decoded.app)))


def _scaled(llr: NDArray[Any], scale: float) -> NDArray[np.float64]:
    real = np.clip(llr.astype(np.float64), -1e200, 1e200)  # so that the product cannot overflow
    return np.clip(real * scale, -CERTAIN, CERTAIN)


def _check_range(decoder: Decoder, llr: NDArray[Any], scale: float) -> None:
    if not decoder.quantised or not llr.size:
        return
    widths = decoder.config.widths
    sample = llr[:: max(llr.size // 2**20, 1)]
    sizes, top = (
        np.abs(_scaled(sample, scale)),
        widths.step * (2 ** (widths.llr_bits - 1) - 1),
    )
    for share, fate in (
        (np.mean(sizes >= top), f"saturate, at {top:g} or more"),
        (np.mean(sizes < widths.step), f"round to zero, being under {widths.step:g}"),
    ):
        if share > MOSTLY:
            warnings.warn(
                f"{share:.0%} of the LLRs {fate}, so {decoder.name} cannot tell which are "
                "reliable: check their scale (--scale)",
                SograndWarning,
                stacklevel=2,
            )

"""Decode a user's frames, a part at a time on every core."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndWarning
from sogrand_model.types import Bits

from ..decoders.decoder import Decoder
from ..decoders.rtl import Timed
from ..kernels.decoded import Decoded
from ..kernels.fixed import quantise
from ..kernels.simd import ELEMENTS
from .montecarlo import BATCH_BITS
from .pools import open_pool
from .run import warn_of_cut_searches

MOSTLY = 0.9
PART_BITS = 2 * BATCH_BITS  # the results of all frames are held anyway, so a part may be larger
ToLlrs = Callable[[NDArray[Any]], NDArray[Any]]  # from some of the frames to their [frames, n] LLRs


def decode_frames(
    decoder: Decoder, frames: NDArray[Any], to_llrs: ToLlrs, workers: int | None
) -> tuple[Decoded, Bits]:
    """The results, whose APP LLRs are real for every decoder, and the messages."""
    structure = decoder.structure
    out, info = (
        Decoded.empty(len(frames), structure.n),
        np.empty((len(frames), structure.k), np.uint8),
    )

    def decode_part(part: slice) -> None:
        done = decoder(to_llrs(frames[part]))
        for whole, piece in zip(out.arrays(), done.arrays(), strict=True):
            if whole is out.app:
                decoder.llrs(piece, whole[part])
            else:
                whole[part] = piece
        info[part] = structure.message(done.bits)

    with open_pool(workers) as pool:
        decoder.prepare()
        # `fixed` decodes many frames abreast, and idles as the last of a part finish. The others'
        # frames differ so much in time that only small parts keep every core busy.
        parts, fewest = (pool.size(), ELEMENTS) if decoder.quantised else (16 * pool.size(), 1)
        step = max(min(PART_BITS // structure.n, -(-len(frames) // parts)), fewest)
        starts = range(0, len(frames), step)
        for task in [pool.submit(decode_part, slice(first, first + step)) for first in starts]:
            task.result()
    warn_of_cut_searches(decoder.name, int(out.cut_short.sum()))
    return out, info


def stream_frames(
    decoder: Decoder, frames: NDArray[Any], to_llrs: ToLlrs, waveform: Path | None
) -> Timed:
    """Through one core, so that the clocks are those of one stream."""
    q = np.empty((len(frames), decoder.structure.n), np.int16)
    step = max(BATCH_BITS // q.shape[1], 1)
    for part in (slice(first, first + step) for first in range(0, len(q), step)):
        q[part] = quantise(to_llrs(frames[part]), decoder.config.widths)
    timed = decoder.choices.stream(q, waveform)
    return timed._replace(decoded=timed.decoded._replace(app=decoder.llrs(timed.decoded.app)))


def check_range(decoder: Decoder, llr: NDArray[Any]) -> None:
    if not decoder.quantised:
        return
    widths = decoder.config.widths
    sizes, top = np.abs(llr), widths.step * (2 ** (widths.llr_bits - 1) - 1)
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

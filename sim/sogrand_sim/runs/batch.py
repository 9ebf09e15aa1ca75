"""Decode a user's frames, a part at a time on every core."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.config import search_of
from sogrand_model.errors import warn
from sogrand_model.settings import FIXED, UNQUANTISED
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Ints

from ..decoders.decoder import Decoder
from ..decoders.rtl import Timed
from ..kernels.decoded import Decoded
from ..kernels.fit import Fits
from ..kernels.fixed import quantise
from ..kernels.simd import ELEMENTS
from .montecarlo import BATCH_BITS
from .pools import open_pool
from .run import warn_of_cut_searches

MOSTLY = 0.9
PART_BITS = 2 * BATCH_BITS  # the results of all frames are held anyway, so a part may be larger
ToLlrs = Callable[[NDArray[Any]], NDArray[Any]]  # from some frames to the LLRs of the bits sent


def decode_frames(
    decoder: Decoder, frames: NDArray[Any], to_llrs: ToLlrs, workers: int | None
) -> tuple[Decoded, Bits, Fits]:
    """The results, whose APP LLRs are real for every decoder, the messages, and their fits."""
    structure = decoder.structure
    out, info = (
        Decoded.empty(len(frames), structure.n),
        np.empty((len(frames), structure.k), np.uint8),
    )

    def decode_part(part: slice) -> Fits:
        llr = to_llrs(frames[part])
        done = decoder(structure.spread(llr))
        for whole, piece in zip(out.arrays(), done.arrays(), strict=True):
            if whole is out.app:
                decoder.llrs(piece, whole[part])
            else:
                whole[part] = piece
        info[part] = structure.message(done.bits)
        return _fits(structure, llr, done.bits)

    with open_pool(workers) as pool:
        decoder.prepare()
        # `fixed` decodes many frames abreast, and idles as the last of a part finish. The others'
        # frames differ so much in time that only small parts keep every core busy.
        parts, fewest = (pool.size(), ELEMENTS) if decoder.quantised else (16 * pool.size(), 1)
        step = max(min(PART_BITS // structure.n, -(-len(frames) // parts)), fewest)
        starts = range(0, len(frames), step)
        tasks = [pool.submit(decode_part, slice(first, first + step)) for first in starts]
        fits = Fits.joined([task.result() for task in tasks])
    warn_of_cut_searches(decoder.name, int(out.cut_short.sum()))
    return out, info, fits


def stream_frames(
    decoder: Decoder, frames: NDArray[Any], to_llrs: ToLlrs, waveform: Path | None
) -> tuple[Timed, Fits]:
    """Through one core, so that the clocks are those of one stream."""
    structure = decoder.structure
    q = np.empty((len(frames), structure.n), np.int16)
    step = max(BATCH_BITS // structure.n, 1)
    parts = [slice(first, first + step) for first in range(0, len(q), step)]
    for part in parts:
        q[part] = quantise(structure.spread(to_llrs(frames[part])), decoder.config.widths)
    timed = decoder.choices.stream(q, waveform)
    out = timed.decoded._replace(app=decoder.llrs(timed.decoded.app))
    fits = [_fits(structure, to_llrs(frames[part]), out.bits[part]) for part in parts]
    return timed._replace(decoded=out), Fits.joined(fits)


def _fits(structure: Structure, llr: NDArray[Any], bits: Bits) -> Fits:
    sent = bits if structure.is_whole else bits.take(structure.sent, axis=1)
    return Fits.of(llr, sent, structure.k)


def check_range(decoder: Decoder, llr: NDArray[Any]) -> None:
    """Warn if these LLRs lie outside the range that the decoder's arithmetic holds."""
    if not decoder.quantised:
        return
    widths = decoder.config.widths
    sizes, top = np.abs(llr), widths.step * (2 ** (widths.llr_bits - 1) - 1)
    for share, fate in (
        (np.mean(sizes >= top), f"saturate, at {top:g} or more"),
        (np.mean(sizes < widths.step), f"round to zero, being under {widths.step:g}"),
    ):
        if share > MOSTLY:
            warn(
                f"{share:.0%} of the LLRs {fate}, so {decoder.name} cannot tell which are "
                "reliable: check their scale (--scale)"
            )


def reach_warning(
    decoder: Decoder, llr: NDArray[Any], passed: Flags, corrected: Ints
) -> str | None:
    """If words are hard bits, as these LLRs show, and the search may have missed their codewords.

    The hardware's search relies on soft values to say which bits are weak. Without them, it is sure
    to find only as many errors as it has last flips.
    """
    code = decoder.structure.code
    if decoder.structure.iterative or decoder.entry.model not in (FIXED, UNQUANTISED):
        return None
    reach = search_of(code, decoder.settings).flips
    if len(np.unique(np.abs(llr[llr != 0]))) > 1 or (passed & (corrected <= reach)).all():
        return None
    can_correct = ((code.distance or 0) - 1) // 2
    if can_correct <= reach or (passed & (corrected <= can_correct)).all():
        return None
    return (
        f"{code.name} can correct {can_correct} errors, but in hard bits the search of "
        f"{decoder.name} is sure to reach only {reach}, so some words may be wrong and still ok: "
        "say --decoder float, or give soft values"
    )

"""Run `rtl` on a link, where a frame's fate depends on the frames around it.

So that it depends on nothing else, the frames fall into fixed blocks by their numbers. Each block
goes through a core of its own, between some of its neighbours' frames, which are not counted.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Flags

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.decoded import Decoded
from ..kernels.fixed import FixedKernel, quantise

if TYPE_CHECKING:
    from ..decoders.rtl import Clocks

# Stored counts rest on these two.
BLOCK = 1024
RUN_IN = 256  # frames before a block, which fill the queue as a link that ran for ever would


def block_end(frame: int) -> int:
    """Return the first frame of the next block."""
    return (frame // BLOCK + 1) * BLOCK


def decode(
    link: Link, decoder: Decoder, ebn0_db: float, seed: int, wanted: range
) -> tuple[Bits, NDArray[np.float32], Decoded, dict[str, NDArray[Any]]]:
    """Return the words sent, their LLRs, the results and the link's counts, for frames of one
    block."""
    first = max(block_end(wanted.start) - BLOCK - RUN_IN, 0)
    # Later frames can cut a frame short, but only those that share the core with it.
    end = wanted.stop + decoder.rtl.design.frames_held
    _, sent, llr = link.frames(ebn0_db, seed, first, end - first)
    timed = decoder.choices.stream(quantise(llr, decoder.config.widths))

    part = slice(wanted.start - first, wanted.stop - first)
    out = Decoded._make(each[part] for each in timed.decoded.arrays())
    return sent[part], llr[part], out, counts_of(decoder, timed.clocks.part(part))


def counts_of(decoder: Decoder, clocks: "Clocks") -> dict[str, NDArray[Any]]:
    by_schedule = {
        "stalls": clocks.stalled,
        "link_latency_cycles": clocks.link_latency_cycles,
        "worst_link_latency_cycles": clocks.link_latency_cycles,
    }
    # Frames that come back to back have no time at which they are due.
    return (by_schedule if decoder.interval else {}) | {"cut_frames": clocks.cut_frames}


def stop_alike(
    decoder: Decoder, llr: NDArray[Any], out: Decoded, cut_frames: Flags, expected: Decoded
) -> Flags:
    """Change what is `expected` of each cut frame to the model's result, stopped as early.

    Return the frames that the core says it cut, though it cannot have.
    """
    early = (out.half_iterations > 0) & (out.half_iterations < expected.half_iterations)
    cut = cut_frames & early & decoder.hardware.keep_up
    q = quantise(llr[cut], decoder.config.widths)
    stopped = FixedKernel(decoder.config)(q, out.half_iterations[cut])
    for whole, part in zip(expected.arrays(), stopped.arrays(), strict=True):
        whole[cut] = part
    return cut_frames & ~cut

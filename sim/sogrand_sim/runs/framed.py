"""Run a whole link, on which a receiver must find each frame by its marker.

The frames fall into fixed blocks, as in `linked`. Each block is a stream in a phase of its own, and
each frame has a level of its own. The frames' bits and noise are those of a run with no marker, and
Eb/N0 leaves out the marker's and the header's energy. So the two runs differ by the receiver alone.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.link.level import FULL_SCALE
from sogrand_model.types import Bits

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..decoders.receivers import Received, Samples, receiver_of
from ..kernels.decoded import Decoded
from . import linked

# Stored counts rest on these three.
RUN_IN = 16  # frames before a block, in which the receiver locks
LEAST_AMPLITUDE = 5.0  # of the 8-bit samples
LEVEL_RANGE_DB = 24.0


def stream(link: Link, ebn0_db: float, seed: int, first: int, count: int) -> tuple[Bits, Samples]:
    """Return whole codewords, and the samples of a stream that begins with frame `first`."""
    framing, structure = link.framing, link.structure
    assert framing and framing.marker
    mode = framing.modes.index(structure)
    _, words, llr = link.frames(ebn0_db, seed, first, count)
    mean = 4 * structure.k / link.n * 10 ** (ebn0_db / 10)
    phases, levels, noise = np.random.default_rng([seed, first]).spawn(3)

    # A zero bit's LLR says that it is certain, so its sample is made anew.
    values = llr.take(structure.sent, axis=1) / np.float32(mean)
    values[:, np.isin(structure.sent, structure.known)] = 1
    signs = 1 - 2 * framing.frame(mode, np.zeros((1, link.n), np.uint8)).astype(np.float32)
    preambles = noise.standard_normal((count, signs.size - link.n), np.float32)
    values = np.hstack([1 + np.float32(np.sqrt(2 / mean)) * preambles, values]) * signs
    gains_db = LEVEL_RANGE_DB * levels.random((count, 1), np.float32)
    values *= LEAST_AMPLITUDE * 10 ** (gains_db / 20)
    whole_symbols = np.append(values, np.zeros(values.size % 2, np.float32))
    turned = framing.marker.undo(int(phases.integers(framing.marker.phases)), whole_symbols)
    return words, np.rint(turned).clip(-FULL_SCALE, FULL_SCALE).astype(np.int8)


def _receive(decoder: Decoder, samples: Samples) -> list[Received]:
    receiver = receiver_of(decoder)
    return receiver.push(np.concatenate([samples, receiver.silence]))


def _summary(parts: list[Received]) -> list[Any]:
    return [frame._replace(samples=None) for part in parts for frame in part.found]  # type: ignore[arg-type]


def decode(
    link: Link, decoder: Decoder, ebn0_db: float, seed: int, wanted: range
) -> tuple[Bits, NDArray[np.float32], Decoded, dict[str, NDArray[Any]]]:
    """Return what `linked.decode` does. Among the counts are the frames that were `lost`: those not
    found, or found in another mode, or disturbed. Each is given as a codeword of zeros."""
    framing, structure = link.framing, link.structure
    assert framing
    run_in = linked.RUN_IN if decoder.on_a_link else RUN_IN
    first = max(linked.block_end(wanted.start) - linked.BLOCK - run_in, 0)
    after = decoder.rtl.design.frames_held if decoder.on_a_link else 1
    words, samples = stream(link, ebn0_db, seed, first, wanted.stop + after - first)
    parts = _receive(decoder, samples)

    llr = np.full((len(wanted), link.n), 8, np.float32)
    rows = np.full(len(wanted), -1)  # of each frame, among those that were found
    part = next((x for x in parts if x.decoder.structure == structure), None)
    for row, frame in enumerate(part.found if part else ()):
        number, offset = divmod(frame.start.position, frame.end - frame.start.position)
        if not offset and not frame.disturbed and first + number in wanted:
            rows[first + number - wanted.start] = row
    found = rows >= 0
    if part:
        llr[found] = part.llr[rows[found]]
    llr = structure.spread(llr)

    counts: dict[str, NDArray[Any]] = {"lost": ~found, "cut_frames": np.zeros_like(found)}
    model = replace(decoder, name=decoder.entry.equals or decoder.name)
    out = model(llr)
    if decoder.entry.equals:
        is_alike = _summary(parts) == _summary(_receive(model, samples))
        counts["mismatches"] = np.full(len(wanted), not is_alike)
    if part and part.timed:
        for whole, given in zip(out.arrays(), part.timed.decoded.arrays(), strict=True):
            whole[found] = given[rows[found]]
        for name, column in linked.counts_of(decoder, part.timed.clocks).items():
            counts[name] = np.where(found, column[rows], 0).astype(column.dtype)
    return words[wanted.start - first : wanted.stop - first], llr, out, counts

"""This is a test stream for the transmitter and the receiver, and what the model makes of it."""

from typing import NamedTuple

import numpy as np

from sogrand_model import fixed
from sogrand_model.link.framing import Framing, least_mean_llr
from sogrand_model.link.level import FULL_SCALE, Gains
from sogrand_model.link.synchroniser import Found, Synchroniser
from sogrand_model.types import Bits, Ints

from ..design import Design
from ..fields import STATUS, WORD_BITS, pack
from ..link.receiver import trailing_samples
from ..link.sizes import LinkSizes
from ..link.words import LINK
from ..ports.beats import Beats
from .stimuli import Request

MARGIN = 3  # of a test frame's mean LLR, over the least for its rate. So frames decode quickly


class Payload(NamedTuple):
    mode: int
    bits: Bits


class Reception(NamedTuple):
    found: Found
    results: Beats
    status: int  # all three words


def payloads(framing: Framing, count: int, rng: np.random.Generator) -> list[Payload]:
    """Every mode comes before any comes again."""
    modes = np.resize(rng.permutation(len(framing.modes)), count).tolist()
    return [Payload(x, rng.integers(0, 2, framing.modes[x].k, np.uint8)) for x in modes]


def sent_bits(framing: Framing, burst: list[Payload]) -> Bits:
    return np.concatenate([framing.transmit(mode, bits[None])[0] for mode, bits in burst])


def sent_bytes(framing: Framing, burst: list[Payload]) -> bytes:
    bits = sent_bits(framing, burst)
    filled = np.append(bits, framing.filler[: -len(bits) % 8])
    return np.packbits(filled, bitorder="little").tobytes()


def rough_stream(sizes: LinkSizes, frames: int, rng: np.random.Generator) -> Ints:
    """Returns samples whose level jumps, with a slip, a turn or a gap after every other frame."""
    framing, marker = sizes.framing, sizes.marker
    symbol = 1 + marker.qpsk
    deviation = np.sqrt(2 / (MARGIN * max(map(least_mean_llr, framing.modes))))
    parts = [rng.normal(0, 9, symbol * rng.integers(50))]
    phase = 0
    kinds = rng.permutation(5)
    for number in range(0, frames, 2):
        kind = kinds[number // 2 % len(kinds)]
        clean = [1.0 - 2 * sent_bits(framing, [x]) for x in payloads(framing, 2, rng)]
        pair = [2 ** rng.uniform(2, 7) * rng.normal(x, deviation) for x in clean]
        run = np.concatenate(pair)
        run = marker.undo(phase, np.append(run, [0] * (len(run) % symbol)))
        slip = symbol * int(rng.integers(1, 5))
        if kind == 0:
            phase = (phase + int(rng.integers(1, marker.phases))) % marker.phases
        gaps = [0, 0, slip, symbol * 40, symbol * int(rng.integers(max(framing.spans)))]
        parts += [run[: len(run) - slip * (kind == 1)], rng.normal(0, 20 * (kind == 4), gaps[kind])]
    samples = np.rint(np.concatenate(parts)).clip(~FULL_SCALE, FULL_SCALE).astype(np.int64)
    # Noise may begin a frame at the very end, which must be whole too.
    length = len(samples) + max(framing.spans) + trailing_samples(sizes)
    return np.pad(samples, (0, sizes.beats(length) * sizes.beat - len(samples)))


def receptions(
    design: Design, framing: Framing, samples: Ints, soft: bool = False, info_only: bool = True
) -> list[Reception]:
    """Returns what the readable model says must come out of the receiver."""
    widths = design.config.widths
    gains = Gains(framing, widths.step)
    each = []
    for found in Synchroniser(framing).push(np.maximum(samples, -FULL_SCALE)):
        start, config = found.start, design.modes[found.mode]
        llr = gains.llrs(found.mode, found.samples[None], [int(start.level)])[0]
        q = config.structure.spread(fixed.quantise(llr, widths), 2 ** (widths.llr_bits - 1) - 1)
        request = Request(q, soft=soft, info_only=info_only, mode=found.mode)
        results, status, _ = request.answer(design, config)
        if found.disturbed and not config.structure.crc:
            status &= ~pack(STATUS, ok=1)
        fate = {"followed": found.followed, "disturbed": found.disturbed}
        link = pack(LINK, level=start.level, phase=start.phase, locked=start.locked, **fate)
        words = (start.position << WORD_BITS | link) << WORD_BITS | status
        each.append(Reception(found, results, words))
    return each

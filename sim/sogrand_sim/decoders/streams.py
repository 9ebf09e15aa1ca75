"""Decode a stream of a code without an end, with any of our decoders."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sogrand_model import sweeps
from sogrand_model.config import FixedConfig
from sogrand_model.endless import Endless
from sogrand_model.schedule import Stage
from sogrand_model.settings import Settings
from sogrand_model.soft_output import CERTAIN, Soft
from sogrand_model.sweeps import Frames, StreamDecoder
from sogrand_model.turbo import Rule
from sogrand_model.types import Floats
from sogrand_model.word_maps import WordMap

from ..kernels.decoded import Decoded
from ..kernels.fixed import quantise
from ..kernels.gather import reordered, side_by_side
from ..kernels.sweeps import fixed_sweeps, hard_sweeps
from .by_words import WordDecoder

PIECE_BITS = 2**20  # decoded at a time, so that the window stays in the processor's cache


class Way(Protocol):
    """This decodes what one encoder sent, as `StreamDecoder` does, but from real LLRs."""

    def push(self, llr: NDArray[Any]) -> Frames: ...

    def finish(self) -> Frames: ...


class Stream:
    """Decodes one stream. `push` takes its next [frames, n] LLRs, and returns those that are done.

    Hard sweeps have no soft output, so `app` is empty.
    """

    def __init__(self, code: Endless, new_way: Callable[[], Way], soft_sweeps: int) -> None:
        self.code = code
        self.ways = [new_way() for _ in range(code.ways)]
        self.soft_sweeps = soft_sweeps
        self._done: list[list[Frames]] = [[] for _ in self.ways]

    def push(self, llr: NDArray[Any]) -> Decoded:
        step = max(PIECE_BITS // self.code.n, 1)
        for first in range(0, max(len(llr), 1), step):
            pieces = self.code.split(llr[first : first + step])
            for way, done, piece in zip(self.ways, self._done, pieces, strict=True):
                done.append(way.push(piece))
        return self._whole_frames()

    def finish(self) -> Decoded:
        """End the stream, and return the rest of its frames."""
        for way, done in zip(self.ways, self._done, strict=True):
            done.append(way.finish())
        return self._whole_frames()

    def _whole_frames(self) -> Decoded:
        """On a line, a frame is done when the last of its encoders' frames are."""
        ways = [Frames(*map(np.concatenate, zip(*done, strict=True))) for done in self._done]
        count = len(ways[0].ok) // self.code.depth
        used = count * self.code.depth
        self._done = [[Frames._make(x[used:].copy() for x in way)] for way in ways]
        bits, ok, counts = (np.stack([x[:used] for x in each]) for each in zip(*ways, strict=True))
        by_frame = len(ways), count, self.code.depth
        totals = counts.reshape(*by_frame, counts.shape[-1]).sum(axis=(0, 2))
        return Decoded(
            self.code.join(bits),
            np.empty((count, 0), np.int16),
            np.asarray(ok.reshape(by_frame).all(axis=(0, 2))),
            np.full(count, 2 * self.soft_sweeps),
            totals[:, sweeps.QUERIES],
            totals[:, sweeps.PARALLEL_QUERIES],
            np.zeros(count),
            totals[:, sweeps.CUT_SHORT],
        )


class FixedWay:
    """The compiled twin of `sweeps.fixed_decoder`."""

    def __init__(self, word_map: WordMap, config: FixedConfig) -> None:
        self.widths = config.widths
        stored_map, self.sent_at = side_by_side(word_map)
        self.stored_at = np.argsort(self.sent_at)
        hard = hard_sweeps(config.components[0].code, config.hard_iterations)
        sure = np.int16(sweeps.surest(config.widths))
        self.decoder = StreamDecoder(stored_map, fixed_sweeps(config), hard, sure)

    def push(self, llr: NDArray[Any]) -> Frames:
        q = quantise(llr, self.widths)
        return self._as_sent(self.decoder.push(reordered(q, self.sent_at)))

    def finish(self) -> Frames:
        return self._as_sent(self.decoder.finish())

    def _as_sent(self, frames: Frames) -> Frames:
        return frames._replace(bits=reordered(frames.bits, self.stored_at))


class FloatingWay(StreamDecoder):
    """The model's own soft sweeps, around any component decoder."""

    def __init__(self, code: Endless, rule: Rule, settings: Settings) -> None:
        """`settings` have the stream's defaults filled in."""
        soft = [partial(sweeps.soft_sweep, rule, i) for i in range(settings.iteration_limit)]
        hard = hard_sweeps(code.code, settings.hard_iterations or 0)
        super().__init__(code.map, soft, hard, np.float64(CERTAIN))

    def push(self, llr: NDArray[Any]) -> Frames:
        return super().push(np.clip(llr, -CERTAIN, CERTAIN, dtype=np.float64))


def rule_of_blocks(decode: Callable[[Floats], Decoded], alpha: float) -> Rule:
    """Take each word for a frame of the structure `block`."""

    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        out = decode(inputs)
        apriori = alpha * (out.app - inputs)
        return list(
            map(Soft, out.app, apriori, out.bits, out.p_correct, out.queries, out.cut_short)
        )

    return rule


def rule_of_words(decoder: WordDecoder) -> Rule:
    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        each = zip(*decoder(inputs, half), strict=True)
        return [Soft(app, apriori, app < 0, 0.0, decoder.queries) for app, apriori in each]

    return rule

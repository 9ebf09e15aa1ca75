"""Component decoders that take a batch of words, and the turbo loop that drives any of them.

Such a decoder knows nothing of frames or layers, so every structure can use it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.chase import ChaseConfig
from sogrand_model.soft_output import CERTAIN, least_sure
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Floats

from ..kernels.deadline import OutOfTimeError, stop_flag
from ..kernels.decoded import Decoded

MOST_WORDS = 1024  # in a call, which bounds its memory and the wait for a deadline
PART_BITS = 2**16  # of the frames that are decoded side by side, so that they stay in cache


class WordDecoder(NamedTuple):
    # From [words, n] inputs and the half-iteration, to the APP LLRs and the scaled extrinsics.
    decode: Callable[[Floats, int], tuple[Floats, Floats]]
    queries: int = 0  # for each word

    def __call__(self, inputs: Floats, half: int) -> tuple[Floats, Floats]:
        """Decode any number of words, unless the time is up."""
        app, apriori = np.empty_like(inputs), np.empty_like(inputs)
        for first in range(0, len(inputs), MOST_WORDS):
            if stop_flag()[0]:
                raise OutOfTimeError
            part = slice(first, first + MOST_WORDS)
            app[part], apriori[part] = self.decode(inputs[part], half)
        return app, np.clip(apriori, -CERTAIN, CERTAIN, out=apriori)


def chase_decoder(config: ChaseConfig) -> WordDecoder:
    from ..kernels.chase import chase_words

    def decode(inputs: Floats, half: int) -> tuple[Floats, Floats]:
        app, apriori = np.empty_like(inputs), np.empty_like(inputs)
        alpha = config.alpha(half)
        chase_words(config.hard, config.test_bits, config.tuning, alpha, inputs, app, apriori)
        return app, apriori

    decode(np.empty((0, len(config.hard.columns))), 0)  # so that no task's time includes compiling
    return WordDecoder(decode, 2**config.test_bits)


class Turbo:
    """This is the model's `turbo`, for many frames at once. `decoders` has one for each layer."""

    def __init__(self, structure: Structure, decoders: Sequence[WordDecoder], limit: int) -> None:
        self.structure = structure
        self.decoders = decoders
        self.limit = limit
        self.orders = [layer.checks.ravel() for layer in structure.layers]
        self.inverses = [np.argsort(order) for order in self.orders]
        # Each column of H, in bytes. A product of matrices would cost more than Chase's search.
        self.columns = [np.packbits(code.h, axis=0) for code in structure.codes]

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        out = Decoded.empty(*llr.shape)
        step = max(PART_BITS // llr.shape[1], 1)
        for first in range(0, len(llr), step):
            channel = np.clip(llr[first : first + step], -CERTAIN, CERTAIN, dtype=np.float64)
            self._decode(channel, first + np.arange(len(channel)), out)
        if not self.structure.iterative:
            out.p_correct[:] = out.ok * least_sure(out.app)
        out.check_crc(self.structure)
        return out

    def _decode(self, channel: Floats, frames: NDArray[Any], out: Decoded) -> None:
        """`frames` has the places in `out` of those that are still being decoded."""
        apriori = np.zeros_like(channel)
        for half in range(self.limit):
            layer = half % 2
            decoder, (words, n) = self.decoders[layer], self.structure.layers[layer].checks.shape
            inputs = (channel + apriori).take(self.orders[layer], axis=1).reshape(-1, n)
            app, apriori = (
                x.reshape(channel.shape).take(self.inverses[layer], axis=1)
                for x in decoder(inputs, half)
            )
            out.half_iterations[frames] += 1
            out.queries[frames] += words * decoder.queries
            out.parallel_queries[frames] += decoder.queries
            bits = (app < 0).view(np.uint8)
            out.ok[frames] = ok = self._passes(bits)
            done = ok | (half + 1 == self.limit)
            if done.any():
                out.app[frames[done]], out.bits[frames[done]] = app[done], bits[done]
                frames, channel, apriori = frames[~done], channel[~done], apriori[~done]
            if not len(frames):
                return

    def _passes(self, bits: Bits) -> Flags:
        failed = np.zeros(len(bits), np.bool_)
        for layer, columns in zip(self.structure.layers, self.columns, strict=True):
            words = bits.take(layer.checks.T, axis=1)
            for column in columns:
                failed |= np.bitwise_xor.reduce(words * column[:, None], axis=1).any(axis=1)
        return ~failed

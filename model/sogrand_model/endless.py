"""Codes without an end, as constructions: their frames, and their encoder."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import gf2, line, word_maps
from .code import Code
from .constructions import Construction
from .errors import SograndError
from .types import Bits, Ints
from .word_maps import WordMap

MAX_CHECKS = 63  # so that a syndrome fits a machine word
# It fills in the check bits of a flat stream's frames, from the bit at `start` on.
AddChecks = Callable[[Code, Ints, Bits, int], None]


class Endless(Construction):
    """A stream of such a code is encoded and decoded from its start.

    A frame is that of the `map`. On a line it is `depth` of those from each of `ways` encoders.
    """

    longest = 256
    follows_g = False
    map_of: ClassVar[Callable[[Code], WordMap]]
    ways = depth = 1

    def __init__(self, codes: tuple[Code, ...], info_bits: int | None) -> None:
        super().__init__(codes, info_bits)
        self.code = codes[0]
        if self.code.r > MAX_CHECKS:
            raise SograndError(
                f"{self.code.name} has n - k = {self.code.r}; the limit for {self.kind} is "
                f"{MAX_CHECKS}"
            )
        self.map = type(self).map_of(self.code)
        self.shape = self.map.shape
        self.n = self.map.size

    @classmethod
    def layer_codes(cls, code: Code, column_code: Code | None) -> tuple[Code, ...]:
        if column_code is not None:
            raise SograndError(f"{cls.kind} has no column code, but {column_code.name} was given")
        return (code,)

    def checks(self) -> tuple[Ints, ...]:
        raise SograndError(
            f"this needs frames that stand alone, but {self.name} is a code without an end"
        )

    @property
    def info_shape(self) -> tuple[int, ...]:
        return self.map.message_shape

    @cached_property
    def info_positions(self) -> Ints:
        return self.map.message

    def split(self, frames: NDArray[Any]) -> NDArray[Any]:
        """Turn [frames, n] into each encoder's stream: [ways, frames × depth, the map's size]."""
        return frames[None]

    def join(self, streams: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `split`."""
        return streams[0]

    def encode(self, info: Bits) -> Bits:
        """These are a stream's first frames."""
        return Encoder(self)(info)


class Staircase(Endless):
    kind = "staircase"
    map_of = word_maps.staircase


class Ofec(Endless):
    kind = "ofec"
    map_of = word_maps.ofec


class OfecLine(Ofec):
    """The message's bits go to the encoders in turn, and `line_order` mixes what they give."""

    ways = line.ENCODERS
    depth = line.DEPTH

    def __init__(self, codes: tuple[Code, ...], modulation: str) -> None:
        super().__init__(codes, None)
        if self.code.n < 2 * word_maps.BLOCK:
            raise SograndError(
                f"--line needs blocks of 16 x 16 bits, so n must be 32 or more, not {self.code.n}"
            )
        self.modulation = modulation
        self._order = line.line_order(self.map.size, modulation)
        self._sent_at = np.argsort(self._order).reshape(self.ways, self.depth, -1)
        self.n = len(self._order)
        self.shape = (self.n,)

    @property
    def name(self) -> str:
        return f"{super().name} on a {self.modulation} line"

    @property
    def info_shape(self) -> tuple[int, ...]:
        return self.info_positions.shape

    @cached_property
    def info_positions(self) -> Ints:
        return self._sent_at[..., self.map.message].reshape(self.ways, -1).T.ravel()

    def split(self, frames: NDArray[Any]) -> NDArray[Any]:
        by_frame = frames.take(self._sent_at, axis=1)
        return by_frame.swapaxes(0, 1).reshape(self.ways, -1, self.map.size)

    def join(self, streams: NDArray[Any]) -> NDArray[Any]:
        by_frame = streams.reshape(self.ways, -1, self.depth * self.map.size).swapaxes(0, 1)
        return by_frame.reshape(-1, self.n).take(self._order, axis=1)


def add_checks(code: Code, places: Ints, stream: Bits, start: int) -> None:
    for first in range(start, len(stream), places.size // 2):
        known = stream[first + places[:, code.info_positions]]
        stream[first + places] = gf2.multiply(known, code.g)


class Encoder:
    """Encodes one stream, some frames at a time: [frames, k] messages to [frames, n] bits."""

    def __init__(self, code: Endless, add_checks: AddChecks = add_checks) -> None:
        self.code = code
        self.add_checks = add_checks
        self.past = np.zeros((code.ways, 0, code.map.size), np.uint8)  # the last `span` frames
        # For each bit of a frame, its place in the message. A check's is that of a zero after it.
        self.sources = np.full(code.n, len(code.info_positions))
        self.sources[code.info_positions] = np.arange(len(code.info_positions))

    def __call__(self, info: Bits) -> Bits:
        code = self.code
        places, size, span = code.map.places, code.map.size, code.map.span
        frames = np.hstack([info, np.zeros((len(info), 1), np.uint8)]).take(self.sources, axis=1)
        streams = np.concatenate([self.past, code.split(frames)], axis=1)
        old = self.past.shape[1]
        for stream in streams:
            for frame in stream[old:span]:  # it opens the stream, so only zeros come before it
                alone = np.concatenate([np.zeros(span * size, np.uint8), frame])
                self.add_checks(code.code, places, alone, span * size)
                frame[:] = alone[-size:]
            self.add_checks(code.code, places, stream.reshape(-1), span * size)
        self.past = streams[:, -span:].copy()
        return code.join(streams[:, old:])

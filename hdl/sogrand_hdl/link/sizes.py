"""The sizes and the layouts that the receiver's blocks share."""

import math
from dataclasses import dataclass
from functools import cached_property

from amaranth import Shape, unsigned
from amaranth.lib import data

from sogrand_model.link.framing import Framing
from sogrand_model.link.level import FULL_SCALE, SAMPLE_BITS
from sogrand_model.link.marker import Marker
from sogrand_model.link.synchroniser import LATE

from ..logic import record

SAMPLE = record(magnitude=SAMPLE_BITS - 1, sign=1)
SPARE_WORDS = 8  # of the ring, for the beats that still come after it says that it is full


@dataclass(frozen=True)
class LinkSizes:
    """The samples lie in a *ring* of RAM, a beat to a *word*. A position counts samples, modulo
    twice the ring's size."""

    framing: Framing
    beat: int

    @property
    def marker(self) -> Marker:
        assert self.framing.marker
        return self.framing.marker

    @property
    def lane_bits(self) -> int:
        """The low bits of a position, which number the samples of a word."""
        return self.beat.bit_length() - 1

    @property
    def lanes(self) -> range:
        """The samples of a word at which a marker can start."""
        return range(0, self.beat, self.framing.alignment)

    @cached_property
    def address_bits(self) -> int:
        """The ring holds a frame and the next marker. Half a frame more lets it catch up."""
        needed = max(self.framing.spans) + 2 * len(self.marker) + LATE
        return (math.ceil(1.5 * needed / self.beat) + 2 * SPARE_WORDS).bit_length()

    @property
    def word(self) -> Shape:
        return unsigned(self.address_bits + 1)

    @property
    def position(self) -> Shape:
        return unsigned(self.word.width + self.lane_bits)

    @property
    def phase(self) -> Shape:
        return unsigned(3 if self.marker.qpsk else 1)

    @property
    def mode(self) -> Shape:
        return Shape.cast(range(len(self.framing.modes)))

    @property
    def level(self) -> Shape:
        return Shape.cast(range(FULL_SCALE * len(self.marker) + 1))

    @property
    def header_bits(self) -> int:
        """That the receiver must look at. With one mode, a header says nothing."""
        return self.framing.headers.shape[1] * (len(self.framing.modes) > 1)

    @property
    def samples(self) -> data.ArrayLayout:
        return data.ArrayLayout(SAMPLE, self.beat)

    @property
    def candidates(self) -> data.ArrayLayout:
        """This says of each of a word's `lanes` whether a marker may start there."""
        return data.ArrayLayout(record(phase=self.phase, is_one=1), len(self.lanes))

    @property
    def run(self) -> data.StructLayout:
        """A *run* is a marker, a header or a frame's bits. This is one beat of it."""
        return record(valid=1, last=1, samples=self.samples)

    def beats(self, samples: int) -> int:
        return math.ceil(samples / self.beat)

"""A port style says how frames lie on the streams, for the core and for its host alike.

Inside, the core always works on rows. A style adds the stages that it needs around that,
and its methods are their model.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Ints

from ..design import Design
from ..fields import WORD_BITS
from ..masks import in_rows, mask_of
from .axi import axi_stream
from .beats import Beats, as_bytes, dense
from .packing import ByteKeep, Packer, Unpacker
from .stage import Stage


class PortStyle(ABC):
    carried: str  # the name of the mask of the bits that the streams have a value for
    framed: bool  # every stream has TLAST and the LLRs have TKEEP, as a DMA engine wants
    notes: tuple[str, ...]  # for the heading of an exported file

    def __init__(self, design: Design) -> None:
        self.design = design
        self.llrs = axi_stream(8 * design.beat * design.llr_bytes, last=True, keep=self.framed)
        self.results = axi_stream(8 * design.beat * design.result_bytes, last=True, keep=True)
        self.words = axi_stream(WORD_BITS, last=self.framed)

    @abstractmethod
    def stages(self) -> list[Stage]:
        """Returns the blocks between the core's data ports and the streams of rows."""

    @abstractmethod
    def llr_beats(self, structure: Structure, q: NDArray[Any]) -> Beats:
        """Lays out [..., n] quantised LLRs."""

    @abstractmethod
    def result_beats(
        self, structure: Structure, bits: Bits, app: NDArray[Any], soft: bool, info_only: bool
    ) -> Beats:
        """Lays out one frame's results."""

    def positions(self, structure: Structure, info_only: bool = False) -> Ints:
        """Returns the frame's bits that the streams have a value for, in their order."""
        seen = self.design.frame.as_seen(structure)
        return np.flatnonzero(mask_of(seen, "payload" if info_only else self.carried))

    def frame_beats(self, structure: Structure) -> int:
        return len(self.llr_beats(structure, np.zeros(structure.n, np.int16)).keep)

    def _in_rows(self, structure: Structure, values: NDArray[Any]) -> NDArray[Any]:
        return in_rows(values, structure.code.n, self.design.beat)


class Plain(PortStyle):
    """Each row starts a new beat, and every bit has its place, whether it is wanted or not."""

    carried = "real"
    framed = False
    notes = ()

    def stages(self) -> list[Stage]:
        return [ByteKeep(8 * self.design.result_bytes, self.design.beat)]

    def llr_beats(self, structure: Structure, q: NDArray[Any]) -> Beats:
        data = as_bytes(self._in_rows(structure, q), self.design.llr_bytes)
        return Beats(data, np.ones(data.shape[-2:], np.bool_))

    def result_beats(
        self, structure: Structure, bits: Bits, app: NDArray[Any], soft: bool, info_only: bool
    ) -> Beats:
        size = self.design.result_bytes
        wanted = np.isin(np.arange(structure.n), self.positions(structure, info_only))
        keep = self._in_rows(structure, wanted)
        values = self._in_rows(structure, np.where(wanted, 2 * app + bits if soft else bits, 0))
        given = keep.any(axis=1)  # a beat with nothing in it is left out
        return Beats(as_bytes(values[given], size), keep[given].repeat(size, axis=1))


class Packed(PortStyle):
    """The streams have no padding and no holes, and hard results go eight to a byte."""

    carried = "sent"
    framed = True
    notes = ("packed",)

    def stages(self) -> list[Stage]:
        design = self.design
        granule = design.frame.granule(design.beat, "sent", "payload")
        return [
            Unpacker(design.codes, design.geometry, design.frame),
            Packer(8 * design.result_bytes, design.beat, granule),
        ]

    def llr_beats(self, structure: Structure, q: NDArray[Any]) -> Beats:
        size = self.design.llr_bytes
        return dense(as_bytes(q[..., self.positions(structure)], size), self.design.beat * size)

    def result_beats(
        self, structure: Structure, bits: Bits, app: NDArray[Any], soft: bool, info_only: bool
    ) -> Beats:
        size = self.design.result_bytes
        positions = self.positions(structure, info_only)
        if soft:
            data = as_bytes((2 * app + bits)[positions], size)
        else:
            data = np.packbits(bits[positions], bitorder="little")
        return dense(data, self.design.beat * size)


def port_style(design: Design) -> PortStyle:
    return Packed(design) if design.packed else Plain(design)

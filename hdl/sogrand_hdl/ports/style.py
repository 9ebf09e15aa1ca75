"""A port style says how frames lie on the streams, for the core and for its host alike.

Inside, the core always works on rows. A style puts whatever else it needs around that.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from amaranth import Module, Value
from numpy.typing import NDArray

from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Ints

from ..block import Block
from ..codes import code_source
from ..design import Design
from ..walk import marked
from .axi import axi_stream, forward
from .beats import Beats, as_bytes, dense, in_rows
from .fields import WORD_BITS
from .gearbox import Expander, byte_keep
from .packing import Packer, Unpacker


class Ends(NamedTuple):
    """These are the two data streams, at the core's ports or further in."""

    llrs: Any
    results: Any


class Joint(NamedTuple):
    """This is what a style has put between the two."""

    blocks: list[Any]  # their ports, of which one is `busy`
    hold: Value | None  # its input that stops new frames, if it is the first to take them


class PortStyle(ABC):
    carried: str  # the mark of the bits that the streams have a value for
    framed: bool  # every stream has TLAST and the LLRs have TKEEP, as a DMA engine wants
    notes: tuple[str, ...]  # for the heading of an exported file

    def __init__(self, design: Design) -> None:
        self.design = design
        self.source = code_source(design)
        self.llrs = axi_stream(8 * design.beat * design.llr_bytes, last=True, keep=self.framed)
        self.results = axi_stream(8 * design.beat * design.result_bytes, last=True, keep=True)
        self.words = axi_stream(WORD_BITS, last=self.framed)

    @abstractmethod
    def join(self, m: Module, core: Block, outer: Ends, inner: Ends) -> Joint:
        """Joins the core's data ports to the streams of rows."""

    @property
    @abstractmethod
    def latency(self) -> int:
        """This is the most that those blocks add to a frame's latency, with soft results."""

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
        seen = self.source.as_seen(structure)
        return np.flatnonzero(marked(seen, "payload" if info_only else self.carried))

    def frame_beats(self, structure: Structure) -> int:
        return len(self.llr_beats(structure, np.zeros(structure.n, np.int16)).keep)

    def _in_rows(self, structure: Structure, values: NDArray[Any]) -> NDArray[Any]:
        return in_rows(values, structure.code.n, self.design.beat)


class Plain(PortStyle):
    """Each row starts a new beat, and every bit has its place, whether it is wanted or not."""

    carried = "real"
    framed = False
    notes = ()
    latency = 0

    def join(self, m: Module, core: Block, outer: Ends, inner: Ends) -> Joint:
        keep = byte_keep(inner.results.tkeep, 8 * self.design.result_bytes)
        forward(m, outer.llrs, inner.llrs, tuser=0)
        forward(m, inner.results, outer.results, tkeep=keep)
        return Joint([], None)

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

    def join(self, m: Module, core: Block, outer: Ends, inner: Ends) -> Joint:
        unpacker = core.add(m, "unpacker", Unpacker(self.design))
        packer = core.add(m, "packer", Packer(self.design))
        forward(m, outer.llrs, unpacker.i)
        forward(m, unpacker.o, inner.llrs)
        forward(m, inner.results, packer.i)
        forward(m, packer.o, outer.results)
        return Joint([unpacker, packer], unpacker.hold)

    @property
    def latency(self) -> int:
        # The beats that follow the last input word, and those that the first output beat waits for.
        waits = beat = self.design.beat  # at most, whatever code is loaded
        if self.source.known:
            structure = self.design.config.structure
            sent = self._in_rows(structure, marked(structure, "sent").ravel())
            ends = np.cumsum(sent.sum(axis=1))
            last_word = (ends[-1] - 1) // beat * beat
            waits = int((ends > last_word).sum() + (ends < beat).sum())
        return (Expander.latency + waits) * self.design.pieces + Packer.latency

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

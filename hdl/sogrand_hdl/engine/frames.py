"""A frame format says which of a frame's bits the streams carry, and which hold the message."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from amaranth import Module, Value
from amaranth.lib import data

from sogrand_model.structure import Structure

from ..logic import below, gate, highest_one, ones_under, record, reg, select
from ..masks import RowMask, granule, mask_of


def known_mode(given: Value, modes: int) -> Value:
    """Returns a control word's mode, or 0 in place of one that the core lacks."""
    bits = (modes - 1).bit_length()
    return gate(given, below(given, modes))[:bits] if bits else given[:0]


@dataclass(frozen=True)
class FrameFormat(ABC):
    """The subclasses hold what differs between a core with its codes built in and one without."""

    modes: tuple[Structure, ...]  # in a programmable core, the one that it has after a reset

    @property
    def has_unsent(self) -> bool:
        return any(len(mode.unsent) for mode in self.modes)

    @property
    def has_known(self) -> bool:
        return any(len(mode.known) for mode in self.modes)

    @property
    def has_crc(self) -> bool:
        return any(mode.crc for mode in self.modes)

    @property
    def channel_decision(self) -> data.StructLayout:
        """This is what the channel said of a bit: its sign, or else that it was not sent."""
        return record(sign=1, unsent=int(self.has_unsent))

    @abstractmethod
    def as_seen(self, structure: Structure) -> Structure:
        """Returns the frame that the core takes this one for."""

    @abstractmethod
    def granule(self, beat: int, *names: str) -> int:
        """Returns `masks.granule` of these masks, for any code that the core may have."""

    @abstractmethod
    def mask(
        self, m: Module, name: str, row: Value, mode: Value, across: data.View, down: data.View
    ) -> RowMask:
        """Returns one of the `MASKS` in this row. The rows have the code `across`."""


class FixedFrame(FrameFormat):
    """Each mask is a table."""

    def as_seen(self, structure: Structure) -> Structure:
        return structure

    def granule(self, beat: int, *names: str) -> int:
        return min(granule(mode, names, beat) for mode in self.modes)

    def mask(
        self, m: Module, name: str, row: Value, mode: Value, across: data.View, down: data.View
    ) -> RowMask:
        each = [RowMask.of(mask_of(structure, name), row) for structure in self.modes]
        if len(each) == 1:
            return each[0]
        return RowMask(*(select(parts, mode) for parts in zip(*each, strict=True)))


class LoadedFrame(FrameFormat):
    """The masks follow the code registers. Frames are whole: the host fills in any unsent bits."""

    def as_seen(self, structure: Structure) -> Structure:
        return structure.whole

    def granule(self, beat: int, *names: str) -> int:
        return 1

    def mask(
        self, m: Module, name: str, row: Value, mode: Value, across: data.View, down: data.View
    ) -> RowMask:
        assert name != "known"
        if name == "info":
            columns = gate(across.info, select(list(down.info), row))
            ends = highest_one(down.info), highest_one(across.info)
        else:
            columns = reg(m, ones_under(across.n, len(across.info)))
            ends = down.n - 1, across.n - 1
        return RowMask(columns, reg(m, ends[0], name="end_row"), reg(m, ends[1], name="end_column"))

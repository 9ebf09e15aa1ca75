"""A frame format says which of a frame's bits the streams carry, and which hold the message."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from amaranth import Module, Value
from amaranth.lib import data

from sogrand_model.structure import Structure

from ..logic import gate, highest_one, ones_under, record, reg, select
from ..masks import RowMask, granule, mask_of


@dataclass(frozen=True)
class FrameFormat(ABC):
    """The subclasses hold what differs between a core with its codes built in and one without."""

    structure: Structure  # in a programmable core, the one that it has after a reset

    @property
    def channel_decision(self) -> data.StructLayout:
        """This is what the channel said of a bit: its sign, or else that it was not sent."""
        return record(sign=1, unsent=int(len(self.structure.unsent) > 0))

    @abstractmethod
    def as_seen(self, structure: Structure) -> Structure:
        """Returns the frame that the core takes this one for."""

    @abstractmethod
    def granule(self, beat: int, *names: str) -> int:
        """Returns `masks.granule` of these masks, for any code that the core may have."""

    @abstractmethod
    def mask(self, m: Module, name: str, row: Value, across: data.View, down: data.View) -> RowMask:
        """Returns one of the `MASKS` in this row. The rows have the code `across`."""


class FixedFrame(FrameFormat):
    """Each mask is a table."""

    def as_seen(self, structure: Structure) -> Structure:
        return structure

    def granule(self, beat: int, *names: str) -> int:
        return granule(self.structure, names, beat)

    def mask(self, m: Module, name: str, row: Value, across: data.View, down: data.View) -> RowMask:
        return RowMask.of(mask_of(self.structure, name), row)


class LoadedFrame(FrameFormat):
    """The masks follow the code registers. Frames are whole: the host fills in any unsent bits."""

    def as_seen(self, structure: Structure) -> Structure:
        return structure.whole

    def granule(self, beat: int, *names: str) -> int:
        return 1

    def mask(self, m: Module, name: str, row: Value, across: data.View, down: data.View) -> RowMask:
        assert name != "known"
        if name == "info":
            columns = gate(across.info, select(list(down.info), row))
            ends = highest_one(down.info), highest_one(across.info)
        else:
            columns = reg(m, ones_under(across.n, len(across.info)))
            ends = down.n - 1, across.n - 1
        return RowMask(columns, reg(m, ends[0], name="end_row"), reg(m, ends[1], name="end_column"))

"""A walk goes over a frame's bits row by row, a beat at a time. Each row starts a new beat."""

from typing import NamedTuple

import numpy as np
from amaranth import Const, Module, Signal, Value

from sogrand_model import gf2
from sogrand_model.structure import Structure
from sogrand_model.types import Flags

from .logic import select, wire

# The sets of a frame's bits that a walk can mark.
MARKS = {
    "real": "are not padding",
    "info": "carry the message",
    "payload": "carry the message, and are not its CRC",
    "sent": "cross the channel",
    "known": "are zero in every frame",
}


def marked(structure: Structure, name: str) -> Flags:
    """Returns [rows, columns] flags for one of the `MARKS`."""
    everything = np.arange(structure.n)
    positions = {
        "real": everything,
        "info": structure.message_positions,
        "payload": structure.info_positions,
        "sent": structure.sent,
        "known": structure.known,
    }[name]
    return np.isin(everything, positions).reshape(-1, structure.code.n)


def granule(flags: list[Flags], beat: int) -> int:
    """Returns how many neighbours in a beat are always marked alike, in each of these [rows,
    columns]. A gearbox can move them as one, which takes far less logic."""
    padded = [np.pad(each, ((0, 0), (0, -each.shape[1] % beat))) for each in flags]
    size = beat
    while any((x.reshape(-1, size) != x.reshape(-1, size)[:, :1]).any() for x in padded):
        size //= 2
    return size


class Marks(NamedTuple):
    """This is a set of a frame's bits, as a walk meets it."""

    columns: Value  # a mask of those in the present row
    end_row: Value | int  # these two say where the last of them is
    end_column: Value | int

    @classmethod
    def of(cls, flags: Flags, row: Value) -> "Marks":
        """Builds a table of [rows, columns] flags."""
        width = flags.shape[1]
        masks = [Const(mask, width) for mask in gf2.to_ints(flags.astype(np.uint8))]
        end = int(np.flatnonzero(flags).max(initial=0))
        return cls(select(masks, row), *divmod(end, width))


class Walk:
    """Counts the rows of a frame, and the beats of each row. `beat_size` is a power of two.

    Its owner drives `step`, and `clear`, which outranks it. A frame is at most `shape`. Where it
    may be smaller, `ends` gives its last row, and the last beat of a row.
    """

    def __init__(
        self,
        m: Module,
        name: str,
        shape: tuple[int, ...],
        beat_size: int,
        ends: tuple[Value, Value] | None = None,
    ) -> None:
        rows, columns = shape
        beats = -(-columns // beat_size)
        last_row, last_beat = ends or (Const(rows - 1), Const(beats - 1))
        self.beat_size = beat_size
        self.step = Signal(name=f"{name}_step")
        self.clear = Signal(name=f"{name}_clear")
        self.row = row = Signal(range(rows), name=f"{name}_row")
        self.beat = beat = Signal(range(beats), name=f"{name}_beat")
        self.row_end = wire(m, beat == last_beat[: len(beat)], f"{name}_row_end")
        self.last = wire(m, self.row_end & (row == last_row[: len(row)]), f"{name}_last")
        with m.If(self.clear):
            m.d.sync += [row.eq(0), beat.eq(0)]
        with m.Elif(self.step & self.row_end):
            m.d.sync += [row.eq(row + 1), beat.eq(0)]
        with m.Elif(self.step):
            m.d.sync += beat.eq(beat + 1)

    def part(self, row: Value) -> Value:
        """Returns the present beat's share of a value that has a bit for each column."""
        size = self.beat_size
        return select([row[i : i + size] for i in range(0, len(row), size)], self.beat)

    def at_end(self, marks: Marks) -> Value:
        """Returns whether the present beat holds the last of these bits."""
        end_beat = marks.end_column >> self.beat_size.bit_length() - 1
        return (self.row == marks.end_row) & (self.beat == end_beat)

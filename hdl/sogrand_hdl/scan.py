"""A raster scan goes over a frame row by row, a beat at a time. Each row starts a new beat."""

from amaranth import Const, Module, Signal, Value

from .logic import select, wire
from .masks import RowMask


class RasterScan:
    """Counts the rows of a frame, and the beats of each row. `beat_size` is a power of two.

    Its owner drives `step`, and `clear`, which has priority. A frame is at most `shape`. Where it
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
        """Returns the present beat's part of a value that has a bit for each column."""
        size = self.beat_size
        return select([row[i : i + size] for i in range(0, len(row), size)], self.beat)

    def at_end(self, mask: RowMask) -> Value:
        """Returns whether the present beat holds the mask's last bit."""
        end_beat = mask.end_column >> self.beat_size.bit_length() - 1
        return (self.row == mask.end_row) & (self.beat == end_beat)

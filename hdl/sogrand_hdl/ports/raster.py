"""The order of a frame on the streams: row by row, each row starting a new beat."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..engine.memory import address
from ..logic import reg


class Raster(Coded):
    """Counts the beats of a frame. `clear` outranks `step`."""

    def __init__(self, design: Design) -> None:
        rows, columns = design.shape
        super().__init__(design, {
            "clear": In(1),
            "step": In(1),
            "row": Out(range(rows)),
            "beat": Out(range(-(-columns // design.beat))),
            "last": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        last_row = reg(m, self.word_count(0) - 1)
        last_beat = reg(m, self.code(0).n - 1 >> self.design.beat.bit_length() - 1)
        row, beat = Signal.like(self.row), Signal.like(self.beat)
        row_end = beat == last_beat[: len(beat)]
        with m.If(self.clear):
            m.d.sync += [row.eq(0), beat.eq(0)]
        with m.Elif(self.step & row_end):
            m.d.sync += [row.eq(row + 1), beat.eq(0)]
        with m.Elif(self.step):
            m.d.sync += beat.eq(beat + 1)
        m.d.comb += [self.row.eq(row), self.beat.eq(beat)]
        m.d.comb += self.last.eq(row_end & (row == last_row[: len(row)]))
        return m

    def column(self, place: int) -> Value:
        """Of the LLR at this place in the beat."""
        low = self.design.beat.bit_length() - 1
        return Cat(Const(place % self.design.beat, low), self.beat, Const(0, self.design.lane_bits))

    def addresses(self, slot: Value, rams: int) -> Value:
        """For each RAM. With more RAMs than a beat has LLRs, the others' do not matter."""
        return Cat(address(self.design, slot, self.row, self.column(i)) for i in range(rams))

    @property
    def part(self) -> Value:
        """Which beat's worth of the banks this one falls in."""
        return self.beat[: (self.design.lanes // self.design.beat).bit_length() - 1]

"""The order of a frame on the streams: row by row, each row starting a new beat."""

from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..engine.memory import address, address_layout, port_rams


def column_of(design: Design, beat: Value, place: int) -> Value:
    """Of the value at this place in this beat of a row."""
    low = design.beat.bit_length() - 1
    return Cat(Const(place % design.beat, low), beat, Const(0, design.lane_bits))


class Raster(Coded):
    """Counts the beats of a frame, and finds each in the memory."""

    def __init__(self, design: Design) -> None:
        rows, columns = design.shape
        addresses = data.ArrayLayout(address_layout(design), port_rams(design))
        super().__init__(design, {
            "clear": (In(1), "go back to the first beat; it outranks `step`"),
            "step": (In(1), "go on to the next beat"),
            "slot": (In(range(design.slots)), "the frame's"),
            "row": (Out(range(rows)), "of the present beat"),
            "beat": (Out(range(-(-columns // design.beat))), "its number in that row"),
            "last": (Out(1), "it is the frame's last"),
            "addresses": (Out(addresses), "for each RAM that holds a part of it"),
            "part": (Out(range(design.lanes // design.beat)), "which beat's worth of the banks"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        last_row = self.settled(m, self.word_count(0) - 1, "last_row")
        last_beat = self.settled(m, self.code(0).n - 1 >> design.beat.bit_length() - 1, "last_beat")
        row, beat = self.row, self.beat
        row_end = beat == last_beat[: len(beat)]
        with m.If(self.clear):
            m.d.sync += [row.eq(0), beat.eq(0)]
        with m.Elif(self.step & row_end):
            m.d.sync += [row.eq(row + 1), beat.eq(0)]
        with m.Elif(self.step):
            m.d.sync += beat.eq(beat + 1)
        m.d.comb += self.part.eq(beat)
        m.d.comb += self.last.eq(row_end & (row == last_row[: len(row)]))
        for ram, where in enumerate(self.addresses):
            m.d.comb += where.eq(address(design, self.slot, row, column_of(design, beat, ram)))
        return m

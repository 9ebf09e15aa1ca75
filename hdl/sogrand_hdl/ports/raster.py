"""The raster walks over a frame for the ports, and finds each beat in the memory."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.geometry import geometry_of
from ..engine.memory import address, address_layout
from ..logic import swap
from ..walk import MARKS, Walk


def skewed(design: Design, values: Sequence[Value], skew: Value) -> list[Value]:
    """Puts a beat's values in the order of their RAMs, or back."""
    return swap(values, skew, design.word_bits)


class Raster(Coded):
    """Counts the beats of a frame, and says what each holds and where it is in the memory."""

    def __init__(
        self, design: Design, marks: Sequence[str] = (), addresses: bool = True, ends: bool = False
    ) -> None:
        self.marks = marks
        self.has_addresses = addresses
        self.has_ends = ends
        ports: Ports = {
            "clear": (In(1), "go back to the first beat; it outranks `step`"),
            "step": (In(1), "go on to the next beat"),
            "last": (Out(1), "the present beat is the frame's last"),
        }
        for name in marks:
            ports[name] = (Out(design.beat), f"its places that {MARKS[name]}")
            if ends:
                ports[f"last_{name}"] = (Out(1), "no later beat has any")
        if addresses:
            each = data.ArrayLayout(address_layout(design), geometry_of(design).port_rams)
            ports["slot"] = (In(range(design.slots)), "the frame's")
            ports["addresses"] = (Out(each), "for each RAM that holds a part of the beat")
            ports["part"] = (Out(range(design.lanes // design.beat)), "which of a RAM's banks")
            ports["skew"] = (Out(geometry_of(design).skew_bits), "see `skewed`")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        source = self.source
        last_row = source.settled(m, self.crossing_code(0).n - 1, "last_row")
        last_beat = source.settled(m, self.code(0).n - 1 >> design.beat_bits, "last_beat")
        walk = Walk(m, "frame", design.shape, design.beat, (last_row, last_beat))
        m.d.comb += [walk.step.eq(self.step), walk.clear.eq(self.clear), self.last.eq(walk.last)]

        for name in self.marks:
            marks = source.marks(m, self, name, walk.row)
            m.d.comb += getattr(self, name).eq(walk.part(marks.columns))
            if self.has_ends:
                m.d.comb += getattr(self, f"last_{name}").eq(walk.at_end(marks))
        if self.has_addresses:
            in_tile = Cat(walk.row, Const(0, design.team_bits))[: design.team_bits]
            across = max(design.word_bits - design.beat_bits, 0)
            beat = Cat(walk.beat, Const(0, across))
            m.d.comb += Cat(self.skew, self.part).eq(Cat(beat[:across], in_tile))
            places = [Const(ram % design.beat, design.beat_bits) for ram in range(design.lanes)]
            for where, place in zip(self.addresses, skewed(design, places, self.skew), strict=False):
                column = Cat(place[: design.beat_bits], walk.beat, Const(0, design.word_bits))
                m.d.comb += where.eq(address(design, self.slot, walk.row, column))
        return m

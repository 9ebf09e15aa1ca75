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
from ..logic import gate, select, swap
from ..walk import MARKS, Walk


def piece_of(beat: Value, piece: Value, bits: int) -> Value:
    return select([beat.word_select(i, bits) for i in range(2 ** len(piece))], piece)


def skewed(design: Design, values: Sequence[Value], skew: Value) -> list[Value]:
    """Puts a beat's values in the order of their RAMs, or back."""
    return swap(values, skew, design.word_bits)


class Raster(Coded):
    """Counts the beats of a frame, and says what each holds and where it is in the memory.

    With `addresses`, a step is what the memory takes in a clock, which may be a *piece* of a beat.
    """

    def __init__(
        self, design: Design, marks: Sequence[str] = (), addresses: bool = True, ends: bool = False
    ) -> None:
        self.marks = marks
        self.has_addresses = addresses
        self.has_ends = ends
        self.size = design.piece if addresses else design.beat
        ports: Ports = {
            "clear": (In(1), "go back to the first beat; it outranks `step`"),
            "step": (In(1), "go on"),
            "piece": (Out(range(design.beat // self.size)), "of the present beat"),
            "last": (Out(1), "the frame ends with this step"),
        }
        for name in marks:
            ports[name] = (Out(self.size), f"the step's places that {MARKS[name]}")
            if ends:
                ports[f"last_{name}"] = (Out(1), "this step ends the last beat that has any")
        if addresses:
            geometry = geometry_of(design)
            each = data.ArrayLayout(address_layout(design), geometry.port_rams)
            ports["slot"] = (In(range(design.slots)), "the frame's")
            ports["addresses"] = (Out(each), "for each RAM that holds a value of the step")
            ports["part"] = (Out(range(design.lanes // design.piece)), "which of a RAM's banks")
            ports["skew"] = (Out(geometry.skew_bits), "value i is in RAM i ^ (skew × teams)")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        source = self.source
        beat_bits = design.beat.bit_length() - 1
        last_row = source.settled(m, self.crossing_code(0).n - 1, "last_row")
        last_beat = source.settled(m, self.code(0).n - 1 >> beat_bits, "last_beat")
        walk = Walk(m, "frame", design.shape, design.beat, (last_row, last_beat))
        whole = self.piece.all()
        m.d.sync += self.piece.eq(gate(self.piece + self.step, ~self.clear))
        m.d.comb += [
            walk.step.eq(self.step & whole),
            walk.clear.eq(self.clear),
            self.last.eq(walk.last & whole),
        ]
        for name in self.marks:
            marks = source.marks(m, self, name, walk.row)
            in_beat = Cat(walk.part(marks.columns), Const(0, design.beat))
            m.d.comb += getattr(self, name).eq(piece_of(in_beat, self.piece, self.size))
            if self.has_ends:
                m.d.comb += getattr(self, f"last_{name}").eq(walk.at_end(marks) & whole)
        if self.has_addresses:
            self._place(m, walk.row, Cat(self.piece, walk.beat))
        return m

    def _place(self, m: Module, row: Value, steps: Value) -> None:
        """Finds the values that follow so many steps along this row."""
        design = self.design
        steps = Cat(steps, Const(0, design.word_bits))
        in_tile = Cat(row, Const(0, design.team_bits))[: design.team_bits]
        across = max(design.word_bits - design.piece_bits, 0)
        m.d.comb += Cat(self.skew, self.part).eq(Cat(steps[:across], in_tile))
        rams = range(len(self.addresses))
        places = skewed(
            design, [Const(x % design.piece, design.piece_bits) for x in rams], self.skew
        )
        for where, place in zip(self.addresses, places, strict=True):
            m.d.comb += where.eq(address(design, self.slot, row, Cat(place, steps)))

"""The order of a frame in the memory's beats: row by row, each row starting a new beat."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..engine.memory import address, address_layout, port_rams
from ..logic import gate, highest_one, select

# The sets of a frame's bits that a raster can mark. A programmable core knows only the first two.
MARKS = {
    "real": "are not padding",
    "info": "carry the payload",
    "sent": "cross the channel",
    "known": "are zero in every frame",
}


class Raster(Coded):
    """Counts the beats of a frame, and says what each holds and where it is in the memory."""

    def __init__(
        self, design: Design, marks: Sequence[str] = (), addresses: bool = True, ends: bool = False
    ) -> None:
        self.marks, self.has_addresses, self.has_ends = marks, addresses, ends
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
            each = data.ArrayLayout(address_layout(design), port_rams(design))
            ports["slot"] = (In(range(design.slots)), "the frame's")
            ports["addresses"] = (Out(each), "for each RAM that holds a part of the beat")
            ports["part"] = (Out(range(design.lanes // design.beat)), "which of a RAM's banks")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, (rows, columns) = self.design, self.design.shape
        row = Signal(range(rows))
        beat = Signal(range(-(-columns // design.beat)))
        last_row = self.settled(m, self.word_count(0) - 1, "last_row")
        last_beat = self.settled(m, self.code(0).n - 1 >> design.beat_bits, "last_beat")
        row_end = beat == last_beat[: len(beat)]
        with m.If(self.clear):
            m.d.sync += [row.eq(0), beat.eq(0)]
        with m.Elif(self.step & row_end):
            m.d.sync += [row.eq(row + 1), beat.eq(0)]
        with m.Elif(self.step):
            m.d.sync += beat.eq(beat + 1)
        m.d.comb += self.last.eq(row_end & (row == last_row[: len(row)]))

        for name in self.marks:
            marked, end_row, end_column = self._marked(m, name, row)
            parts = [marked[i : i + design.beat] for i in range(0, len(marked), design.beat)]
            m.d.comb += getattr(self, name).eq(select(parts, beat))
            if self.has_ends:
                at_end = (row == end_row) & (beat == end_column >> design.beat_bits)
                m.d.comb += getattr(self, f"last_{name}").eq(at_end)
        if self.has_addresses:
            m.d.comb += self.part.eq(beat)
            for ram, where in enumerate(self.addresses):
                column = Cat(
                    Const(ram % design.beat, design.beat_bits), beat, Const(0, design.lane_bits)
                )
                m.d.comb += where.eq(address(design, self.slot, row, column))
        return m

    def _marked(self, m: Module, name: str, row: Value) -> tuple[Value, Value | int, Value | int]:
        """A mask of the row's columns; and the row and column of the last that any mask has."""
        design, across = self.design, self.code(0)
        if not design.programmable:
            structure = design.config.structure
            everything = np.arange(structure.n)
            positions = {
                "real": everything,
                "info": structure.info_positions,
                "sent": structure.sent,
                "known": structure.known,
            }[name]
            masks = gf2.to_ints(
                np.isin(everything, positions).reshape(design.shape).astype(np.uint8)
            )
            end = divmod(int(max(positions, default=0)), structure.code.n)
            return select([Const(mask, structure.code.n) for mask in masks], row), *end
        if name == "info":
            rows = Const(1) if design.kind == "block" else self.code(1).info
            marked = gate(across.info, select(list(rows), row))
            ends = highest_one(rows), highest_one(across.info)
        else:
            marked = self.settled(m, Cat(i < across.n for i in range(design.capacity.n)), "columns")
            ends = self.word_count(0) - 1, across.n - 1
        return marked, self.settled(m, ends[0], "end_row"), self.settled(m, ends[1], "end_column")

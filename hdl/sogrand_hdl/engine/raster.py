"""The raster counts a frame's beats for a stream, and says which bits each of them holds."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import gate, select
from ..masks import MASKS
from ..scan import RasterScan
from .frames import FrameFormat
from .geometry import Geometry, code_number


def sub_beat_of(beat: Value, number: Value, bits: int) -> Value:
    """Returns a part of a beat, where each part has so many bits."""
    return select([beat.word_select(i, bits) for i in range(2 ** len(number))], number)


class Raster(Coded):
    """Steps through a frame row by row, a beat or a sub-beat at a time.

    Parameters:
        codes: for the frame's rows and columns
        geometry: the largest frame, and the values in a beat
        frame: which bits are in each mask
        size: the values in a step: a beat, or a sub-beat
        masks: the names of the `MASKS` that it gives
    """

    def __init__(
        self, codes: Codes, geometry: Geometry, frame: FrameFormat, size: int, masks: Sequence[str]
    ) -> None:
        self.geometry = geometry
        self.frame = frame
        self.size = size
        self.masks = masks
        rows, columns = geometry.shape
        sub_beats = geometry.beat // size
        beats = -(-columns // geometry.beat)
        ports: Ports = {
            "clear": (In(1), "go back to the first beat; it has priority over `step`"),
            "step": (In(1), "go on"),
            "mode": (In(range(geometry.modes)), "the frame's, until its last step"),
            "row": (Out(range(rows)), "of the present step"),
            "beat": (Out(range(beats)), "within that row"),
            "sub_beat": (Out(range(sub_beats)), "within that beat"),
            "last": (Out(1), "the frame ends with this step"),
        }
        for name in masks:
            ports[name] = (Out(size), f"the step's places that {MASKS[name]}")
            ports[f"last_{name}"] = (Out(1), "this step ends the last beat that has any")
        super().__init__(codes, ports)

    @property
    def steps(self) -> Value:
        """The steps before this one, in its row."""
        return Cat(self.sub_beat, self.beat)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        codes = self.codes
        geometry = self.geometry
        across = codes[code_number(0, self.mode)]
        down = geometry.crossing_code(codes, 0, self.mode)
        beat_bits = geometry.beat.bit_length() - 1
        last_row = codes.registered(m, down.n - 1, "last_row")
        last_beat = codes.registered(m, (across.n - 1) >> beat_bits, "last_beat")
        scan = RasterScan(m, "frame", geometry.shape, geometry.beat, (last_row, last_beat))
        beat_ends = self.sub_beat.all()
        m.d.sync += self.sub_beat.eq(gate(self.sub_beat + self.step, ~self.clear))
        m.d.comb += [
            scan.step.eq(self.step & beat_ends),
            scan.clear.eq(self.clear),
            self.row.eq(scan.row),
            self.beat.eq(scan.beat),
            self.last.eq(scan.last & beat_ends),
        ]
        for name in self.masks:
            mask = self.frame.mask(m, name, scan.row, self.mode, across, down)
            in_beat = Cat(scan.part(mask.columns), Const(0, geometry.beat))
            m.d.comb += getattr(self, name).eq(sub_beat_of(in_beat, self.sub_beat, self.size))
            m.d.comb += getattr(self, f"last_{name}").eq(scan.at_end(mask) & beat_ends)
        return m

"""The early stop asks whether a pass's decisions satisfy every check of both layers."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..component.tags import TagLine
from ..logic import delay, gate, reg
from .crossing import ends_chunk
from .geometry import Geometry

DOUBT_CLOCKS = 2  # to gather the lanes' flags, and then those of the whole pass


class Validity(Coded):
    """Gathers a pass's check result: from the words that it decodes, and those that cross them.

    Model: `Structure.is_codeword`, and `SecondLook.is_due`.

    Parameters:
        codes: the layers' codes
        geometry: which bit each lane is at
        failed_clock: the clocks from a job's last bits to `failed`
        crossing_clock: those from a chunk's last bits to `crossing_failed`; 0 for a single block
    """

    def __init__(
        self, codes: Codes, geometry: Geometry, failed_clock: int, crossing_clock: int
    ) -> None:
        self.lane_map = lane_map = geometry.lane_map
        self.failed_clock = failed_clock
        self.crossing_clock = crossing_clock
        self.latency = max(failed_clock + 1, crossing_clock + 1, DOUBT_CLOCKS)
        ports: Ports = {
            "tag": (In(geometry.tag_layout(codes)), "with the results"),
            "doubts": (In(lane_map.lanes * codes.has_second_look), "the bits under θ / 2"),
            "failed": (In(lane_map.teams), "after each job: its words that are no codewords"),
            "crossing_failed": (In(lane_map.chunk), "after each chunk: the same of its words"),
            "ok": (Out(1), "for the whole pass, `latency` clocks after its last bits"),
            "in_doubt": (Out(1), "with `ok`: some bit was among `doubts`"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tags = TagLine(m, self.tag, "tag", self.lane_map.word_clocks)

        tag = tags[self.failed_clock]
        word_failed = Signal(reset_less=True)
        with m.If(tag.last):
            m.d.sync += word_failed.eq(self.failed.any() | word_failed & (tag.job.group != 0))
        failed = self._at_end(m, word_failed, self.failed_clock + 1)

        if self.crossing_clock:
            tag = tags[self.crossing_clock]
            chunk_failed = gate(self.crossing_failed, ends_chunk(self.lane_map, tag)).any()
            crossing_failed = Signal(reset_less=True)
            m.d.sync += crossing_failed.eq(chunk_failed | crossing_failed & ~tag.first)
            failed |= self._at_end(m, crossing_failed, self.crossing_clock + 1)
        m.d.comb += self.ok.eq(~failed)

        if self.codes.has_second_look:
            doubt_now = reg(m, self.doubts.any())
            tag = tags[1]
            pass_begins = tag.first & (tag.job.group == 0)
            any_doubt = Signal(reset_less=True)
            m.d.sync += any_doubt.eq(doubt_now | any_doubt & ~pass_begins)
            m.d.comb += self.in_doubt.eq(self._at_end(m, any_doubt, DOUBT_CLOCKS))
        return m

    def _at_end(self, m: Module, flag: Value, clock: int) -> Value:
        """Delays a flag that is ready so many clocks after the last bits, until `latency`."""
        return delay(m, flag, self.latency - clock)

"""The early stop asks whether a pass's decisions satisfy every check of both layers."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..component.tags import delayed_tags
from ..logic import delay, reg
from .geometry import Geometry

DOUBT_CLOCKS = 2  # to gather the lanes' flags, and then those of the whole pass


class Validity(Coded):
    """Gathers a pass's check result: from the words that it decodes, and those that cross them.

    Model: `Structure.is_codeword`, and `SecondLook.is_due`.

    Parameters:
        codes: the layers' codes
        geometry: how the layers cross
        failed_clock: the clocks from a job's last bits to `failed`
    """

    def __init__(self, codes: Codes, geometry: Geometry, failed_clock: int) -> None:
        lane_map = geometry.lane_map
        self.failed_clock = failed_clock
        self.lead = 0
        self.latency = max(failed_clock + 1, DOUBT_CLOCKS)
        self.crossing = None
        if geometry.crossing:
            self.crossing = geometry.crossing(codes, lane_map, geometry.tag_layout)
            self.lead = self.crossing.lead
            self.latency = max(self.latency, self.crossing.latency)
        ports: Ports = {
            "tag": (In(geometry.tag_layout), "`lead` clocks before its bits"),
            "bits": (In(lane_map.lanes), "each lane's decision"),
            "doubts": (In(lane_map.lanes * codes.has_second_look), "with `bits`: under θ / 2"),
            "present": (In(lane_map.lanes), "with `bits`: low for padding, and between jobs"),
            "failed": (In(lane_map.teams), "after each job: its words that are no codewords"),
            "ok": (Out(1), "for the whole pass, `latency` clocks after its last bits"),
            "in_doubt": (Out(1), "with `ok`: some bit was among `doubts`"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tags = delayed_tags(m, self.tag, "tag")

        tag = tags[self.lead + self.failed_clock]
        word_failed = Signal(reset_less=True)
        with m.If(tag.last):
            m.d.sync += word_failed.eq(self.failed.any() | word_failed & (tag.job.group != 0))
        failed = self._at_end(m, word_failed, self.failed_clock + 1)

        if crossing := self.crossing:
            m.submodules.crossing = crossing
            self.pass_codes(m, crossing)
            m.d.comb += [crossing.tag.eq(self.tag), crossing.bits.eq(self.bits & self.present)]
            failed |= self._at_end(m, crossing.failed, crossing.latency)
        m.d.comb += self.ok.eq(~failed)

        if self.codes.has_second_look:
            doubt_now = reg(m, (self.doubts & self.present).any())
            tag = tags[self.lead + 1]
            pass_begins = tag.first & (tag.job.group == 0)
            any_doubt = Signal(reset_less=True)
            m.d.sync += any_doubt.eq(doubt_now | any_doubt & ~pass_begins)
            m.d.comb += self.in_doubt.eq(self._at_end(m, any_doubt, DOUBT_CLOCKS))
        return m

    def _at_end(self, m: Module, flag: Value, clock: int) -> Value:
        """Delays a flag that is ready so many clocks after the last bits, until `latency`."""
        return delay(m, flag, self.latency - clock)

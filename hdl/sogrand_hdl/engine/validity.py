"""The early stop asks whether a pass's decisions satisfy every check of both layers."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, code_source
from ..design import Design
from ..logic import Taps, delay, gate, reg, xor_of
from .geometry import geometry_of
from .syndromes import BITS_CLOCK, SUM_CLOCKS, TEST_CLOCKS, any_failed, whole_column, whole_columns
from .ticks import late_ticks, tick_layout


class Validity(Coded):
    """Sums the syndromes of the words being emitted, and of the words that cross them.

    Model: `Structure.is_codeword`.
    """

    def __init__(self, design: Design) -> None:
        self.crossing = geometry_of(design).crossing()
        settling = code_source(design).clocks
        self.lead = settling + BITS_CLOCK  # the clocks by which a tick comes before its bits
        self.latency = settling + self.crossing.term_clock + SUM_CLOCKS + TEST_CLOCKS
        most = design.capacity
        column_bits = most.syndrome_bits if most.labels_are_columns else 0
        columns = data.ArrayLayout(column_bits, design.teams)
        ports: Ports = {
            "tick": (In(tick_layout(design)), "of the emitting phase"),
            "bits": (In(design.lanes), "each lane's decision, `lead` clocks after its tick"),
            "columns": (In(columns), "with `bits`: their labels, if those are columns of H"),
            "doubts": (In(design.lanes * design.looks), "with `bits`: those well under θ"),
            "real": (Out(design.lanes), "with `bits`: those that are not padding"),
            "ok": (Out(1), "for the whole pass, `latency` clocks after its last tick"),
            "in_doubt": (Out(int(design.looks)), "with `ok`: some bit was among `doubts`"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ticks = late_ticks(m, late_ticks(m, self.tick, "early")[self.source.clocks], "tick")
        present = reg(m, Cat(self.present(m, self.tick)))
        m.d.comb += self.real.eq(present)
        bits = self.bits & present
        if self.design.looks:
            m.d.comb += self.in_doubt.eq(self._any_in_pass(m, ticks, self.doubts & present))
        own_latency = self.lead + SUM_CLOCKS + TEST_CLOCKS
        failed = delay(m, self._own(m, ticks, bits), self.latency - own_latency, "own_failed")
        m.d.comb += self.ok.eq(~(failed | self.crossing.failed(m, self, ticks, bits)))
        return m

    def _any_in_pass(self, m: Module, ticks: Taps, flags: Value) -> Value:
        """Returns, with `ok`, whether any flag was set. They come with `bits`."""
        now = reg(m, flags.any())
        tick = ticks[BITS_CLOCK + 1]
        so_far = Signal(reset_less=True)
        m.d.sync += so_far.eq(now | so_far & ~(tick.first & (tick.job.group == 0)))
        return delay(m, so_far, self.latency - (self.lead + 2))

    def _own(self, m: Module, ticks: Taps, bits: Value) -> Value:
        """Checks the teams' own words, with one syndrome for each."""
        design = self.design
        sums = []
        if design.capacity.labels_are_columns:
            columns = [
                whole_column(x, self.code(ticks[BITS_CLOCK].job.layer)) for x in self.columns
            ]
        else:
            columns = whole_columns(m, self, self.tick.job.layer, self.tick.t)
        for team in range(design.teams):
            terms = [gate(columns[x % design.teams], bits[x]) for x in design.lanes_of(team)]
            sums.append(Signal(len(columns[0]), reset_less=True, name="own"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~ticks[BITS_CLOCK].first) ^ xor_of(terms))
        summed = ticks[BITS_CLOCK + SUM_CLOCKS]
        return any_failed(m, sums, summed.last, summed.job.group == 0)

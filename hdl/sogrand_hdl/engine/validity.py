"""The early stop: whether a pass's decisions satisfy every check of both layers."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import delay, gate, reg, swap, xor_of
from .memory import wrap
from .ticks import Taps, tick_layout

CHUNK = 16  # bits that are tested for zero in one clock
COLUMN_TERM_CLOCK, DIAGONAL_TERM_CLOCK = 2, 4
SUM_CLOCKS = 1  # to add a term to a syndrome
TEST_CLOCKS = 2  # to test chunks of the syndromes for zero, and then all the chunks


class Validity(Coded):
    """Sums the syndromes of the words being emitted, and of the words that cross them.

    Model: `Structure.is_codeword`.
    """

    lead = 1  # the clocks by which a tick comes before its bits

    def __init__(self, design: Design) -> None:
        # After a tick: its bits' terms stand at the adders of the crossing words.
        self.term_clock = DIAGONAL_TERM_CLOCK if design.kind == "gldpc" else COLUMN_TERM_CLOCK
        self.latency = self.term_clock + SUM_CLOCKS + TEST_CLOCKS
        most = design.capacity
        columns = data.ArrayLayout(most.syndrome_bits * most.labels_are_columns, design.lanes)
        super().__init__(design, {
            "tick": (In(tick_layout(design)), "of the emitting phase"),
            "bits": (In(design.lanes), "each lane's decision, `lead` clocks after its tick"),
            "columns": (In(columns), "with `bits`: their columns of H, if the lanes have those"),
            "ok": (Out(1), "for the whole pass, `latency` clocks after its last tick"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ticks = Taps(m, self.tick, "late")
        bits = self.bits & reg(m, Cat(self.present(self.tick)), name="present")
        own_latency = self.lead + SUM_CLOCKS + TEST_CLOCKS
        failed = delay(m, self._own(m, ticks, bits), self.latency - own_latency, "own_failed")
        if self.design.kind != "block":
            failed |= (self._diagonal if self.design.kind == "gldpc" else self._columns)(
                m, ticks, bits
            )
        m.d.comb += self.ok.eq(~failed)
        return m

    def _checks(self, m: Module, layer: Value, index: Value) -> list[Value]:
        """Whole columns of H, with the parity check that an even code's leave out."""
        return [reg(m, self._whole(x, layer), name="column") for x in self.columns_at(layer, index)]

    def _whole(self, column: Value, layer: Value) -> Value:
        code = self.code(layer)
        return Cat(gate(column, ~code.parity), code.even)

    def _any(self, m: Module, sums: list[Value], complete: Value, first: Value) -> Value:
        """`TEST_CLOCKS` on: whether any sum was not zero when `complete`, since `first`."""
        checks, failed = Cat(sums), Signal(reset_less=True, name="failed")
        wrong = reg(m, Cat(checks[i : i + CHUNK].any() for i in range(0, len(checks), CHUNK)))
        complete, first = reg(m, complete, name="complete"), reg(m, first, name="first")
        with m.If(complete):
            m.d.sync += failed.eq(wrong.any() | failed & ~first)
        return failed

    def _own(self, m: Module, ticks: Taps, bits: Value) -> Value:
        """The lanes' own words: one syndrome for each lane."""
        sums = []
        if self.design.capacity.labels_are_columns:
            columns = [self._whole(x, ticks[self.lead].job.layer) for x in self.columns]
        else:
            columns = self._checks(m, self.tick.job.layer, self.tick.t)
        for column, bit in zip(columns, bits, strict=True):
            sums.append(Signal(len(column), reset_less=True, name="own"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~ticks[self.lead].first) ^ gate(column, bit))
        summed = ticks[self.lead + SUM_CLOCKS]
        return self._any(m, sums, summed.last, summed.job.group == 0)

    def _columns(self, m: Module, ticks: Taps, bits: Value) -> Value:
        """A product code. For P clocks, the P lanes' bits fall in the same P crossing words.

        So P adders serve, while the other words' sums wait their turn in a ring.
        """
        design, job, low = self.design, self.tick.job, self.design.lane_bits
        columns = self._checks(m, ~job.layer, Cat(self.tick.t[:low], job.group))
        tick = ticks[self.lead]
        turned = swap(list(bits), tick.t[:low])
        terms = reg(m, Cat(gate(*pair) for pair in zip(columns, turned, strict=True)))
        sums = Signal.like(terms, name="sums")
        others = tick.valid & (tick.t[:low] == 0)
        advance, anew = (
            reg(m, others, name="advance"),
            reg(m, others & (tick.job.group == 0), name="anew"),
        )
        waiting = sums
        for _ in range(design.span // design.lanes - 1):
            waiting = reg(m, waiting, advance)
        m.d.sync += sums.eq(gate(Mux(advance, waiting, sums), ~anew) ^ terms)
        tick = ticks[self.term_clock + SUM_CLOCKS]
        complete = tick.valid & tick.job.last_group & tick.t[:low].all()
        return self._any(m, [sums], complete, tick.t[low:] == 0)

    def _diagonal(self, m: Module, ticks: Taps, bits: Value) -> Value:
        """GLDPC: position b of row j lies in check j - b, and of check j in row j + b."""
        n, tick, job = self.design.capacity.n, self.tick, self.tick.job
        columns, terms, targets = self._checks(m, ~job.layer, tick.t), [], []
        for lane, (column, bit) in enumerate(zip(columns, bits, strict=True)):
            word = Cat(Const(lane, self.design.lane_bits), job.group)
            position = tick.t ^ lane
            target = reg(m, Mux(job.layer, word + position, word + n - position).as_unsigned())
            target = reg(m, wrap(target, n), name="target")
            targets.append([reg(m, target == check, name="aimed") for check in range(n)])
            terms.append(
                delay(m, gate(column, bit), self.term_clock - SUM_CLOCKS - self.lead, "term")
            )
        early = ticks[self.term_clock - 1]
        starting = reg(m, early.first & (early.job.group == 0))
        sums = []
        for aimed in zip(*targets, strict=True):
            # Padding has no target, but its term is zero.
            term = reg(
                m, xor_of([t & hit.replicate(len(t)) for t, hit in zip(terms, aimed, strict=True)])
            )
            sums.append(Signal(len(term), reset_less=True, name="crossing"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~starting) ^ term)
        return self._any(m, sums, Const(1), Const(1))

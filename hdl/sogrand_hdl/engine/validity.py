"""The early stop: whether a pass's decisions satisfy every check of both layers."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import delay, gate, reg, swap, xor_of
from .memory import wrap
from .ticks import Taps, tick_layout

CHUNK = 16  # bits that are tested for zero in one clock


class Validity(Coded):
    """Sums the syndromes of the words being emitted, and of the words that cross them.

    `bits` come 1 clock after their `tick`. `ok` is for the whole pass, `latency` clocks after
    its last tick. Model: `Structure.is_codeword`.
    """

    def __init__(self, design: Design) -> None:
        self.term_clock = 4 if design.kind == "gldpc" else 2
        self.latency = self.term_clock + 3
        super().__init__(design, {
            "tick": In(tick_layout(design)), "bits": In(design.lanes), "ok": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ticks = Taps(m, self.tick, "tick")
        bits = self.bits & reg(m, Cat(self.present(self.tick)), name="present")
        failed = delay(m, self._own(m, ticks, bits), self.term_clock - 2)
        if self.design.kind != "block":
            failed |= (self._diagonal if self.design.kind == "gldpc" else self._columns)(
                m, ticks, bits
            )
        m.d.comb += self.ok.eq(~failed)
        return m

    def _checks(self, m: Module, layer: Value, index: Value) -> list[Value]:
        """Whole columns of H, with the parity check that an even code's leave out."""
        even = self.code(layer).even
        return [
            reg(m, Cat(column, even), name="column") for column in self.columns_at(layer, index)
        ]

    def _any(self, m: Module, sums: list[Value], complete: Value, first: Value) -> Value:
        """2 clocks on: whether any sum was not zero when `complete`, since the `first` time."""
        checks, failed = Cat(sums), Signal(reset_less=True)
        wrong = reg(m, Cat(checks[i : i + CHUNK].any() for i in range(0, len(checks), CHUNK)))
        complete, first = reg(m, complete, name="complete"), reg(m, first, name="first")
        with m.If(complete):
            m.d.sync += failed.eq(wrong.any() | failed & ~first)
        return failed

    def _own(self, m: Module, ticks: Taps, bits: Value) -> Value:
        sums = []
        for column, bit in zip(
            self._checks(m, self.tick.job.layer, self.tick.t), bits, strict=True
        ):
            sums.append(Signal(len(column), reset_less=True, name="own"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~ticks[1].first) ^ gate(column, bit))
        return reg(m, self._any(m, sums, ticks[2].last, ticks[2].job.group == 0), name="failed")

    def _columns(self, m: Module, ticks: Taps, bits: Value) -> Value:
        """A product code. For P clocks, the P lanes' bits fall in the same P crossing words.

        So P adders serve, while the other words' sums wait their turn in a ring.
        """
        design, job, low = self.design, self.tick.job, self.design.lane_bits
        columns = self._checks(m, ~job.layer, Cat(self.tick.t[:low], job.group))
        turned = swap(list(bits), ticks[1].t[:low])
        terms = reg(m, Cat(gate(*pair) for pair in zip(columns, turned, strict=True)))
        sums = Signal.like(terms, name="sums")
        others = ticks[1].valid & (ticks[1].t[:low] == 0)
        advance, new = reg(m, others, name="advance"), reg(m, others & (ticks[1].job.group == 0))
        waiting = sums
        for _ in range(design.span // design.lanes - 1):
            waiting = reg(m, waiting, advance)
        m.d.sync += sums.eq(gate(Mux(advance, waiting, sums), ~new) ^ terms)
        tick = ticks[3]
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
            terms.append(delay(m, gate(column, bit), 2))
        begin = reg(m, ticks[3].first & (ticks[3].job.group == 0))
        sums = []
        for aimed in zip(*targets, strict=True):
            # Padding has no target, but its term is zero.
            term = reg(
                m, xor_of([t & hit.replicate(len(t)) for t, hit in zip(terms, aimed, strict=True)])
            )
            sums.append(Signal(len(term), reset_less=True, name="cross"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~begin) ^ term)
        return self._any(m, sums, Const(1), Const(1))

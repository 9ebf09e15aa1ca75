"""The examiner weighs a marker or a header by its samples' magnitudes."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.link.marker import CONFIRMING_DOUBT_SHIFT, HOLDING_DOUBT_SHIFT
from sogrand_model.types import Bits

from ..block import Block, Ports
from ..logic import DelayLine, gate, less, reg, select, sum_clock, sum_pipelined
from ..masks import in_rows
from .sizes import LinkSizes


class Examiner(Block):
    """Says whether a run is the marker, and which mode's header it is most like.

    Its user knows which of those answers it wants. Model: `Synchroniser._examine` and `wrong_mass`.

    Parameters:
        sizes: the marker, the headers, and the samples in a beat
    """

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        self.sum_clocks = 2 + sum_clock([0] * sizes.beat)  # the terms, their tree, and the total
        self.latency = self.sum_clocks + max(2, 2 * sizes.mode.width)
        ports: Ports = {
            "run": (In(sizes.run), "a marker or a header, or else never valid"),
            "due": (In(1), "steady: the marker is due here, so a weak one will do"),
            "locked": (In(1), "steady: so was the last, so a weaker one still will do"),
            "done": (Out(1), f"{self.latency} clocks after the run's last beat"),
            "is_marker": (Out(1), "with `done`"),
            "level": (Out(sizes.level), "from `done` until the next run"),
            "mode": (Out(sizes.mode), "with `done`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        run = self.run
        marker = sizes.marker
        self.count = count = Signal(range(sizes.beats(max(len(marker), sizes.header_bits))))
        with m.If(run.valid):
            m.d.sync += count.eq(gate(count + 1, ~run.last))
        self.firsts = DelayLine(m, run.valid & (count == 0), "first")
        self.signs = Cat(sample.sign for sample in run.samples)
        ends = DelayLine(m, run.valid & run.last, "ends", flag_bits=1)
        m.d.comb += self.done.eq(ends[self.latency])

        level = self._mass(m, self._present(len(marker)), len(marker), "level")
        wrong = self._wrong_mass(m, marker.bits, "wrong")
        if_due = Mux(self.locked, level[HOLDING_DOUBT_SHIFT:], level[CONFIRMING_DOUBT_SHIFT:])
        allowed = reg(m, Mux(self.due, if_due, level[marker.finding_doubt_shift :]))
        is_heard = reg(m, level.any())
        m.d.comb += self.is_marker.eq(reg(m, is_heard & ~less(allowed, wrong), name="passes"))
        m.d.comb += self.level.eq(level)
        if sizes.header_bits:
            m.d.comb += self.mode.eq(self._likeliest_mode(m))
        return m

    def _by_beat(self, bits: Bits) -> Value:
        beat = self.sizes.beat
        beats = gf2.to_ints(in_rows(bits, len(bits), beat))
        return select([Const(x, beat) for x in beats], self.count)

    def _present(self, length: int) -> Value:
        """Returns the samples of this beat that belong to a run of this length."""
        beat = self.sizes.beat
        in_last = Const(2 ** ((length - 1) % beat + 1) - 1, beat)
        return gate(Mux(self.run.last, in_last, 2**beat - 1), self.run.valid)

    def _mass(self, m: Module, chosen: Value, length: int, name: str) -> Value:
        """Sums the magnitudes of the chosen samples, over a run of up to this length."""
        each = zip(self.run.samples, chosen, strict=True)
        terms = [reg(m, gate(x.magnitude, counts), name=f"{name}_term") for x, counts in each]
        step = sum_pipelined(m, terms, [0] * len(terms), f"{name}_sum")
        total = Signal(len(terms[0]) + (length - 1).bit_length(), reset_less=True, name=name)
        # It is cleared a clock ahead of the first beat, which costs no logic.
        m.d.sync += total.eq(gate(total + step, ~self.firsts[self.sum_clocks - 2]))
        return total

    def _wrong_mass(self, m: Module, bits: Bits, name: str) -> Value:
        wrong = (self.signs ^ self._by_beat(bits)) & self._present(len(bits))
        return self._mass(m, wrong, len(bits), name)

    def _likeliest_mode(self, m: Module) -> Value:
        """Holds a knockout, in which the lower mode wins a tie. Each round takes two clocks."""
        headers = enumerate(self.sizes.framing.headers)
        left = [(self._wrong_mass(m, bits, f"wrong{mode}"), mode) for mode, bits in headers]
        while len(left) > 1:
            winners = []
            for first, second in zip(left[::2], left[1::2], strict=False):
                beaten = reg(m, less(second[0], first[0]))
                mass, mode = (Mux(beaten, *pair) for pair in zip(second, first, strict=True))
                winners.append((reg(m, mass, name="least_mass"), reg(m, mode, name="its_mode")))
            left = winners + left[2 * len(winners) :]
        return left[0][1]

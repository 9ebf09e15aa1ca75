"""The screen looks at the signs alone, and picks out the places where a marker may start."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import below, delay, reg, select, sum_clock, sum_pipelined, wire
from .sizes import LinkSizes

AT_ONCE = 4  # signs that are counted in one clock


class MarkerScreen(Block):
    """Counts the signs that differ from the marker's, at every place and in every phase.

    It has an answer for each word of the stream, in order, once the words that a marker would reach
    from there have come too. Model: `Marker.candidates`.

    Parameters:
        sizes: the marker, and the samples in a word
    """

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        self.words = sizes.beats(sizes.lanes[-1] + len(sizes.marker))
        ports: Ports = {
            "take": (In(1), "the stream's next word is here"),
            "signs": (In(sizes.beat), "with `take`: of its samples"),
            "valid": (Out(1), "the next answer is here"),
            "o": (Out(sizes.candidates), "with `valid`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        window = Signal(self.words * sizes.beat, reset_less=True)  # the oldest sign is in bit 0
        filled = Signal(self.words)
        with m.If(self.take):
            m.d.sync += window.eq(Cat(window[sizes.beat :], self.signs))
            m.d.sync += filled.eq(Cat(1, filled))
        moved = reg(m, self.take, resets=True)

        screen = self._qpsk if sizes.marker.qpsk else self._bpsk
        for lane, candidate in zip(sizes.lanes, self.o, strict=True):
            is_one, phase, clocks = screen(m, window, lane)
            m.d.sync += [candidate.is_one.eq(is_one), candidate.phase.eq(phase)]
        answers = Signal(clocks + 1)
        m.d.sync += answers.eq(Cat(moved & filled[-1], answers))
        m.d.comb += self.valid.eq(answers[-1])
        return m

    def _count(self, m: Module, wrong: list[Value]) -> tuple[Value, int]:
        """Returns the number of wrong signs, and the clocks that it takes."""
        groups = [Cat(wrong[i : i + AT_ONCE]) for i in range(0, len(wrong), AT_ONCE)]
        counts = [reg(m, _tally(group), name="count") for group in groups]
        ready = [0] * len(counts)
        total = sum_pipelined(m, counts, ready, "count")
        return total[: len(wrong).bit_length()], 1 + sum_clock(ready)

    def _wrong(self, window: Value, lane: int, swap: int = 0) -> list[Value]:
        bits = self.sizes.marker.bits.tolist()
        return [(window[(lane + i) ^ swap] ^ bit)[0] for i, bit in enumerate(bits)]

    def _bpsk(self, m: Module, window: Value, lane: int) -> tuple[Value, Value, int]:
        marker = self.sizes.marker
        wrong, clocks = self._count(m, self._wrong(window, lane))
        negated = wire(m, ~below(wrong, len(marker) - marker.most_wrong_signs))
        return below(wrong, marker.most_wrong_signs + 1) | negated, negated, clocks

    def _qpsk(self, m: Module, window: Value, lane: int) -> tuple[Value, Value, int]:
        """I and Q each have a sign of their own, so each is counted by itself."""
        marker = self.sizes.marker
        half = len(marker) // 2
        totals = []
        phases = []
        for swap in (0, 1):
            wrong = self._wrong(window, lane, swap)
            least = []
            negated = []
            for axis in (0, 1):
                count, clocks = self._count(m, wrong[(axis + lane) % 2 :: 2])
                least.append(reg(m, select([min(x, half - x) for x in range(half + 1)], count)))
                negated.append(~below(count, half // 2 + 1))
            totals.append(reg(m, least[0] + least[1]))
            phases.append(delay(m, Cat(negated), 2, "negated"))
        swapped = reg(m, totals[1] < totals[0])
        passes = reg(m, Cat(below(x, marker.most_wrong_signs + 1) for x in totals).any())
        phases = [reg(m, phase, name="phases") for phase in phases]
        return passes, Cat(Mux(swapped, phases[1], phases[0]), swapped), clocks + 3


def _tally(flags: Value) -> Value:
    """Counts so few flags by a table, which unlike adders needs no carry chain."""
    return select([x.bit_count() for x in range(2 ** len(flags))], flags)

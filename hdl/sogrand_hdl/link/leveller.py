"""The leveller turns a frame's samples into the LLRs that the core takes."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.link.level import GAINS, Gains
from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..codes import choices
from ..logic import DelayLine, below, delay, gate, highest_one, or_of, reg, select
from .scrambler import scrambling
from .sizes import LinkSizes


class Leveller(Block):
    """Descrambles a frame's samples, and scales them by the gain that its level calls for.

    It shifts and adds, which leaves the multipliers to the demodulator. Model: `Gains.llrs`, and
    then `fixed.quantise`.

    Parameters:
        sizes: the scrambler, the modes, and the samples in a beat
        widths: of an LLR
    """

    latency = 5  # the terms, two sums, and two shifts
    gain_clocks = 3

    def __init__(self, sizes: LinkSizes, widths: Widths) -> None:
        self.sizes = sizes
        self.widths = widths
        self.gains = Gains(sizes.framing, widths.step)
        ports: Ports = {
            "level": (
                In(sizes.level),
                f"the marker's, {self.gain_clocks} clocks before `run`",
            ),
            "mode": (In(sizes.mode), "with `level`"),
            "run": (In(sizes.run), "a frame's samples, or else never valid"),
            "valid": (Out(1), f"{self.latency} clocks after each beat"),
            "last": (Out(1), "with `valid`"),
            "llrs": (Out(widths.llr_bits * sizes.beat), "with `valid`"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        run = self.run
        gain = self._gain(m)
        octave = gain[2:]
        fraction_bits = self.gains.fraction_bits
        bits = self.widths.llr_bits - 1
        # The bits of a product that the octave moves past the top of an LLR.
        places = range(len(run.samples[0].magnitude) + 3)
        too_high = reg(m, Cat(~below(octave, max(bits + fraction_bits - x, 0)) for x in places))
        added = scrambling(m, self.sizes.framing.scrambler, self.sizes.beat, run.valid, run.last)

        llrs = []
        for sample, flip in zip(run.samples, added, strict=True):
            size = sample.magnitude
            terms = [reg(m, gate(size, bit), name="term") for bit in (1, gain[0], gain[1])]
            partial = reg(m, terms[0].shift_left(2) + terms[1])
            product = reg(m, (partial + delay(m, terms[2], 1).shift_left(1))[: len(too_high)])
            saturates = reg(m, (product & too_high).any())
            coarse = reg(m, Cat(product << Cat(Const(0, 2), octave[2:]), Const(0, bits)))
            fine = select([coarse.shift_left(x)[fraction_bits:][:bits] for x in range(4)], octave)
            negative = delay(m, sample.sign ^ flip, self.latency - 1, "negative")
            magnitude = fine | saturates.replicate(bits)
            llrs.append(reg(m, Cat(magnitude ^ negative.replicate(bits), negative), name="llr"))
        flags = DelayLine(m, Cat(run.valid, run.last), "flags", flag_bits=2)
        m.d.comb += [Cat(self.valid, self.last).eq(flags[self.latency]), self.llrs.eq(Cat(llrs))]
        return m

    def _gain(self, m: Module) -> Value:
        """Model: `level_index`, and `Gains.gain`."""
        level = self.level
        padded = Cat(Const(0, 2), level)
        tops = [bit & ~level[place + 1 :].any() for place, bit in enumerate(level)]
        quarter = or_of([gate(padded[place:][:2], top) for place, top in enumerate(tops)])
        index = reg(m, Cat(quarter, highest_one(level)))
        total = select(choices(self.gains.totals), self.mode)
        number = reg(m, total - index)
        gain = Signal(range(GAINS), reset_less=True)
        is_past_the_top = number[len(gain) : -1].any()
        m.d.sync += gain.eq(Mux(number[-1], 0, Mux(is_past_the_top, GAINS - 1, number)))
        return gain

"""Random words, by the xoshiro128++ generator of David Blackman and Sebastiano Vigna."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .design import STATE_WORDS


class Generator(wiring.Component):
    """Gives a word `latency` clocks after each `step`. A reset leaves its state alone.

    Twin: `twin.random_words`.
    """

    latency = 2

    def __init__(self) -> None:
        super().__init__(
            {
                "load": In(STATE_WORDS),  # put `seed` in these words of the state
                "seed": In(32),
                "step": In(1),
                "word": Out(32),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        state = [Signal(32, reset_less=True, name=f"state{i}") for i in range(STATE_WORDS)]
        a, b, c, d = state
        with m.If(self.step):
            mixed = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9)[:32], (d ^ b).rotate_left(11)]
            m.d.sync += Cat(state).eq(Cat(mixed))
        for word, load in zip(state, self.load, strict=True):
            with m.If(load):
                m.d.sync += word.eq(self.seed)

        total = Signal(32, reset_less=True)
        first = Signal(32, reset_less=True)
        m.d.sync += [total.eq(a + d), first.eq(a), self.word.eq(total.rotate_left(7) + first)]
        return m

"""A short list that stays sorted: the heart of the sorter and of the accumulator."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block
from ..logic import less


class Ranking(Block):
    """Keeps the `depth` entries with the least `key`, in order; among equals, the earliest.

    An empty place is all ones.
    """

    resets, latency = False, 1

    def __init__(self, entry: data.StructLayout, depth: int, count: int = 1) -> None:
        self.entry = entry
        super().__init__({
            "first": (In(1), "these entries start a new list"),
            "i": (In(data.ArrayLayout(entry, count)), "new entries each clock, least first"),
            "o": (Out(data.ArrayLayout(entry, depth)), "the list, with them in it a clock later"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        new = list(self.i)
        old = [Signal(self.entry, reset_less=True, name=f"place{d}") for d in range(len(self.o))]
        ahead = [
            [self.first | less(Value.cast(a.key), Value.cast(b.key)) for b in old] for a in new
        ]
        for d, place in enumerate(old):
            m.d.comb += self.o[d].eq(place)
            # The last new entry to land at or before this place decides what it holds.
            for q, entry in enumerate(new[: d + 1]):
                with m.If(ahead[q][d - q]):
                    pushed = Mux(ahead[q][d - q - 1], old[d - q - 1], entry) if q < d else entry
                    m.d.sync += place.eq(pushed)
            if d >= len(new):
                with m.If(self.first):
                    m.d.sync += place.as_value().eq(-1)
        return m

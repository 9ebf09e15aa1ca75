"""A ranking is a short list that stays sorted: the heart of the sorter and of the accumulator."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import less, record, reg, wire


class Ranking(Block):
    """Keeps the `depth` entries with the least `key`, in order; among equals, the earliest.

    An empty place is all ones.
    """

    resets = False
    latency = 1

    def __init__(
        self, entry: data.StructLayout, depth: int, count: int = 1, spare: bool = False
    ) -> None:
        self.entry = entry
        self.spare = spare
        ports: Ports = {
            "first": (In(1), "these entries start a new list"),
            "i": (In(data.ArrayLayout(entry, count)), "new entries each clock, least first"),
            "o": (Out(data.ArrayLayout(entry, depth)), "the list, with them in it a clock later"),
            "moved": (Out(depth), "with `o`: the places that the least new entry went before"),
        }
        if spare:
            ports["next_key"] = (Out(entry["key"].shape), "with `o`: the least that is not in it")
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        new = list(self.i)
        old = [Signal(self.entry, reset_less=True, name=f"place{d}") for d in range(len(self.o))]
        m.d.comb += self.o.eq(Cat(old))
        if self.spare:
            key = record(key=self.entry["key"].shape)
            old.append(Signal(key, reset_less=True, name="spare"))
            m.d.comb += self.next_key.eq(old[-1].key)
        ahead = [
            wire(
                m,
                Cat(self.first | less(Value.cast(a.key), Value.cast(b.key)) for b in old),
                "ahead",
            )
            for a in new
        ]
        m.d.comb += self.moved.eq(reg(m, ahead[0][: len(self.o)], name="pushed"))
        for d, place in enumerate(map(Value.cast, old)):
            # The last new entry to land at or before this place decides what it holds. The key
            # is an entry's lowest field, so the spare place takes no more than that.
            for q, entry in enumerate(new[: d + 1]):
                with m.If(ahead[q][d - q]):
                    pushed = Mux(ahead[q][d - q - 1], old[d - q - 1], entry) if q < d else entry
                    m.d.sync += place.eq(pushed)
            if d >= len(new):
                with m.If(self.first):
                    m.d.sync += place.eq(-1)
        return m

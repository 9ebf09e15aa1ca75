"""A ranking is a short list that stays sorted: the heart of the sorter and of the accumulator."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import delay, less, reg, wire


class Ranking(Block):
    """Keeps the `depth` entries with the least `key`, in order; among equals, the earliest.

    An empty place is all ones. The other fields may move `lag` clocks after the keys, so that the
    comparisons, which must close their loop in a clock, have fewer registers to drive.

    Parameters:
        entry: the layout of an entry, whose lowest field is `key`
        depth: the entries in the list
        count: the new entries in each clock
        spare: also give the least key that is not in the list
        lag: the clocks by which the other fields follow the keys
    """

    resets = False
    latency = 1

    def __init__(
        self,
        entry: data.StructLayout,
        depth: int,
        count: int = 1,
        spare: bool = False,
        lag: int = 0,
    ) -> None:
        self.entry = entry
        self.spare = spare
        self.lag = lag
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
        key_bits = self.entry["key"].width  # it is an entry's lowest field
        new_keys = [Value.cast(entry)[:key_bits] for entry in self.i]
        keys = _places(key_bits, len(self.o) + self.spare, "key")
        ahead = [wire(m, Cat(self.first | less(a, b) for b in keys), "ahead") for a in new_keys]
        _insert(m, keys, new_keys, ahead, self.first)

        def late(value: Value, name: str) -> Value:
            return delay(m, value, self.lag, name)

        new_rests = [late(Value.cast(entry)[key_bits:], "new_rest") for entry in self.i]
        rests = _places(self.entry.size - key_bits, len(self.o), "rest")
        _insert(m, rests, new_rests, [late(x, "ahead") for x in ahead], late(self.first, "first"))

        m.d.comb += self.o.eq(Cat(Cat(place) for place in zip(keys, rests, strict=False)))
        m.d.comb += self.moved.eq(reg(m, ahead[0][: len(self.o)], name="pushed"))
        if self.spare:
            m.d.comb += self.next_key.eq(keys[-1])
        return m


def _places(bits: int, count: int, name: str) -> list[Value]:
    return [Signal(bits, reset_less=True, name=f"{name}{d}") for d in range(count)]


def _insert(
    m: Module, places: list[Value], new: list[Value], ahead: list[Value], first: Value
) -> None:
    """Bit d of `ahead[q]` says that new entry q goes before what place d holds."""
    for d, place in enumerate(places):
        # The last new entry to land at or before this place decides what it holds.
        for q, entry in enumerate(new[: d + 1]):
            with m.If(ahead[q][d - q]):
                pushed = Mux(ahead[q][d - q - 1], places[d - q - 1], entry) if q < d else entry
                m.d.sync += place.eq(pushed)
        if d >= len(new):
            with m.If(first):
                m.d.sync += place.eq(-1)

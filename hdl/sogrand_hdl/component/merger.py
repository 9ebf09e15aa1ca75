"""The merger joins two sorted lists, so that a sorter can take several bits a clock."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import less, wire


class Merger(Block):
    """Finds the least entries of two sorted lists, one a clock: as many as the longer one holds.

    Entry i of the result is at the end of `o`, `FIRST_CLOCK` + i clocks after `load`.

    Parameters:
        entry: the layout of an entry, which has a field `key`
        longer: the entries in the longer list, and in the result
        shorter: those in the other
    """

    FIRST_CLOCK = 2  # copy the lists, and choose between their heads
    resets = False

    def __init__(self, entry: data.StructLayout, longer: int, shorter: int) -> None:
        self.entry = entry
        self.latency = longer + 1
        ports: Ports = {
            "load": (In(1), "at most once in as many clocks as the longer list has entries"),
            "longer": (In(data.ArrayLayout(entry, longer)), "with `load`; least first"),
            "shorter": (In(data.ArrayLayout(entry, shorter)), "the same"),
            "o": (Out(data.ArrayLayout(entry, longer)), "from `latency`, until a merge begins"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        longer = [Signal(self.entry, reset_less=True, name="rest_long") for _ in self.longer]
        shorter = [Signal(self.entry, reset_less=True, name="rest_short") for _ in self.shorter]
        from_shorter = wire(m, less(Value.cast(shorter[0].key), Value.cast(longer[0].key)))
        with m.If(from_shorter):
            m.d.sync += Cat(shorter).eq(Cat(*shorter[1:], Const(-1, self.entry.size)))
        with m.Else():  # this list cannot run out
            m.d.sync += [place.eq(behind) for place, behind in itertools.pairwise(longer)]
        with m.If(self.load):
            m.d.sync += [Cat(longer).eq(self.longer), Cat(shorter).eq(self.shorter)]

        wanted = Signal(len(longer), reset_less=True)  # a one for each entry that is yet to come
        m.d.sync += wanted.eq(Mux(self.load, -1, wanted >> 1))
        merged = [Signal(self.entry, reset_less=True) for _ in longer]
        with m.If(wanted[0]):
            m.d.sync += Cat(merged).eq(Cat(*merged[1:], Mux(from_shorter, shorter[0], longer[0])))
        m.d.comb += self.o.eq(Cat(merged))
        return m

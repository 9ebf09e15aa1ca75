"""The reliability sorter finds a word's least reliable bits."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, gate, record, reg
from .ranking import Ranking


def key_layout(design: Design) -> data.StructLayout:
    """Read as one number, this orders the bits of a word."""
    bits = design.config.widths.magnitude_bits
    return record(label=design.capacity.label_bits, magnitude=bits)


def bit_layout(design: Design) -> data.StructLayout:
    """A bit carries its column of H, unless that is its label."""
    most = design.capacity
    column = 0 if most.labels_are_columns else most.syndrome_bits
    return record(key=key_layout(design), column=column)


def column_of(bit: data.View) -> Value:
    return bit.column if len(bit.column) else bit.key.label


def sorted_layout(design: Design) -> data.StructLayout:
    return record(
        ranks=data.ArrayLayout(bit_layout(design), design.capacity.ranks),
        syndrome=design.capacity.syndrome_bits,  # of the hard decision
        parity=1,
    )


class Sorter(Coded):
    """Takes a word's bits in any order, one a clock, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity. Model: `fixed.least_reliable`.
    """

    module = "sorter"
    resets = False
    latency = Ranking.latency + 1  # and a copy, which frees the ranking

    def __init__(self, design: Design, more: Ports | None = None) -> None:
        ports: Ports = {
            "first": (In(1), "marks a word's first bit"),
            "last": (In(1), "marks its last"),
            "sign": (In(1), "the bit's hard decision; low for padding"),
            "symbol": (
                In(bit_layout(design)),
                "its key is all ones for padding, and only for that",
            ),
            "o": (Out(sorted_layout(design)), "from `latency` clocks after `last`, until the next"),
        }
        super().__init__(design, ports | (more or {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._sort(m)
        return m

    def _sort(self, m: Module) -> Any:
        """Returns the ranking's ports."""
        most = self.design.capacity
        ranking = self.add(m, "ranking", Ranking(self.symbol.shape(), most.ranks))
        m.d.comb += [ranking.first.eq(self.first), ranking.i[0].eq(self.symbol)]

        checks = Signal(most.syndrome_bits + 1, reset_less=True)
        term = gate(Cat(column_of(self.symbol), 1), self.sign)
        m.d.sync += checks.eq(Mux(self.first, 0, checks) ^ term)

        complete = delay(m, self.last, Ranking.latency)
        m.d.comb += self.o.eq(reg(m, Cat(ranking.o, checks), complete, "result"))
        return ranking


class SpillingSorter(Sorter):
    """Takes a word's bits in any order, one a clock, and keeps the K least reliable.

    It also sums the hard decision's syndrome and parity, and gives the tail each magnitude that
    falls past the depth. Model: `fixed.least_reliable`.
    """

    def __init__(self, design: Design) -> None:
        ports: Ports = {
            "layer": (In(1), "the word's"),
            "spill": (
                Out(design.config.widths.magnitude_bits),
                "`latency` clocks after a bit: the magnitude that it pushed past the depth, which "
                "may be its own, or all ones",
            ),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        def at_depth(values: list[Value], layer: Value) -> Value:
            return self.source.by_field(self, layer, "depth", lambda x: values[max(x, 1) - 1])

        m = Module()
        ranking = self._sort(m)
        held = reg(m, at_depth([place.key.magnitude for place in ranking.o], self.layer))
        newcomer = reg(m, self.symbol.key.magnitude)
        pushed = at_depth(list(ranking.moved), delay(m, self.layer, 1))
        spilt = reg(m, Mux(delay(m, self.first, 1), -1, Mux(pushed, held, newcomer))[: len(held)])
        m.d.comb += self.spill.eq(spilt)
        return m

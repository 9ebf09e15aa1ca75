"""A lane: one component decoder, with a different word in each of its three stages."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import delay, reg
from .accumulator import Accumulator
from .checker import Checker, store_layout
from .soft_output import SoftOutput, input_layout, result_layout
from .sorter import Sorter


class Lane(Coded):
    """Receives and sorts, searches, and emits. It has no state machine: the engine keeps time.

    - `received` follows `receive_llr` by 1 clock. The engine returns it as `emit_llr`.
    - The search may start `sort_latency` clocks after `receive_last`.
    - `emit_load` comes `search_latency` clocks after the last prefix, and no later than the
      next word's first.
    """

    resets = False

    def __init__(self, design: Design) -> None:
        most, widths = design.capacity, design.config.widths
        self.sorter, self.soft = Sorter(design), SoftOutput(design)
        self.checkers = [Checker(design) for _ in range(design.prefixes)]
        self.accumulator = Accumulator(design)
        self.sort_latency = 1 + Sorter.latency
        self.search_latency = self.checkers[0].latency + self.accumulator.latency - 1
        ports = {
            "receive_first": In(1),
            "receive_last": In(1),
            "receive_present": In(1),
            "receive_buffer": In(1),
            "receive_position": In(range(design.span)),
            "receive_column": In(most.syndrome_bits),
            "receive_llr": In(signed(widths.magnitude_bits + 1)),
            "received": Out(input_layout(design)),
            "search_first": In(1),
            "search_layer": In(1),
            "search_buffer": In(1),
            "search_prefixes": In(data.ArrayLayout(most.ranks, design.prefixes)),
            "search_live": In(design.prefixes),
            "emit_load": In(1),
            "emit_layer": In(1),
            "emit_column": In(most.syndrome_bits),
            "emit_llr": In(input_layout(design)),
            "result": Out(result_layout(design)),
        }
        if design.kind == "block":
            ports["confidence"] = Out(self.soft.confidence.shape())
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sorter, soft = self.add(m, "sorter", self.sorter), self.add(m, "soft_output", self.soft)
        accumulator = self.add(m, "accumulator", self.accumulator)

        llr, present = self.receive_llr, self.receive_present
        store = Signal(store_layout(self.design), reset_less=True)
        magnitude = llr[:-1] ^ llr[-1].replicate(len(llr) - 1)
        m.d.sync += [
            store.valid.eq(present),
            store.buffer.eq(self.receive_buffer),
            store.position.eq(self.receive_position),
            store.bit.eq(Mux(present, Cat(self.receive_column, magnitude), -1)),
        ]
        sign = reg(m, llr[-1] & present)
        m.d.comb += [
            sorter.first.eq(reg(m, self.receive_first, name="first")),
            sorter.last.eq(reg(m, self.receive_last, name="last")),
            sorter.sign.eq(sign),
            sorter.symbol.eq(store.bit),
            self.received.eq(Cat(store.bit.magnitude, sign)),
        ]

        for q, checker in enumerate(self.checkers):
            self.add(m, f"checker{q}", checker)
            m.d.comb += [
                checker.store.eq(store),
                checker.sorted.eq(sorter.o),
                checker.layer.eq(self.search_layer),
                checker.buffer.eq(self.search_buffer),
                checker.first.eq(self.search_first if q == 0 else 0),
                checker.prefix.eq(self.search_prefixes[q]),
                checker.live.eq(self.search_live[q]),
                accumulator.i[q].eq(checker.o),
            ]
        m.d.comb += [
            accumulator.sorted.eq(sorter.o),
            accumulator.layer.eq(self.search_layer),
            accumulator.first.eq(delay(m, self.search_first, self.checkers[0].latency)),
            soft.load.eq(self.emit_load),
            soft.columns.eq(Cat(rank.column for rank in sorter.o.ranks)),
            soft.missed.eq(accumulator.missed),
            soft.words.eq(accumulator.words),
            soft.layer.eq(self.emit_layer),
            soft.column.eq(self.emit_column),
            soft.llr.eq(self.emit_llr),
            self.result.eq(soft.o),
        ]
        if self.design.kind == "block":
            m.d.comb += self.confidence.eq(soft.confidence)
        return m

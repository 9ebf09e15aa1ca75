"""A lane: one component decoder, with a different word in each of its three phases."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import delay, reg
from .accumulator import Accumulator
from .checker import Checker, store_layout
from .soft_output import SoftOutput, input_layout, result_layout
from .sorter import Sorter


def receive_layout(design: Design) -> data.StructLayout:
    """A bit of the word that is coming in."""
    return data.StructLayout({
        "first": 1,
        "last": 1,
        "present": 1,  # low for padding
        "buffer": 1,  # alternates from word to word
        "position": range(design.span),
        "column": design.capacity.syndrome_bits,  # of H
        "llr": signed(design.config.widths.magnitude_bits + 1),
    })  # fmt: skip


def search_layout(design: Design) -> data.StructLayout:
    """A clock of the search, with a step for each checker."""
    return data.StructLayout({
        "first": 1,
        "layer": 1,
        "buffer": 1,  # as the word was received
        "prefixes": data.ArrayLayout(design.capacity.ranks, design.prefixes),
        "live": design.prefixes,  # low for a step past the code's budget
    })  # fmt: skip


def emit_layout(design: Design) -> data.StructLayout:
    """A bit whose result is wanted. `SoftOutput` says in which clock it reads each field."""
    return data.StructLayout({
        "load": 1,  # the list is complete
        "layer": 1,
        "column": design.capacity.syndrome_bits,
        "llr": input_layout(design),  # as `received` gave it
    })  # fmt: skip


class Lane(Coded):
    """Receives and sorts, searches, and emits. It has no state machine: the engine keeps time.

    The search may start `sort_latency` clocks after the last bit is received. `emit.load` comes
    `search_latency` clocks after the last prefix, and no later than the next word's first.
    """

    resets = False
    ECHO_CLOCKS = 1  # to split an LLR into sign and magnitude

    def __init__(self, design: Design) -> None:
        self.soft, self.checker = SoftOutput(design), Checker(design)
        self.accumulator = Accumulator(design)
        self.sort_latency = self.ECHO_CLOCKS + Sorter.latency
        self.search_latency = self.checker.latency + self.accumulator.latency - 1
        ports: Ports = {
            "receive": (In(receive_layout(design)), "a bit a clock, in any order"),
            "received": (Out(input_layout(design)), "its LLR, for the engine to keep until `emit`"),
            "search": (In(search_layout(design)), "the prefixes to try"),
            "emit": (In(emit_layout(design)), "a bit a clock, in any order"),
            "result": (Out(result_layout(design)), "of that bit, the soft output's latency later"),
        }
        if design.kind == "block":
            ports["confidence"] = (Out(self.soft.confidence.shape()), "in the decided codeword")
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        receive, search, emit = self.receive, self.search, self.emit
        sorter = self.add(m, "sorter", Sorter(self.design))
        accumulator = self.add(m, "accumulator", self.accumulator)
        soft = self.add(m, "soft_output", self.soft)

        store = Signal(store_layout(self.design), reset_less=True)
        magnitude = receive.llr[:-1] ^ receive.llr[-1].replicate(len(receive.llr) - 1)
        m.d.sync += [
            store.valid.eq(receive.present),
            store.buffer.eq(receive.buffer),
            store.position.eq(receive.position),
            store.bit.eq(Mux(receive.present, Cat(receive.column, magnitude), -1)),
        ]
        sign = reg(m, receive.llr[-1] & receive.present)
        m.d.comb += [
            sorter.first.eq(reg(m, receive.first, name="first")),
            sorter.last.eq(reg(m, receive.last, name="last")),
            sorter.sign.eq(sign),
            sorter.symbol.eq(store.bit),
            self.received.eq(Cat(store.bit.magnitude, sign)),
        ]

        for share in range(self.design.prefixes):
            checker = self.add(m, f"checker{share}", self.checker)
            m.d.comb += [
                checker.store.eq(store),
                checker.sorted.eq(sorter.o),
                checker.layer.eq(search.layer),
                checker.buffer.eq(search.buffer),
                checker.first.eq(search.first if share == 0 else 0),
                checker.prefix.eq(search.prefixes[share]),
                checker.live.eq(search.live[share]),
                accumulator.i[share].eq(checker.o),
            ]
        m.d.comb += [
            accumulator.sorted.eq(sorter.o),
            accumulator.layer.eq(search.layer),
            accumulator.first.eq(delay(m, search.first, self.checker.latency, "first")),
            soft.load.eq(emit.load),
            soft.columns.eq(Cat(rank.column for rank in sorter.o.ranks)),
            soft.missed.eq(accumulator.missed),
            soft.words.eq(accumulator.words),
            soft.layer.eq(emit.layer),
            soft.column.eq(emit.column),
            soft.llr.eq(emit.llr),
            self.result.eq(soft.o),
        ]
        if self.design.kind == "block":
            m.d.comb += self.confidence.eq(soft.confidence)
        return m

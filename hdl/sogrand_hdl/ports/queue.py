"""A queue lets a pipeline that cannot stop feed a stream that can."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports

DEPTH = 16  # which the smallest RAM of any FPGA has


class Queue(Block):
    """Holds values in order. Its writer must heed `room`, but may do so late."""

    latency = 1
    SLACK = DEPTH // 2 - 1  # the writes that may follow the last clock with `room`

    def __init__(self, width: int) -> None:
        ports: Ports = {
            "write": (In(1), "add `i`"),
            "i": (In(width), "with `write`"),
            "room": (Out(1), "it was under half full a clock ago"),
            "valid": (Out(1), "it is not empty"),
            "o": (Out(width), "the oldest value, while `valid`"),
            "read": (In(1), "drop that, if there is one"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.values = values = Memory(
            shape=len(self.i), depth=DEPTH, init=[], attrs={"ram_style": "distributed"}
        )
        write = values.write_port()
        read = values.read_port(domain="comb")
        head = Signal(range(DEPTH))
        tail = Signal(range(DEPTH))
        m.d.comb += [write.addr.eq(tail), write.data.eq(self.i), write.en.eq(self.write)]
        m.d.comb += [read.addr.eq(head), self.o.eq(read.data)]
        level = Signal(range(DEPTH))
        leaves = self.read & self.valid
        m.d.sync += self.room.eq(~level[-1])
        with m.If(self.write):
            m.d.sync += [tail.eq(tail + 1), self.valid.eq(1)]
        with m.If(leaves):
            m.d.sync += head.eq(head + 1)
        with m.If(self.write & ~leaves):
            m.d.sync += level.eq(level + 1)
        with m.If(leaves & ~self.write):
            m.d.sync += [level.eq(level - 1), self.valid.eq(level != 1)]
        return m

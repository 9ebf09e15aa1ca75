"""A skid buffer cuts every path between the two sides of a stream."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .block import Block, Ports
from .logic import reg


class SkidBuffer(Block):
    """Passes a beat a clock. A stall reaches its source a clock late, so it has room for two.

    Parameters:
        signature: the stream's
    """

    latency = 1

    def __init__(self, signature: stream.Signature) -> None:
        ports: Ports = {
            "i": (In(signature), "`ready` comes from a register"),
            "o": (Out(signature), "`valid` is high whenever a beat is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        skidded = Signal()
        skid = reg(m, i.payload, ~skidded)
        m.d.comb += i.ready.eq(~skidded)
        with m.If(~o.valid | o.ready):
            m.d.sync += [o.valid.eq(skidded | i.valid), skidded.eq(0)]
            m.d.sync += o.payload.eq(Mux(skidded, skid, i.payload))
        with m.Elif(i.valid):
            m.d.sync += skidded.eq(1)
        return m

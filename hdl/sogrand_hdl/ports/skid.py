"""A skid buffer cuts every path between the two sides of a stream."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import reg
from .axi import payload_of


class SkidBuffer(Block):
    """Passes a beat a clock. A stall reaches its source a clock late, so it has room for two."""

    latency = 1

    def __init__(self, stream: wiring.Signature) -> None:
        ports: Ports = {
            "i": (In(stream), "`tready` comes from a register"),
            "o": (Out(stream), "`tvalid` is high whenever a beat is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        given = payload_of(i)
        passed = payload_of(o)
        skidded = Signal()
        skid = reg(m, given, ~skidded)
        m.d.comb += i.tready.eq(~skidded)
        with m.If(~o.tvalid | o.tready):
            m.d.sync += [o.tvalid.eq(skidded | i.tvalid), skidded.eq(0)]
            m.d.sync += passed.eq(Mux(skidded, skid, given))
        with m.Elif(i.tvalid):
            m.d.sync += skidded.eq(1)
        return m

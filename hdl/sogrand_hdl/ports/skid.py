"""A skid buffer cuts every path between the two sides of a stream."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..logic import reg


class SkidBuffer(Block):
    """Passes a beat a clock. A stall reaches its source a clock late, so it has room for two."""

    latency = 1

    def __init__(self, stream: wiring.Signature) -> None:
        self.payload = [name for name in stream.members if name not in ("tvalid", "tready")]
        ports: Ports = {
            "i": (In(stream), "`tready` comes from a register"),
            "o": (Out(stream), "`tvalid` is high whenever a beat is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        given, passed = (Cat(getattr(end, name) for name in self.payload) for end in (i, o))
        skidded = Signal()
        skid = reg(m, given, ~skidded)
        m.d.comb += i.tready.eq(~skidded)
        with m.If(~o.tvalid | o.tready):
            m.d.sync += [o.tvalid.eq(skidded | i.tvalid), passed.eq(Mux(skidded, skid, given))]
            m.d.sync += skidded.eq(0)
        with m.Elif(i.tvalid):
            m.d.sync += skidded.eq(1)
        return m

"""These blocks let several engines take turns at one stream, a frame each."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Block, Ports
from ..logic import gate, or_of, wire
from .axi import forward, payload_of
from .skid import SkidBuffer


def _turn(m: Module, count: int, stream: Any) -> Value:
    """Returns a one-hot mask that moves on with each frame. Without TLAST, a frame is one beat."""
    turn = Signal(count, init=1)
    with m.If(stream.tvalid & stream.tready & getattr(stream, "tlast", Const(1))):
        m.d.sync += turn.eq(turn.rotate_left(1))
    return turn


class Dispatcher(Block):
    """Deals the frames of one stream out to several, in turn.

    Each has a buffer, so that it may lie far across the chip.
    """

    latency = SkidBuffer.latency

    def __init__(self, stream: wiring.Signature, count: int) -> None:
        self.stream = stream
        ports: Ports = {
            "i": (In(stream), "every frame"),
            "o": (Out(stream).array(count), "frame i goes to stream i mod their number"),
            "hold": (In(1), "start no new frame"),
            "busy": (Out(1), "a frame has begun, and not all of it has left"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        turn = _turn(m, len(self.o), i)
        begun = Signal()
        with m.If(i.tvalid & i.tready):
            m.d.sync += begun.eq(~getattr(i, "tlast", Const(1)))
        open_to = wire(m, Mux(begun | ~self.hold, turn, 0))
        model = SkidBuffer(self.stream)
        buffers = [self.add(m, f"buffer{number}", model) for number in range(len(self.o))]
        for buffer, chosen, out in zip(buffers, open_to, self.o, strict=True):
            m.d.comb += payload_of(buffer.i).eq(payload_of(i))
            m.d.comb += buffer.i.tvalid.eq(i.tvalid & chosen)
            connect(m, buffer.o, flipped(out))
        m.d.comb += i.tready.eq((open_to & Cat(buffer.i.tready for buffer in buffers)).any())
        m.d.comb += self.busy.eq(Cat(begun, *(out.tvalid for out in self.o)).any())
        return m


class Collector(Block):
    """Takes a frame from each of several streams in turn, and so restores their order.

    Each has a buffer, so that it may lie far across the chip.
    """

    latency = 2 * SkidBuffer.latency

    def __init__(self, stream: wiring.Signature, count: int) -> None:
        self.stream = stream
        ports: Ports = {
            "i": (In(stream).array(count), "frame i comes from stream i mod their number"),
            "o": (Out(stream), "every frame"),
            "busy": (Out(1), "a beat is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        model = SkidBuffer(self.stream)
        joined = self.add(m, "joined", model)
        turn = _turn(m, len(self.i), joined.i)
        waiting = []
        for number, (source, chosen) in enumerate(zip(self.i, turn, strict=True)):
            buffer = self.add(m, f"buffer{number}", model)
            forward(m, source, buffer.i)
            m.d.comb += buffer.o.tready.eq(joined.i.tready & chosen)
            waiting.append(buffer.o)
        valid = Cat(stream.tvalid for stream in waiting)
        chosen = or_of([gate(payload_of(x), own) for x, own in zip(waiting, turn, strict=True)])
        m.d.comb += [payload_of(joined.i).eq(chosen), joined.i.tvalid.eq((valid & turn).any())]
        connect(m, joined.o, flipped(self.o))
        m.d.comb += self.busy.eq(valid.any() | self.o.tvalid)
        return m

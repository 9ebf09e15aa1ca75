"""These blocks let several engines serve one stream in rotation, a frame each."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Block, Ports
from ..logic import gate, or_of, wire
from ..skid import SkidBuffer
from ..streams import at_frame_start, field_of, transfers


def _grant(m: Module, count: int, port: Any) -> Value:
    """Returns a one-hot mask that moves on with each frame. With no `last`, a frame is one beat."""
    grant = Signal(count, init=1)
    with m.If(transfers(port) & field_of(port, "last")):
        m.d.sync += grant.eq(grant.rotate_left(1))
    return grant


class Dispatcher(Block):
    """Deals the frames of one stream out to several, in rotation.

    Each has a buffer, so that it may lie far across the chip.

    Parameters:
        signature: the streams'
        count: the streams that go out
    """

    latency = SkidBuffer.latency

    def __init__(self, signature: stream.Signature, count: int) -> None:
        self.buffers = [SkidBuffer(signature) for _ in range(count)]
        ports: Ports = {
            "i": (In(signature), "every frame"),
            "o": (Out(signature).array(count), "frame i goes to stream i mod their number"),
            "hold": (In(1), "start no new frame"),
            "busy": (Out(1), "a frame has begun, and not all of it has left"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        grant = _grant(m, len(self.o), i)
        begun = ~at_frame_start(m, i)
        open_to = wire(m, Mux(begun | ~self.hold, grant, 0))
        for number, buffer in enumerate(self.buffers):
            m.submodules[f"buffer{number}"] = buffer
            m.d.comb += buffer.i.payload.eq(i.payload)
            m.d.comb += buffer.i.valid.eq(i.valid & open_to[number])
            connect(m, buffer.o, flipped(self.o[number]))
        m.d.comb += i.ready.eq((open_to & Cat(buffer.i.ready for buffer in self.buffers)).any())
        m.d.comb += self.busy.eq(Cat(begun, *(out.valid for out in self.o)).any())
        return m


class Collector(Block):
    """Takes a frame from each of several streams in rotation, and so restores their order.

    Each has a buffer, so that it may lie far across the chip.

    Parameters:
        signature: the streams'
        count: the streams that come in
    """

    latency = 2 * SkidBuffer.latency

    def __init__(self, signature: stream.Signature, count: int) -> None:
        self.buffers = [SkidBuffer(signature) for _ in range(count)]
        self.joined = SkidBuffer(signature)
        ports: Ports = {
            "i": (In(signature).array(count), "frame i comes from stream i mod their number"),
            "o": (Out(signature), "every frame"),
            "busy": (Out(1), "a beat is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.joined = joined = self.joined
        grant = _grant(m, len(self.i), joined.i)
        payloads = []
        for number, buffer in enumerate(self.buffers):
            m.submodules[f"buffer{number}"] = buffer
            connect(m, flipped(self.i[number]), buffer.i)
            m.d.comb += buffer.o.ready.eq(joined.i.ready & grant[number])
            payloads.append(gate(buffer.o.payload, grant[number]))
        valid = Cat(buffer.o.valid for buffer in self.buffers)
        m.d.comb += [joined.i.payload.eq(or_of(payloads)), joined.i.valid.eq((valid & grant).any())]
        connect(m, joined.o, flipped(self.o))
        m.d.comb += self.busy.eq(valid.any() | self.o.valid)
        return m

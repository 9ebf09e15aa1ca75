"""Inside the design, every stream is one of `amaranth.lib.stream`, whose payload is a record.

The fields have the names of AXI4-Stream's signals: `data`, `keep`, `last` and `user`.
"""

from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import stream

from .logic import record

# What a field is where the source has none, as in AXI4-Stream.
DEFAULTS = {"last": 1, "user": 0}


def stream_of(**fields: Any) -> stream.Signature:
    """Returns a stream as its source sees it."""
    return stream.Signature(record(**fields))


def values_stream(width: int, beat: int, **more: Any) -> stream.Signature:
    """Returns a stream of frames, with `beat` values of this width in each beat.

    `keep` has a bit for each value, and `user` is a flag for the whole frame.
    """
    return stream_of(data=width * beat, keep=beat, last=1, user=1, **more)


def fields_of(port: Any) -> list[str]:
    return list(port.payload.shape().members)


def field_of(port: Any, name: str) -> Value:
    return port.payload[name] if name in fields_of(port) else Const(DEFAULTS[name], 1)


def transfers(port: Any) -> Value:
    """Returns whether a beat passes in this clock."""
    return port.valid & port.ready


def forward(m: Module, source: Any, sink: Any, **instead: Value | int) -> None:
    """Joins two streams whose fields may differ. `instead` has values for some of the sink's."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    for name in fields_of(sink):
        value = instead[name] if name in instead else field_of(source, name)
        m.d.comb += sink.payload[name].eq(value)


def at_frame_start(m: Module, port: Any) -> Value:
    """Returns whether the stream's next beat is a frame's first."""
    first = Signal(init=1)
    with m.If(transfers(port)):
        m.d.sync += first.eq(field_of(port, "last"))
    return first

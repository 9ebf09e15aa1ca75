"""The transmitter is a top level: from payloads to the bits that a modulator sends."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.link.framing import Framing
from sogrand_model.types import Bits

from ..block import Block, Ports
from ..codes import choices
from ..encoders.packed import PackedEncoder
from ..engine.frames import known_mode
from ..logic import below, gate, or_of, record, reg, select, wire
from ..masks import in_rows
from ..ports.axi import as_stream, axi_stream, inner_stream
from ..ports.gearbox import Compactor
from ..skid import SkidBuffer
from ..streams import forward, stream_of, transfers, values_stream
from .scrambler import scrambling

USER = record(mode=3, ends_burst=1)  # with a payload's first byte
ORDERS = 4  # frames that may be inside at once


def _bytes(bits: Bits) -> list[Value]:
    return [Const(x, 8) for x in gf2.to_ints(in_rows(bits, len(bits), 8))]


class Transmitter(Block):
    """This is the SOGRAND transmitter. The manual's link guide describes its ports.

    It adds the CRC, encodes, scrambles, and sends the marker and the header before each frame.
    Model: `Framing.transmit`.

    Parameters:
        framing: the marker, the scrambler and the modes
    """

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        payloads = axi_stream(8, last=True, user=USER.size)
        ports: Ports = {
            "s_axis_info": (In(payloads), "TUSER, with the first byte: the mode; 8 ends a burst"),
            "m_axis_bits": (Out(axi_stream(8, last=True)), "bit 0 goes first; TLAST ends a burst"),
            "bad_payload": (Out(1), "for a clock: one had a wrong length, or no known mode"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        modes = self.framing.modes
        order = record(mode=range(len(modes)), ends_burst=1, is_unknown=1)
        m.submodules.orders = orders = SyncFIFO(width=order.size, depth=ORDERS)
        infos = []
        words = []
        for number, structure in enumerate(modes):
            m.submodules[f"encoder{number}"] = encoder = PackedEncoder(structure)
            infos.append(as_stream(m, encoder.s_axis_info, f"info{number}", axi_sends=False))
            words.append(as_stream(m, encoder.m_axis_code, f"word{number}", axi_sends=True))
        self._deal(m, infos, orders)
        self._frame(m, self._collect(m, words, order(orders.r_data), orders))
        return m

    def _deal(self, m: Module, infos: list[Any], orders: SyncFIFO) -> None:
        """Gives each payload to its mode's encoder, and notes their order."""
        given = inner_stream(m, self, "s_axis_info")
        m.submodules.input_buffer = buffer = SkidBuffer(stream_of(data=8, last=1, user=USER.size))
        forward(m, given, buffer.i)
        source = buffer.o
        user = USER(source.p.user)
        dealing = Signal()
        asked = known_mode(user.mode, len(infos))
        mode = reg(m, asked, ~dealing)
        m.d.comb += orders.w_en.eq(source.valid & ~dealing)
        m.d.comb += orders.w_data.eq(Cat(asked, user.ends_burst, ~below(user.mode, len(infos))))
        with m.If(orders.w_en & orders.w_rdy):
            m.d.sync += dealing.eq(1)
        with m.If(transfers(source) & source.p.last):
            m.d.sync += dealing.eq(0)
        for number, info in enumerate(infos):
            m.d.comb += [info.p.data.eq(source.p.data), info.p.last.eq(source.p.last)]
            m.d.comb += info.valid.eq(source.valid & dealing & (mode == number))
        m.d.comb += source.ready.eq(dealing & select([info.ready for info in infos], mode))

    def _collect(self, m: Module, words: list[Any], order: Any, orders: SyncFIFO) -> Any:
        """Returns one stream of all the encoders' frames, in order."""
        frames = stream_of(data=8, last=1, user=1, mode=order.mode.shape(), ends_burst=1)
        m.submodules.collected = buffer = SkidBuffer(frames)
        sink = buffer.i
        for number, word in enumerate(words):
            m.d.comb += word.ready.eq(sink.ready & orders.r_rdy & (order.mode == number))
        word = words[0].payload.shape()(select([x.payload.as_value() for x in words], order.mode))
        m.d.comb += [
            sink.valid.eq(orders.r_rdy & select([x.valid for x in words], order.mode)),
            sink.p.data.eq(word.data),
            sink.p.last.eq(word.last),
            sink.p.user.eq(word.user | word.last & order.is_unknown),
            sink.p.mode.eq(order.mode),
            sink.p.ends_burst.eq(order.ends_burst),
            orders.r_en.eq(transfers(sink) & word.last),
        ]
        return buffer.o

    def _frame(self, m: Module, source: Any) -> None:
        """Puts the preamble before each frame's scrambled bits, and closes up the holes."""
        framing = self.framing
        m.submodules.output_buffer = buffer = SkidBuffer(values_stream(1, 8))
        m.submodules.compactor = compactor = Compactor(1, 8)
        sink = buffer.i
        preambles = [_bytes(bits) for bits in framing.preambles]
        count = Signal(range(len(preambles[0])))
        in_frame = Signal()
        taken = wire(m, transfers(source))
        with m.If(transfers(sink) & ~in_frame):
            is_last = count == len(preambles[0]) - 1
            m.d.sync += [count.eq(Mux(is_last, 0, count + 1)), in_frame.eq(is_last)]
        with m.If(taken & source.p.last):
            m.d.sync += in_frame.eq(0)

        preamble = select([select(each, count) for each in preambles], source.p.mode)
        preamble_keep = select(_bytes(np.ones(framing.preambles.shape[1], np.uint8)), count)
        last_keeps = choices(2 ** ((len(mode.sent) - 1) % 8 + 1) - 1 for mode in framing.modes)
        frame_keep = Mux(source.p.last, select(last_keeps, source.p.mode), 0xFF)
        scrambled = source.p.data ^ scrambling(m, framing.scrambler, 8, taken, source.p.last)
        m.d.comb += [
            source.ready.eq(sink.ready & in_frame),
            sink.valid.eq(source.valid),
            sink.p.data.eq(Mux(in_frame, scrambled, preamble)),
            sink.p.keep.eq(Mux(in_frame, frame_keep, preamble_keep)),
            sink.p.last.eq(in_frame & source.p.last & source.p.ends_burst),
            sink.p.user.eq(0),
        ]
        forward(m, buffer.o, compactor.i)
        filled = compactor.o.p.data | self._filling(compactor.o.p.keep)
        forward(m, compactor.o, inner_stream(m, self, "m_axis_bits"), data=filled)
        m.d.sync += self.bad_payload.eq(taken & source.p.user)

    def _filling(self, keep: Value) -> Value:
        """Returns what fills the places of a byte that `keep` leaves empty."""
        filler = _bytes(self.framing.filler)[0]
        last_kept = keep & ~(keep >> 1)
        return or_of([gate(filler << i + 1, last_kept[i]) for i in range(7)])[:8]

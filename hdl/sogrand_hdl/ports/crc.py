"""These blocks add a message's CRC before the encoder, and check it after the decoder.

Model: `Structure.with_crc` and `Structure.passes_crc`.
"""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.crc import Algorithm
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model import gf2
from sogrand_model.crc import CRCS, Crc
from sogrand_model.structure import Structure

from ..block import Block, Ports
from ..codes import code_source
from ..design import Design
from ..logic import gate, reg, select, wire
from ..walk import marked
from .axi import axi_stream, forward
from .beats import in_rows
from .fields import STATUS, layout
from .gearbox import Compactor, beats_signature
from .skid import SkidBuffer
from .unloader import results_signature, status_signature


class CrcRegister(Block):
    """Takes several bits a clock into a CRC. The first of them, and of the CRC, is in bit 0."""

    def __init__(self, crc: Crc, width: int, zeros: int = 0) -> None:
        """Each message comes after so many `zeros`, which are not to count."""
        start = 2**crc.bits - 1
        for _ in range(zeros):
            start = crc.step_back(start)
        self.algorithm = Algorithm(
            crc_width=crc.bits,
            polynomial=crc.polynomial,
            initial_crc=start,
            reflect_input=True,
            reflect_output=True,
            xor_output=0,
        )
        ports: Ports = {
            "start": (In(1), "these bits are a message's first"),
            "valid": (In(1), "take `data`"),
            "data": (In(width), "the next bits"),
            "crc": (Out(crc.bits), "of the message so far, a clock later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        processor = self.algorithm(data_width=len(self.data)).create()
        processor._MustUse__silence = True  # its logic goes into this module, not one of its own
        m = processor.elaborate(platform)
        m.d.comb += [
            processor.start.eq(self.start & self.valid),
            processor.valid.eq(self.valid),
            processor.data.eq(self.data),
            self.crc.eq(processor.crc),
        ]
        return m


def _first_of_frame(m: Module, taken: Value, last: Value) -> Value:
    first = Signal(init=1)
    with m.If(taken):
        m.d.sync += first.eq(last)
    return first


class CrcAppender(Block):
    """Ends each payload with its CRC, which may begin inside a byte.

    It takes TLAST for the payload's end, so a frame of a wrong length stays as wrong.
    """

    def __init__(self, structure: Structure) -> None:
        self.crc = CRCS[structure.crc]
        self.last_bits = (structure.k - 1) % 8 + 1  # of the payload, in its last byte
        ports: Ports = {
            "i": (In(axi_stream(8, last=True)), "payloads"),
            "o": (Out(axi_stream(8, last=True)), "messages"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        buffer = self.add(m, "buffer", SkidBuffer(axi_stream(8, last=True)))
        connect(m, buffer.o, flipped(self.o))
        o = buffer.i
        appending = Signal()
        m.d.comb += i.tready.eq(o.tready & ~appending)
        taken = wire(m, i.tvalid & i.tready)
        first = _first_of_frame(m, taken, i.tlast)
        previous = reg(m, i.tdata, taken)

        # The register sees the bytes shifted, so that the payload ends where a byte does.
        split = self.last_bits
        register = self.add(m, "register", CrcRegister(self.crc, 8, zeros=8 - split))
        m.d.comb += [
            register.start.eq(first),
            register.valid.eq(taken),
            register.data.eq(Cat(gate(previous[split:], ~first)[: 8 - split], i.tdata[:split])),
        ]

        ending = Cat(previous[:split], register.crc, Const(0, 8 - split))
        ending_bytes = [ending.word_select(number, 8) for number in range(len(ending) // 8)]
        sent = Signal(range(len(ending_bytes)))
        m.d.comb += [
            o.tvalid.eq(appending | i.tvalid & ~i.tlast),
            o.tdata.eq(Mux(appending, select(ending_bytes, sent), i.tdata)),
            o.tlast.eq(sent == len(ending_bytes) - 1),
        ]
        with m.If(taken):
            m.d.sync += appending.eq(i.tlast)
        with m.If(appending & o.tready):
            m.d.sync += [appending.eq(~o.tlast), sent.eq(Mux(o.tlast, 0, sent + 1))]
        return m


class CrcChecker(Block):
    """Checks each frame's CRC as its results go by, and holds its status back for the verdict.

    With `info_only` it also takes the CRC out of the results. It adds no time to those.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.structure = design.config.structure
        self.width = 8 * design.result_bytes
        ports: Ports = {
            "i": (In(results_signature(design)), "from the unloader"),
            "o": (Out(beats_signature(self.width, design.beat)), "the same, or the payload alone"),
            "unchecked": (In(status_signature(design)), "a word for each frame"),
            "status": (Out(status_signature(design)), "the same, once its message has gone by"),
            "busy": (Out(1), "a status word is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        o = self.o
        beat = self.design.beat
        # The compactor stops for a clock after some frames, which this buffer hides.
        buffer = self.add(m, "buffer", SkidBuffer(beats_signature(1, beat)))
        tap = buffer.i
        m.d.comb += i.tready.eq(o.tready & tap.tready)
        taken = wire(m, i.tvalid & i.tready)

        # The beats that hold bits of the message, and their bits of the payload.
        message, payload = (self._in_beats(name) for name in ("info", "payload"))
        payload = payload[message.any(axis=1)]
        cut = int(np.flatnonzero(payload.any(axis=1))[-1])
        count = Signal(range(len(payload) + 1))
        past_cut = Signal()
        at_cut = wire(m, count == cut)
        with m.If(taken & i.message.any()):
            m.d.sync += [count.eq(count + 1), past_cut.eq(past_cut | at_cut)]
        with m.If(taken & i.tlast):
            m.d.sync += [count.eq(0), past_cut.eq(0)]
        ends_here = wire(m, i.info_only & at_cut)
        (last_keep,) = gf2.to_ints(payload[cut : cut + 1].astype(np.uint8))
        m.d.comb += [
            o.tvalid.eq(i.tvalid & tap.tready & ~(i.info_only & past_cut)),
            o.tdata.eq(i.tdata),
            o.tkeep.eq(Mux(ends_here, last_keep, i.tkeep)),
            o.tlast.eq(ends_here | i.tlast),
            o.tuser.eq(i.tuser),
            tap.tvalid.eq(i.tvalid & o.tready & i.message.any()),
            tap.tdata.eq(i.tdata[:: self.width]),
            tap.tkeep.eq(i.message),
            tap.tlast.eq(count == len(payload) - 1),
            tap.tuser.eq(0),
        ]
        size = code_source(self.design).granule("info")
        compactor = self.add(m, "compactor", Compactor(size, beat // size))
        forward(m, buffer.o, compactor.i, tkeep=buffer.o.tkeep[::size])
        self._judge(m, compactor.o)
        return m

    def _in_beats(self, mark: str) -> Any:
        flags = marked(self.structure, mark).ravel()
        return in_rows(flags, self.structure.code.n, self.design.beat)

    def _judge(self, m: Module, message: Any) -> None:
        """A right CRC leaves the register at zero, and zeros that fill the last beat keep it so."""
        register = self.add(m, "register", CrcRegister(CRCS[self.structure.crc], self.design.beat))
        summed = Signal()  # the register has a whole message in it
        judged = Signal()  # and `wrong` has its verdict
        m.d.comb += message.tready.eq(~(summed & judged))
        taken = wire(m, message.tvalid & message.tready)
        m.d.comb += [
            register.start.eq(_first_of_frame(m, taken, message.tlast)),
            register.valid.eq(taken),
            register.data.eq(message.tdata),
        ]
        wrong = reg(m, register.crc.any(), ~judged)
        with m.If(~judged):
            m.d.sync += [judged.eq(summed), summed.eq(0)]
        with m.If(taken & message.tlast):
            m.d.sync += summed.eq(1)

        # The unloader starts no frame until the last one's status has left it.
        waiting = self.add(m, "waiting", SkidBuffer(status_signature(self.design)))
        forward(m, self.unchecked, waiting.i)
        out = self.status
        m.d.comb += [
            out.tvalid.eq(waiting.o.tvalid & judged),
            waiting.o.tready.eq(out.tready & judged),
            out.corrected.eq(waiting.o.corrected),
            out.tdata.eq(waiting.o.tdata),
            self.busy.eq(waiting.o.tvalid),
        ]
        given = layout(STATUS)(waiting.o.tdata)
        word = layout(STATUS)(out.tdata)
        m.d.comb += word.ok.eq(given.ok & ~gate(wrong, judged))
        m.d.comb += word.bad_crc.eq(gate(wrong, judged) & ~given.bad_length)
        with m.If(out.tvalid & out.tready):
            m.d.sync += judged.eq(0)

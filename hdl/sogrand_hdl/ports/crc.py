"""These blocks add a message's CRC before the encoder, and check it after the decoder.

Model: `Structure.with_crc` and `Structure.passes_crc`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.crc import Algorithm, Processor
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model import gf2
from sogrand_model.crc import CRCS, Crc
from sogrand_model.structure import Structure
from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..codes import choices
from ..engine.geometry import Geometry
from ..engine.unloader import results_stream, status_stream
from ..fields import result_bytes
from ..logic import gate, reg, select, wire
from ..masks import granule, mask_in_beats
from ..skid import SkidBuffer
from ..streams import at_frame_start, forward, stream_of, transfers, values_stream
from .gearbox import Compactor
from .stage import Stage

BYTES = stream_of(data=8, last=1)


def crc_register(crc: Crc, width: int, zeros: int = 0) -> Processor:
    """Returns a register that takes so many bits a clock. The first, and the CRC's, is in bit 0.

    Each message comes after so many `zeros`, which are not to count.
    """
    start = 2**crc.bits - 1
    for _ in range(zeros):
        start = crc.step_back(start)
    algorithm = Algorithm(
        crc_width=crc.bits,
        polynomial=crc.polynomial,
        initial_crc=start,
        reflect_input=True,
        reflect_output=True,
        xor_output=0,
    )
    return algorithm(data_width=width).create()


class CrcAppender(Block):
    """Ends each payload with its CRC, which may begin inside a byte.

    It takes `last` for the payload's end, so a frame of a wrong length stays as wrong.

    Parameters:
        crc: the CRC
        payload_bits: the length of a payload
    """

    def __init__(self, crc: Crc, payload_bits: int) -> None:
        self.crc = crc
        self.last_bits = (payload_bits - 1) % 8 + 1  # of the payload, in its last byte
        ports: Ports = {
            "i": (In(BYTES), "payloads"),
            "o": (Out(BYTES), "messages"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        m.submodules.buffer = buffer = SkidBuffer(BYTES)
        connect(m, buffer.o, flipped(self.o))
        o = buffer.i
        appending = Signal()
        m.d.comb += i.ready.eq(o.ready & ~appending)
        taken = wire(m, transfers(i))
        first = at_frame_start(m, i)
        previous = reg(m, i.p.data, taken)

        # The register sees the bytes shifted, so that the payload ends where a byte does.
        split = self.last_bits
        m.submodules.register = register = crc_register(self.crc, 8, zeros=8 - split)
        m.d.comb += [
            register.start.eq(first & taken),
            register.valid.eq(taken),
            register.data.eq(Cat(gate(previous[split:], ~first)[: 8 - split], i.p.data[:split])),
        ]

        ending = Cat(previous[:split], register.crc, Const(0, 8 - split))
        ending_bytes = [ending.word_select(number, 8) for number in range(len(ending) // 8)]
        sent = Signal(range(len(ending_bytes)))
        m.d.comb += [
            o.valid.eq(appending | i.valid & ~i.p.last),
            o.p.data.eq(Mux(appending, select(ending_bytes, sent), i.p.data)),
            o.p.last.eq(sent == len(ending_bytes) - 1),
        ]
        with m.If(taken):
            m.d.sync += appending.eq(i.p.last)
        with m.If(appending & o.ready):
            m.d.sync += [appending.eq(~o.p.last), sent.eq(Mux(o.p.last, 0, sent + 1))]
        return m


class _Ends(NamedTuple):
    """These count among the beats that hold bits of a frame's message."""

    cut: int  # the last beat that has any of the payload
    last_keep: int  # its bits of the payload
    last_count: int  # the last beat

    @classmethod
    def of(cls, structure: Structure, beat: int) -> "_Ends":
        message, payload = (mask_in_beats(structure, name, beat) for name in ("info", "payload"))
        payload = payload[message.any(axis=1)]
        cut = int(np.flatnonzero(payload.any(axis=1))[-1])
        (last_keep,) = gf2.to_ints(payload[cut : cut + 1].astype(np.uint8))
        return cls(cut, last_keep, len(payload) - 1)


class CrcChecker(Stage):
    """Checks each frame's CRC as its results go by, and holds its status back until that is done.

    With `info_only` it also takes the CRC out of the results. It adds no time to those.

    Parameters:
        widths: for the size of a result
        geometry: the values in a beat, and the size of a frame
        modes: where each one's message is, and its CRC
    """

    def __init__(self, widths: Widths, geometry: Geometry, modes: Sequence[Structure]) -> None:
        self.modes = modes
        self.width = width = 8 * result_bytes(widths)
        self.beat = beat = geometry.beat
        self.status_signature = status_stream(geometry)
        ports: Ports = {
            "results_in": (In(results_stream(width, geometry, crc=True)), "from the unloader"),
            "results_out": (Out(values_stream(width, beat)), "the same, or the payload alone"),
            "status_in": (In(self.status_signature), "a word for each frame"),
            "status_out": (Out(self.status_signature), "the same, once its message has gone by"),
            "busy": (Out(1), "a status word is inside"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.results_in
        o = self.results_out
        beat = self.beat
        # The compactor stops for a clock after some frames, which this buffer hides.
        m.submodules.buffer = buffer = SkidBuffer(values_stream(1, beat))
        tap = buffer.i
        m.d.comb += i.ready.eq(o.ready & tap.ready)
        taken = wire(m, transfers(i))

        ends = [_Ends.of(mode, beat) for mode in self.modes]
        cut, last_keep, last_count = (select(x, i.p.mode) for x in zip(*ends, strict=True))
        count = Signal(range(max(end.last_count for end in ends) + 2))
        past_cut = Signal()
        at_cut = wire(m, count == cut)
        with m.If(taken & i.p.message.any()):
            m.d.sync += [count.eq(count + 1), past_cut.eq(past_cut | at_cut)]
        with m.If(taken & i.p.last):
            m.d.sync += [count.eq(0), past_cut.eq(0)]
        ends_here = wire(m, i.p.info_only & at_cut)
        m.d.comb += [
            o.valid.eq(i.valid & tap.ready & ~(i.p.info_only & past_cut)),
            o.p.data.eq(i.p.data),
            o.p.keep.eq(Mux(ends_here, last_keep, i.p.keep)),
            o.p.last.eq(ends_here | i.p.last),
            o.p.user.eq(i.p.user),
            tap.valid.eq(i.valid & o.ready & i.p.message.any()),
            tap.p.data.eq(i.p.data[:: self.width]),
            tap.p.keep.eq(i.p.message),
            tap.p.last.eq(count == last_count),
            tap.p.user.eq(0),
        ]
        size = min(granule(mode, ("info",), beat) for mode in self.modes)
        m.submodules.compactor = compactor = Compactor(size, beat // size)
        forward(m, buffer.o, compactor.i, keep=buffer.o.p.keep[::size])
        self._check_crc(m, compactor.o)
        return m

    def _check_crc(self, m: Module, message: Any) -> None:
        """A right CRC leaves the register at zero, and zeros that fill the last beat keep it so."""
        summed = Signal()  # the register has a whole message in it
        checked = Signal()  # and `wrong` says whether its CRC is
        m.d.comb += message.ready.eq(~(summed & checked))
        taken = wire(m, transfers(message))
        first = at_frame_start(m, message) & taken
        remainders = {0: Const(0)}  # by the CRC's length: whether it was left at other than zero
        for bits in sorted({mode.crc for mode in self.modes} - {0}):
            m.submodules[f"register{bits}"] = register = crc_register(CRCS[bits], self.beat)
            m.d.comb += [register.start.eq(first), register.valid.eq(taken)]
            m.d.comb += register.data.eq(message.p.data)
            remainders[bits] = reg(m, register.crc.any(), ~checked, "remainder")
        with m.If(~checked):
            m.d.sync += [checked.eq(summed), summed.eq(0)]
        with m.If(taken & message.p.last):
            m.d.sync += summed.eq(1)

        # The unloader starts no frame until the last one's status has left it.
        m.submodules.waiting = waiting = SkidBuffer(self.status_signature)
        connect(m, flipped(self.status_in), waiting.i)
        out = self.status_out
        m.d.comb += [
            out.valid.eq(waiting.o.valid & checked),
            waiting.o.ready.eq(out.ready & checked),
            out.payload.eq(waiting.o.payload),
            self.busy.eq(waiting.o.valid),
        ]
        given = waiting.o.p.data
        word = out.p.data
        lengths = choices(mode.crc for mode in self.modes)
        wrong = wire(m, select([remainders[bits] for bits in lengths], given.mode))
        m.d.comb += word.ok.eq(given.ok & ~gate(wrong, checked))
        m.d.comb += word.bad_crc.eq(gate(wrong, checked) & ~given.bad_length)
        with m.If(transfers(out)):
            m.d.sync += checked.eq(0)

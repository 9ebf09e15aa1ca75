"""The tester: payloads, the encoder, the channel, the decoder and counts, behind a serial port."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect

from sogrand.components import Decoder, Encoder

from .channel import Channel
from .design import MAGIC, Design, Read, Write
from .payloads import COUNTS, Sink, Source
from .serial_port import SerialPort


class Tester(wiring.Component):
    """This is all that is the same on every board."""

    def __init__(self, design: Design, clocks_a_bit: int) -> None:
        self.design = design
        self.number = design.number
        self.clocks_a_bit = clocks_a_bit
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "running": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.port = port = SerialPort(self.clocks_a_bit)
        m.d.comb += [port.rx.eq(self.rx), self.tx.eq(port.tx)]
        bus = port.bus
        stop = Signal(init=1)
        m.d.sync += stop.eq(bus.write & (bus.address == Write.STOP))
        m.domains.link = link = ClockDomain(local=True)  # the same clock, with a reset of its own
        m.d.comb += [link.clk.eq(ClockSignal()), link.rst.eq(stop)]
        with m.If(bus.write & (bus.address == Write.START)):
            m.d.sync += self.running.eq(1)
        with m.If(stop):
            m.d.sync += self.running.eq(0)

        encoder = Encoder(**self.design.options)
        decoder = Decoder(**self.design.options)
        source = Source(encoder.k, encoder.info.signature.flip())
        channel = Channel(encoder.code.signature, decoder.llrs.signature.flip())
        sink = Sink(decoder.k, decoder.results.signature, decoder.status.signature)
        parts = {"source": source, "encoder": encoder, "channel": channel, "decoder": decoder}
        for name, part in (parts | {"sink": sink}).items():
            m.submodules[name] = DomainRenamer("link")(part)
        connect(m, bus, source.bus, channel.bus, sink.bus)
        connect(m, source.o, encoder.info)
        connect(m, encoder.code, channel.i)
        connect(m, channel.o, decoder.llrs)
        connect(m, decoder.results, sink.results)
        connect(m, decoder.status, sink.status)
        m.d.comb += [part.run.eq(self.running) for part in (source, channel, sink)]
        m.d.comb += [decoder.control.valid.eq(1), decoder.control.payload.info_only.eq(1)]

        answers = {Read.MAGIC: MAGIC, Read.DESIGN: self.number}
        answers |= {name: getattr(sink, name.name.lower()) for name in COUNTS}
        m.d.sync += port.answer.eq(0)
        for address, value in answers.items():
            with m.If(bus.address == address):
                m.d.sync += port.answer.eq(value)
        return m

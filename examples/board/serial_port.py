"""The serial port: packets of 8N1 bytes, each of which reads or writes a register."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .design import BODY_BYTES, PACKET_BYTES, PACKET_CRC, SYNC

BUS = wiring.Signature({"write": Out(1), "address": Out(7), "word": Out(32)})


class SerialPort(wiring.Component):
    """Answers each sound request with its address, and with `answer`.

    It looks for a packet after every byte, so it recovers from noise without any timeout.
    """

    ANSWER_CLOCKS = 2  # from `bus.address` to `answer`

    def __init__(self, clocks_a_bit: int) -> None:
        self.clocks_a_bit = clocks_a_bit
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "bus": Out(BUS), "answer": In(32)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, received = self._receive(m)
        window = Signal(8 * PACKET_BYTES)
        with m.If(received):
            m.d.sync += window.eq(Cat(window[8:], byte))
        crc = _crc(m, "request", window[: 8 * BODY_BYTES])
        stage = Signal(4 + self.ANSWER_CLOCKS)  # the window, its CRC, the request, and so on
        sound = (window[:8] == SYNC) & (window[8 * BODY_BYTES :] == crc)
        m.d.sync += stage.eq(Cat(received, stage[0], stage[1] & sound, stage[2:]))

        address = Signal(8)
        m.d.sync += self.bus.write.eq(stage[2] & window[15])
        with m.If(stage[2]):
            m.d.sync += [Cat(address, self.bus.word).eq(window[8:]), window.eq(0)]
        m.d.comb += self.bus.address.eq(address)

        # The answer is a clock old, as its CRC is.
        body = Signal(8 * BODY_BYTES)
        checked = Signal.like(body)
        m.d.comb += body.eq(Cat(Const(SYNC, 8), address, self.answer))
        m.d.sync += checked.eq(body)
        ready = Signal()
        m.d.sync += ready.eq(stage[-1])
        self._send(m, Cat(checked, _crc(m, "reply", body)), ready)
        return m

    def _receive(self, m: Module) -> tuple[Value, Value]:
        """Return a byte, and the one clock in which it is new."""
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        clocks = Signal(range(self.clocks_a_bit))
        samples = Signal(range(11))  # that are yet to be taken: start, eight of data, and stop
        bits = Signal(9)
        received = Signal()
        m.d.sync += received.eq(0)
        with m.If(samples == 0):
            with m.If(~line):
                m.d.sync += [samples.eq(10), clocks.eq(self.clocks_a_bit // 2 - 1)]
        with m.Elif(clocks == 0):
            m.d.sync += [samples.eq(samples - 1), clocks.eq(self.clocks_a_bit - 1)]
            m.d.sync += [bits.eq(Cat(bits[1:], line)), received.eq((samples == 1) & line)]
        with m.Else():
            m.d.sync += clocks.eq(clocks - 1)
        return bits[:8], received

    def _send(self, m: Module, reply: Value, start: Value) -> None:
        framed = Cat(Cat(0, reply.word_select(i, 8), 1) for i in range(PACKET_BYTES))
        bits = Signal(len(framed), init=2 ** len(framed) - 1)
        clocks = Signal(range(self.clocks_a_bit))
        m.d.sync += [clocks.eq(clocks - 1), self.tx.eq(bits[0])]
        with m.If(clocks == 0):
            m.d.sync += [clocks.eq(self.clocks_a_bit - 1), bits.eq(Cat(bits[1:], 1))]
        with m.If(start):
            m.d.sync += [clocks.eq(self.clocks_a_bit - 1), bits.eq(framed)]


def _crc(m: Module, name: str, body: Value) -> Value:
    """Return its CRC, a clock later."""
    m.submodules[f"{name}_crc"] = processor = PACKET_CRC.create()
    m.d.comb += [processor.start.eq(1), processor.valid.eq(1), processor.data.eq(body)]
    return processor.crc

"""The AXI4-Lite port that every core's registers share, with their counters and interrupts."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from ..block import Block, Ports
from ..fields import WORD_BITS, Field, pack
from ..logic import below, gate, or_of, reg
from .axi import OKAY, SLVERR, axi_lite
from .register_map import Register

Bounds = dict[str, tuple[int, int]]  # by field: the values that a write may give it


class Word(NamedTuple):
    """A word is one address of this core, and what stands behind each of its fields."""

    register: Register
    offset: int
    values: dict[Field, Value]
    access: str  # r, w or rw
    writable: Value  # at this moment


def words_of(
    register: Register, each: Sequence[dict[str, Any]], access: str, writable: Value = None
) -> Iterator[Word]:
    """`each` has the fields of each of the register's words."""
    for i, values in enumerate(each):
        fields = {field: Value.cast(values[field.name]) for field in register.fields}
        always = Const(1) if writable is None else writable
        yield Word(register, register.offset + 4 * i, fields, access, always)


def counter(m: Module, name: str, amount: Value, clear: Value) -> Value:
    """Returns a counter that adds `amount` in each clock, and wraps."""
    step = Signal(len(amount), name=f"{name.lower()}_step")
    total = Signal(WORD_BITS, name=name.lower())
    m.d.sync += [step.eq(amount), total.eq(Mux(clear, 0, total + step))]
    return total


def interrupts(
    m: Module, events: Value, fields: Sequence[Field], irq: Value
) -> dict[str, dict[str, Value]]:
    """Returns the three registers. An event that comes as its bit is cleared stays pending."""
    enabled, pending, cleared = Signal(len(events)), Signal(len(events)), Signal(len(events))
    m.d.sync += [
        cleared.eq(0),
        pending.eq(pending & ~cleared | events),
        irq.eq((pending & enabled).any()),
    ]
    names = [field.name for field in fields]
    registers = {"IRQ_ENABLE": enabled, "IRQ_PENDING": pending, "IRQ_CLEAR": cleared}
    return {name: dict(zip(names, bits, strict=True)) for name, bits in registers.items()}


def _fits(data: Value, word: Word, bounds: Bounds) -> Value:
    """A bit outside every field would be lost, as from a number that is too large."""
    used = pack(word.register.fields, **{f.name: 2 ** len(x) - 1 for f, x in word.values.items()})
    fits = ~(data & ~used % 2**WORD_BITS).any()
    for field, target in word.values.items():
        if field.name in bounds:
            low, high = bounds[field.name]
            value = data[field.low :][: min(field.width, len(target))]
            fits &= ~below(value, low) & below(value, high + 1)
    return fits


class RegisterPort(Block):
    """This is a block that answers the register bus.

    Parameters:
        ports: its other ports
    """

    def __init__(self, ports: Ports) -> None:
        super().__init__({"bus": (In(axi_lite()), "the core's register port")} | ports)

    def answer(self, m: Module, words: list[Word], bounds: Bounds | None = None) -> None:
        self._read(m, [word for word in words if "r" in word.access])
        self._write(m, [word for word in words if "w" in word.access], bounds or {})

    def also_written(self, word: Word, words: list[Word], data: Value) -> list[Any]:
        """Returns what else a write of this word assigns."""
        return []

    def _read(self, m: Module, words: list[Word]) -> None:
        bus = self.bus
        answering = Signal()
        m.d.sync += bus.arready.eq(bus.arvalid & ~bus.arready & ~answering & ~bus.rvalid)
        m.d.sync += answering.eq(bus.arready)
        chosen = reg(m, Cat(bus.araddr[2:] == word.offset >> 2 for word in words))
        answers = []
        for word, hit in zip(words, chosen, strict=True):
            answer = Signal(WORD_BITS, name=word.register.name.lower() + "_word")
            m.d.comb += [
                answer[f.low : f.low + f.width].eq(value) for f, value in word.values.items()
            ]
            answers.append(gate(answer, hit))
        with m.If(answering):
            m.d.sync += bus.rdata.eq(or_of(answers))
            m.d.sync += [bus.rresp.eq(Mux(chosen.any(), OKAY, SLVERR)), bus.rvalid.eq(1)]
        with m.Elif(bus.rready):
            m.d.sync += bus.rvalid.eq(0)

    def _write(self, m: Module, words: list[Word], bounds: Bounds) -> None:
        bus = self.bus
        stage = Signal(3)  # test the data, choose the register, and write it
        free = ~bus.awready & ~stage.any() & ~bus.bvalid
        m.d.sync += [
            bus.awready.eq(bus.awvalid & bus.wvalid & free),
            stage.eq(Cat(bus.awready, stage)),
        ]
        m.d.comb += bus.wready.eq(bus.awready)
        address = reg(m, bus.awaddr[2:], bus.awready)
        data = reg(m, bus.wdata, bus.awready)
        whole = reg(m, bus.wstrb.all(), bus.awready)

        accepted = Signal(len(words))
        for word, accept in zip(words, accepted, strict=True):
            allowed = stage[1] & whole & (address == word.offset >> 2) & word.writable
            m.d.sync += accept.eq(allowed & reg(m, _fits(data, word, bounds), name="fits"))
            with m.If(accept):
                m.d.sync += [x.eq(data[f.low :][: f.width]) for f, x in word.values.items()]
                m.d.sync += self.also_written(word, words, data)
        with m.If(stage[2]):
            m.d.sync += [bus.bresp.eq(Mux(accepted.any(), OKAY, SLVERR)), bus.bvalid.eq(1)]
        with m.Elif(bus.bready):
            m.d.sync += bus.bvalid.eq(0)

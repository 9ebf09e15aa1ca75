"""The AXI4-Lite port is built from the register map."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.data import View
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..codes import Codes
from ..engine.geometry import Geometry
from ..engine.interfaces import ITERATION_BITS
from ..fields import STATUS, WORD_BITS, Field, layout, pack
from ..logic import below, gate, or_of, reg
from .axi import OKAY, SLVERR, axi_lite
from .register_map import (
    COUNTERS,
    IRQ_FIELDS,
    LAYERS,
    MAP_VERSION,
    REGISTERS,
    VERSION,
    Register,
    limits,
)


class Word(NamedTuple):
    """A word is one address of this core, and what stands behind each of its fields."""

    register: Register
    offset: int
    values: dict[Field, Value]
    access: str  # r, w or rw
    is_code: bool


def _code_words(register: Register, name: str, code: View) -> list[dict[str, Any]]:
    """Returns the fields of each word of one of a layer's registers."""
    if name == "H":
        return [{"value": column} for column in code.columns]
    if name == "INFO":
        return [{"value": code.info[i * WORD_BITS :][:WORD_BITS]} for i in range(register.words)]
    return [{field.name: code[field.name] for field in register.fields}]


def _zeroed_by(written: Word, words: list[Word]) -> list[Value]:
    """A new code starts with no second look, so a table that knows of none gives none."""
    layer, _, name = written.register.name.partition("_")
    looks = [word for word in words if name == "CODE" and word.register.name == f"{layer}_LOOK"]
    return [target for word in looks for target in word.values.values()]


def _fits(data: Value, word: Word, bounds: dict[str, tuple[int, int]]) -> Value:
    """A bit outside every field would be lost, as from a number that is too large."""
    used = pack(word.register.fields, **{f.name: 2 ** len(x) - 1 for f, x in word.values.items()})
    fits = ~(data & ~used % 2**WORD_BITS).any()
    for field, target in word.values.items():
        if field.name in bounds:
            low, high = bounds[field.name]
            value = data[field.low :][: min(field.width, len(target))]
            fits &= ~below(value, low) & below(value, high + 1)
    return fits


class Registers(Block):
    """Answers the register bus.

    An access that cannot be done whole gets SLVERR, and does nothing.

    Parameters:
        codes: what the code registers hold after a reset, and what they can be given
        geometry: the size of a frame, and whether it has half-iterations to count
        identity: the fields of the registers that never change
        iterations: `ITERATIONS`, after a reset
        keep_up: `KEEP_UP`, after a reset
    """

    def __init__(
        self,
        codes: Codes,
        geometry: Geometry,
        identity: dict[str, dict[str, int]],
        *,
        iterations: int,
        keep_up: bool,
    ) -> None:
        self.iterative = geometry.iterative
        self.identity = identity
        at_reset = codes.fields if codes.programmable else []
        ports: Ports = {
            "bus": (In(axi_lite()), "the core's register port"),
            "busy": (In(1), "a frame is somewhere in the core"),
            "sent": (In(1), "a status word leaves the core"),
            "status": (In(layout(STATUS)), "that word"),
            "corrections": (In(geometry.bit_count), "of its frame"),
            "irq": (Out(1), "an enabled interrupt is pending"),
            "hold": (Out(1), "the `HOLD` register"),
            "keep_up": (Out(1, init=keep_up), "the `KEEP_UP` register"),
            "iterations": (Out(ITERATION_BITS, init=iterations), "`ITERATIONS`"),
            "code_registers": (Out(codes.registers_layout, init=at_reset), "if programmable"),
        }
        super().__init__(ports)
        self.codes = codes.seen_through(self.code_registers)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        idle = reg(m, ~self.busy)
        clear = Signal()
        m.d.sync += clear.eq(0)
        version_asked = Signal()  # from a write of 0 to CLEAR, until the end of the next read
        with m.If(self.bus.rvalid & self.bus.rready):
            m.d.sync += version_asked.eq(0)
        state: dict[str, dict[str, Any]] = self.identity | {
            "VERSION": {"value": Mux(version_asked, MAP_VERSION, VERSION)},
            "HOLD": {"hold": self.hold},
            "KEEP_UP": {"keep_up": self.keep_up},
            "STATE": {"idle": idle},
            "ITERATIONS": {"iterations": self.iterations},
            "CLEAR": {"clear": clear},
        }
        state |= {name: {"value": counter} for name, counter in self._counters(m, clear).items()}
        state |= self._interrupts(m)
        words = list(self._words(state))
        self._read(m, [word for word in words if "r" in word.access])
        writable = [word for word in words if "w" in word.access]
        self._write(m, writable, self.hold & idle, version_asked)
        return m

    def _counters(self, m: Module, clear: Value) -> dict[str, Value]:
        status = self.status
        halves = status.half_iterations if self.iterative else ~status.bad_length
        counters = dict.fromkeys(COUNTERS, Const(0))
        amounts = {
            "FRAMES": 1,
            "FAILURES": ~status.ok,
            "BAD_LENGTHS": status.bad_length,
            "HALF_ITERATIONS": halves,
            "CUT_SHORT": status.cut_short,
            "CORRECTED": self.corrections,
        }
        if self.identity["SIZES"]["crc"]:
            amounts["BAD_CRCS"] = status.bad_crc
        for name, amount in amounts.items():
            step = Signal(len(Value.cast(amount)), name=f"{name.lower()}_step")
            counters[name] = Signal(WORD_BITS, name=name.lower())
            m.d.sync += step.eq(gate(amount, self.sent))
            m.d.sync += counters[name].eq(Mux(clear, 0, counters[name] + step))
        return counters

    def _interrupts(self, m: Module) -> dict[str, dict[str, Value]]:
        """An event that comes as its bit is cleared stays pending."""
        status = self.status
        events = gate(Cat(~status.ok & ~status.bad_length, status.bad_length), self.sent)
        enabled, pending, cleared = Signal(len(events)), Signal(len(events)), Signal(len(events))
        m.d.sync += [
            cleared.eq(0),
            pending.eq(pending & ~cleared | events),
            self.irq.eq((pending & enabled).any()),
        ]
        names = [field.name for field in IRQ_FIELDS]
        registers = {"IRQ_ENABLE": enabled, "IRQ_PENDING": pending, "IRQ_CLEAR": cleared}
        return {name: dict(zip(names, bits, strict=True)) for name, bits in registers.items()}

    def _words(self, state: dict[str, dict[str, Any]]) -> Iterator[Word]:
        count = len(self.codes.components)
        codes = {layer: self.codes[i] for i, layer in enumerate(LAYERS[:count])}
        for register in REGISTERS:
            layer, _, name = register.name.partition("_")
            is_code = register.name not in state
            if not is_code:
                each = [state[register.name]]
                allowed = "rw"
            elif layer in codes:
                each = _code_words(register, name, codes[layer])
                allowed = "rw" if self.codes.programmable else "r"
            else:  # a block's column code reads as zeros
                each = [{field.name: 0 for field in register.fields}] * register.words
                allowed = "r"
            wanted = "rw" if register.access == "code" else register.access
            access = "".join(letter for letter in wanted if letter in allowed)
            for i, values in enumerate(each):
                fields = {field: Value.cast(values[field.name]) for field in register.fields}
                yield Word(register, register.offset + 4 * i, fields, access, is_code)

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

    def _write(self, m: Module, words: list[Word], stopped: Value, version_asked: Signal) -> None:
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

        bounds = limits(self.codes)
        accepted = Signal(len(words))
        for word, accept in zip(words, accepted, strict=True):
            allowed = stage[1] & whole & (address == word.offset >> 2)
            allowed &= stopped if word.is_code else Const(1)
            m.d.sync += accept.eq(allowed & reg(m, _fits(data, word, bounds), name="fits"))
            with m.If(accept):
                m.d.sync += [x.eq(data[f.low :][: f.width]) for f, x in word.values.items()]
                m.d.sync += [target.eq(0) for target in _zeroed_by(word, words)]
                if word.register.name == "CLEAR":
                    m.d.sync += version_asked.eq(~data[0])
        with m.If(stage[2]):
            m.d.sync += [bus.bresp.eq(Mux(accepted.any(), OKAY, SLVERR)), bus.bvalid.eq(1)]
        with m.Elif(bus.bready):
            m.d.sync += bus.bvalid.eq(0)

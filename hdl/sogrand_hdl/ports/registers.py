"""The AXI4-Lite port is built from the register map."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.data import View
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Codes
from ..engine.geometry import Geometry
from ..engine.interfaces import ITERATION_BITS
from ..fields import STATUS, WORD_BITS, layout
from ..logic import gate, reg
from .register_map import (
    COUNTERS,
    IRQ_FIELDS,
    LAYERS,
    MAP_VERSION,
    OPTIONAL,
    REGISTERS,
    VERSION,
    Register,
    limits,
)
from .register_port import RegisterPort, Word, counter, interrupts, words_of


def _code_words(register: Register, name: str, code: View) -> list[dict[str, Any]]:
    """Returns the fields of each word of one of a layer's registers."""
    if name == "H":
        return [{"value": column} for column in code.columns]
    if name == "INFO":
        return [{"value": code.info[i * WORD_BITS :][:WORD_BITS]} for i in range(register.words)]
    length = {"n": code.n[:8], "n_high": code.n[8:]}
    return [{f.name: length[f.name] if f.name in length else code[f.name] for f in register.fields}]


def _zeroed_by(written: Word, words: list[Word]) -> list[Value]:
    layer, _, name = written.register.name.partition("_")
    zeroed = [f"{layer}_{other}" for other in OPTIONAL if name == "CODE"]
    return [x for word in words if word.register.name in zeroed for x in word.values.values()]


class Registers(RegisterPort):
    """Answers the register bus.

    An access that cannot be done whole gets SLVERR, and does nothing.

    Parameters:
        codes: what the code registers hold after a reset, and what they can be given
        geometry: the size of a frame, and whether it has half-iterations to count
        identity: the fields of the registers that never change
        iterations: `ITERATIONS`, after a reset
        keep_up: `KEEP_UP`, after a reset
        more: the ports that a subclass adds
    """

    def __init__(
        self,
        codes: Codes,
        geometry: Geometry,
        identity: dict[str, dict[str, int]],
        *,
        iterations: int,
        keep_up: bool,
        more: Ports | None = None,
    ) -> None:
        self.iterative = geometry.iterative
        self.identity = identity
        at_reset = codes.fields if codes.programmable else []
        ports: Ports = {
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
        super().__init__(ports | (more or {}))
        self.codes = codes.seen_through(self.code_registers)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        idle = reg(m, ~self.busy)
        clear = Signal()
        m.d.sync += clear.eq(0)
        self.version_asked = version_asked = (
            Signal()
        )  # from a write of 0 to CLEAR, until the end of the next read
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
        state |= {name: {"value": count} for name, count in self._counters(m, clear).items()}
        status = self.status
        events = gate(Cat(~status.ok & ~status.bad_length, status.bad_length), self.sent)
        state |= interrupts(m, events, IRQ_FIELDS, self.irq)
        words = [*self._words(state, self.hold & idle), *self._more_words(m, clear)]
        self.answer(m, words, limits(self.codes))
        return m

    def _more_words(self, m: Module, clear: Value) -> Iterator[Word]:
        """Yields those that a subclass adds."""
        return iter(())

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
            counters[name] = counter(m, name, gate(amount, self.sent), clear)
        return counters

    def _words(self, state: dict[str, dict[str, Any]], stopped: Value) -> Iterator[Word]:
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
            yield from words_of(register, each, access, stopped if is_code else None)

    def also_written(self, word: Word, words: list[Word], data: Value) -> list[Any]:
        if word.register.name == "CLEAR":
            return [self.version_asked.eq(~data[0])]
        return [target.eq(0) for target in _zeroed_by(word, words)]

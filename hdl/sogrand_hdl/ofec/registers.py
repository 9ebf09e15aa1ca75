"""The oFEC core's registers. The RTL, the C header and the manual all come from this map."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..fields import Field, layout
from ..logic import gate, reg
from ..ports.register_map import BY_NAME as SHARED
from ..ports.register_map import FORMAT_FIELDS, Register, whole_word
from ..ports.register_port import RegisterPort, counter, interrupts, words_of
from .design import OfecDesign
from .unloader import STATUS

MAGIC = 0x4F464543  # "OFEC"
VERSION = 1
BUILD_FIELDS = (
    Field("lanes", 0, 8, "Bits that a stage decodes in a clock"),
    Field("beat", 8, 8, "LLRs in a beat"),
    Field("soft_stages", 16, 8, "Soft sweeps"),
    Field("hard_stages", 24, 8, "Hard sweeps"),
)
CODE_FIELDS = (Field("n", 0, 16, "The component's length"), Field("k", 16, 16, "Its dimension"))
IRQ_FIELDS = (
    Field("failure", 0, 1, "A frame had a word that is no codeword"),
    Field("bad_length", 1, 1, "A stream ended inside a frame"),
)
REGISTERS = (
    Register("ID", 0x00, "r", whole_word(f'0x{MAGIC:08X}, "OFEC"')),
    Register("VERSION", 0x04, "r", whole_word(f"{VERSION}")),
    Register("BUILD", 0x08, "r", BUILD_FIELDS),
    Register("FORMAT", 0x0C, "r", (FORMAT_FIELDS[0], FORMAT_FIELDS[2])),
    SHARED["HOLD"],
    SHARED["STATE"],
    Register("WHOLE", 0x18, "rw", (Field("whole", 0, 1, "Give whole frames, and not messages"),)),
    Register("CLEAR", 0x1C, "w", (Field("clear", 0, 1, "Write 1 to zero the counters"),)),
    SHARED["FRAMES"],
    Register("FAILED_WORDS", 0x24, "r", whole_word("`failed_words`, summed over those frames")),
    Register("BAD_LENGTHS", 0x28, "r", whole_word("Streams that ended inside a frame")),
    Register("CORRECTED", 0x3C, "r", whole_word("`corrected`, summed over the frames")),
    Register("CODE", 0x40, "r", CODE_FIELDS),
    SHARED["IRQ_ENABLE"]._replace(since=1),
    Register("IRQ_PENDING", 0x84, "r", IRQ_FIELDS),
    SHARED["IRQ_CLEAR"]._replace(since=1),
)
BY_NAME = {register.name: register for register in REGISTERS}


def identity(design: OfecDesign) -> dict[str, dict[str, int]]:
    """Returns the fields of the registers that never change."""
    config = design.config
    code = config.structure.code
    stages = {"soft_stages": config.iterations, "hard_stages": config.hard_iterations}
    return {
        "ID": {"value": MAGIC},
        "VERSION": {"value": VERSION},
        "BUILD": {"lanes": design.lanes, "beat": design.beat} | stages,
        "FORMAT": {
            "llr_bits": config.widths.llr_bits,
            "fraction_bits": config.widths.fraction_bits,
        },
        "CODE": {"n": code.n, "k": code.k},
    }


class OfecRegisters(RegisterPort):
    """Answers the register bus.

    An access that cannot be done whole gets SLVERR, and does nothing.

    Parameters:
        identity: the fields of the registers that never change
    """

    module = "registers"

    def __init__(self, identity: dict[str, dict[str, int]]) -> None:
        self.identity = identity
        ports: Ports = {
            "busy": (In(1), "any part of a stream is in the core"),
            "sent": (In(1), "a status word leaves the core"),
            "status": (In(layout(STATUS)), "that word"),
            "bad_length": (In(1), "a stream has ended inside a frame"),
            "irq": (Out(1), "an enabled interrupt is pending"),
            "hold": (Out(1), "the `HOLD` register"),
            "whole": (Out(1), "the `WHOLE` register"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clear = Signal()
        m.d.sync += clear.eq(0)
        state: dict[str, dict[str, Any]] = self.identity | {
            "HOLD": {"hold": self.hold},
            "STATE": {"idle": reg(m, ~self.busy)},
            "WHOLE": {"whole": self.whole},
            "CLEAR": {"clear": clear},
        }
        amounts = {
            "FRAMES": self.sent,
            "FAILED_WORDS": gate(self.status.failed_words, self.sent),
            "BAD_LENGTHS": self.bad_length,
            "CORRECTED": gate(self.status.corrected, self.sent),
        }
        state |= {name: {"value": counter(m, name, x, clear)} for name, x in amounts.items()}
        events = Cat(self.sent & self.status.failed_words.any(), self.bad_length)
        state |= interrupts(m, events, IRQ_FIELDS, self.irq)
        self.answer(m, [word for x in REGISTERS for word in words_of(x, [state[x.name]], x.access)])
        return m

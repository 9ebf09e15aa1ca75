"""What the receiver tells its host: in each frame's status, and in its own registers."""

from collections.abc import Iterator

from amaranth import Module, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..design import Design
from ..fields import Field, layout
from ..ports.register_map import Register, identity, whole_word
from ..ports.register_port import Word, counter, words_of
from ..ports.registers import Registers

MARKER_FIELDS = (
    Field("level", 0, 13, "The sum of the magnitudes of the marker's samples"),
    Field(
        "phase",
        16,
        3,
        "What was undone: 4 swaps I and Q; then 1 negates I, and 2 negates Q",
    ),
    Field("locked", 20, 1, "The marker was where it was due"),
)
LINK = (
    *MARKER_FIELDS,
    Field("followed", 21, 1, "So was the next one"),
    Field("disturbed", 22, 1, "The next one slipped or turned. Without a CRC, `ok` is then low"),
)
RESULTS_FIELDS = (
    Field("soft", 16, 1, "As in a control word; 0 after a reset"),
    Field("info_only", 17, 1, "As in a control word; 1 after a reset"),
)
REGISTERS = (
    Register("MARKER", 0xB0, "r", MARKER_FIELDS, since=2),
    Register("FRAMES_LOST", 0xB4, "r", whole_word("Frames that were `disturbed`"), since=2),
    Register("LOCKS_LOST", 0xB8, "r", whole_word("Markers that were missed in lock"), since=2),
    Register("RESULTS", 0xBC, "rw", RESULTS_FIELDS, since=2),
)


def receiver_identity(design: Design) -> dict[str, dict[str, int]]:
    fields = identity(design)
    return fields | {"FEATURES": fields["FEATURES"] | {"receiver": 1}}


class ReceiverRegisters(Registers):
    """Answers the register bus, with the core's registers and the receiver's.

    Parameters:
        design: the core
    """

    module = "registers"

    def __init__(self, design: Design) -> None:
        more: Ports = {
            "marker": (In(layout(MARKER_FIELDS)), "the last that began a frame, and lock as it is"),
            "frame_lost": (In(1), "a frame was disturbed"),
            "lock_lost": (In(1), "a marker was missed in lock"),
            "soft": (Out(1), "of `RESULTS`"),
            "info_only": (Out(1, init=1), "of `RESULTS`"),
        }
        super().__init__(
            design.codes,
            design.geometry,
            receiver_identity(design),
            iterations=design.config.iterations,
            keep_up=design.keep_up,
            more=more,
        )

    def _more_words(self, m: Module, clear: Value) -> Iterator[Word]:
        state = {
            "MARKER": {field.name: self.marker[field.name] for field in MARKER_FIELDS},
            "FRAMES_LOST": {"value": counter(m, "FRAMES_LOST", self.frame_lost, clear)},
            "LOCKS_LOST": {"value": counter(m, "LOCKS_LOST", self.lock_lost, clear)},
            "RESULTS": {"soft": self.soft, "info_only": self.info_only},
        }
        for register in REGISTERS:
            yield from words_of(register, [state[register.name]], register.access)

"""One core: its arithmetic, its sizes, and the dimensions that follow."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

from amaranth import Cat, Const, Value

from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.shape import Shape
from sogrand_model.structure import Structure

from .capacity import Capacity
from .hardware import Hardware
from .port_widths import usual_beat
from .sizes import Sizes, engine_area, sizes_of, span_of

MAX_PROGRAMMABLE_LENGTH = 64


@dataclass(frozen=True)
class Design:
    """A design is one core. A programmable one holds the codes of `config` after reset."""

    config: FixedConfig
    capacity: Capacity
    lanes: int
    team: int
    beat: int
    prefixes: int
    slots: int
    engines: int
    programmable: bool
    packed: bool
    name: str
    keep_up: bool

    @classmethod
    def of(cls, config: FixedConfig, hardware: Hardware | None = None) -> "Design":
        hardware = hardware or Hardware()
        held = config
        _check_crc(config.structure, hardware)
        capacity = Capacity.covering([Capacity.of(part) for part in config.components])
        if hardware.programmable:
            held = _held_after_reset(config, hardware.programmable)
            codes = held.structure.codes
            if hardware.dense:
                _check_dense([*codes, *config.structure.codes])
            every_code = Capacity.up_to(
                max(x.n for x in codes), max(x.r for x in codes), bool(hardware.dense)
            )
            capacity = Capacity.covering([capacity, every_code, *map(Capacity.of, held.components)])
        beat = usual_beat(config, capacity if hardware.programmable else None, hardware)
        return cls(
            held,
            capacity,
            *sizes_of(held, capacity, hardware, beat),
            bool(hardware.programmable),
            bool(hardware.packed),
            hardware.name,
            bool(hardware.keep_up),
        )

    @property
    def identity(self) -> str:
        """Equal for designs that are the same hardware, whatever their codes are called."""
        sizes = {field.name: getattr(self, field.name) for field in fields(self)}
        return repr(sizes | {"config": (self.config.structure.identity, self.config.settings)})

    @property
    def kind(self) -> str:
        return self.config.structure.kind

    @property
    def looks(self) -> bool:
        """Whether the core can give a frame a second look."""
        wanted = self.programmable or self.config.second_look.first > 0
        return wanted and self.config.structure.iterative

    @property
    def spare_slots(self) -> int:
        """To keep up, a frame is ended once those after it leave no more slots than this."""
        return 2 if self.slots >= 8 else 1

    @property
    def teams(self) -> int:
        """The words that are decoded side by side."""
        return self.lanes // self.team

    @property
    def team_bits(self) -> int:
        return self.team.bit_length() - 1

    @property
    def word_bits(self) -> int:
        return self.teams.bit_length() - 1

    @property
    def tile_bits(self) -> int:
        """A *tile* is a square of team × team bits. The lanes cover 2^this of them in a clock."""
        return self.word_bits - self.team_bits

    def team_of(self, lane: int) -> int:
        """A lane's number has three fields: its place in its team, its tile, and the team's."""
        return lane % self.teams // self.team * self.team + lane // self.teams

    def lanes_of(self, team: int) -> list[int]:
        return [lane for lane in range(self.lanes) if self.team_of(lane) == team]

    def word(self, lane: int, group: Value) -> Value:
        """Return the number in its layer of the word that a lane works on."""
        return Cat(Const(self.team_of(lane), self.word_bits), group)

    def position(self, lane: int, t: Value) -> Value:
        """Return where in its word a lane is, at a tick."""
        return t.shift_left(self.team_bits) ^ lane % self.teams

    @property
    def frames_held(self) -> int:
        return self.engines * self.slots

    @property
    def piece(self) -> int:
        """The values that the memory takes in a clock: a beat, or as much of one as it can."""
        return min(self.beat, self.lanes)

    @property
    def piece_bits(self) -> int:
        return self.piece.bit_length() - 1

    @property
    def pieces(self) -> int:
        return self.beat // self.piece

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the largest frame."""
        most = [self.capacity.n] * 2 if self.programmable else self.config.structure.shape
        return (1 if self.kind == "block" else most[0]), most[-1]

    @property
    def groups(self) -> int:
        """The most turns that the teams take to cover a layer's words."""
        return 1 if self.kind == "block" else math.ceil(self.capacity.n / self.teams)

    @property
    def span(self) -> int:
        """The clocks that a team takes to receive a word, or to emit one."""
        return span_of(self.capacity.n, self.lanes, self.team)

    @property
    def positions(self) -> int:
        """The length of a word with its padding."""
        return self.span * self.team

    @property
    def buffers(self) -> int:
        """The jobs that can lie between a team's input and its output."""
        return 4 if self.team == 1 else 8

    @property
    def search_clocks(self) -> int:
        return math.ceil(self.capacity.steps / self.prefixes)

    @property
    def overlapped(self) -> bool:
        """Whether a half-iteration can begin while the last is still being emitted."""
        return self.kind == "product" and self.groups == 1 and not self.programmable

    def estimate(self) -> dict[str, int]:
        """ECP5 LUT4 and block RAMs, to within a third or so, without any synthesis."""
        sizes = Sizes(*(getattr(self, name) for name in Sizes._fields))
        each = engine_area(self.config, self.capacity, sizes)
        return {name: self.engines * used for name, used in each.items()}

    @property
    def llr_bytes(self) -> int:
        """What an LLR takes up in the input stream."""
        return 1 if self.config.widths.llr_bits <= 8 else 2

    @property
    def result_bytes(self) -> int:
        """What a decided bit and its APP LLR take up in the output stream."""
        return 1 if self.config.widths.app_bits < 8 else 2


def _check_crc(structure: Structure, hardware: Hardware) -> None:
    if not structure.crc:
        return
    option = f"--crc {structure.crc}"
    if not hardware.packed:
        raise SograndError(f"{option} works on packed streams of payloads: add --packed")
    if hardware.programmable:
        raise SograndError(
            f"{option} needs a message of one length, which a programmable core has not: leave it "
            "out of the core, and check it in the host"
        )
    if not structure.in_order:
        raise SograndError(
            f"{option} needs the message to stand in the frame in its order, which this G or "
            "--info-positions does not give"
        )


def _check_dense(codes: list[Code]) -> None:
    for code in codes:
        if not Shape.of(code).dense:
            raise SograndError(
                "--dense takes parity codes, and even codes with 2^(n - k) <= 4n such as extended "
                f"Hamming codes, but {code.name} is neither"
            )


def _held_after_reset(config: FixedConfig, largest: Code | bool) -> FixedConfig:
    """Return what a programmable core decodes until it is told otherwise."""
    if config.structure.kind == "gldpc":
        raise SograndError("a programmable core decodes product codes or blocks, not gldpc")
    if any(part.search.flips == 2 for part in config.components):
        raise SograndError("a programmable core takes one last flip, not 2: leave out --flips")
    codes = [largest] if isinstance(largest, Code) else config.structure.codes
    if (n := max(code.n for code in codes)) > MAX_PROGRAMMABLE_LENGTH:
        raise SograndError(
            f"a programmable core takes codes up to n = {MAX_PROGRAMMABLE_LENGTH}, not {n}"
        )
    if not isinstance(largest, Code):
        return replace(config, structure=config.structure.whole)
    for code in config.structure.codes:
        if code.n > largest.n or code.r > largest.r:
            raise SograndError(
                f"{code.name} has n = {code.n} and n - k = {code.r}, but a core programmable up "
                f"to {largest.name} takes no more than {largest.n} and {largest.r}"
            )
    return config.for_another(Structure(largest, config.structure.kind), flips=1)

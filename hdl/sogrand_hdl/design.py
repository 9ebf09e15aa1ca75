"""A design is one core: its arithmetic, its sizes, and the parameters that its blocks take."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.shape import Shape
from sogrand_model.structure import Structure

from .capacity import Capacity
from .codes import BuiltInCodes, Codes, LoadedCodes
from .engine.engine import datapath_of
from .engine.frames import FixedFrame, FrameFormat, LoadedFrame
from .engine.geometry import Geometry, geometry_kind
from .engine.timing import Timing
from .fields import llr_bytes, result_bytes
from .hardware import Hardware
from .port_widths import usual_beat
from .sizes import Sizes, engine_area, sizes_of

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
    modes: tuple[FixedConfig, ...]  # that a control word chooses from; the first is `config`

    @classmethod
    def of(cls, config: FixedConfig, hardware: Hardware | None = None) -> "Design":
        hardware = hardware or Hardware()
        if config.structure.endless:
            raise SograndError(
                f"this core decodes frames that stand alone, not {config.structure.name}"
            )
        modes = _modes_of(config, hardware)
        for mode in modes:
            _check_crc(mode.structure, hardware)
        if config.structure.kind == "gldpc" and any(part.settled for part in config.components):
            raise SograndError("a gldpc core decodes every word: leave out --settled")
        capacity = Capacity.covering([Capacity.of(x) for mode in modes for x in mode.components])
        if hardware.programmable:
            held = _held_after_reset(config, hardware.programmable)
            codes = held.structure.codes
            if hardware.dense:
                _check_dense([*codes, *config.structure.codes])
            every_code = Capacity.up_to(
                max(x.n for x in codes), max(x.r for x in codes), bool(hardware.dense)
            )
            capacity = Capacity.covering([capacity, every_code, *map(Capacity.of, held.components)])
        largest = max(modes, key=lambda mode: max(mode.structure.shape))
        beat = usual_beat(largest, capacity if hardware.programmable else None, hardware)
        modes = (held,) if hardware.programmable else modes
        return cls(
            modes[0],
            capacity,
            *sizes_of(modes, capacity, hardware, beat),
            bool(hardware.programmable),
            bool(hardware.packed),
            hardware.name,
            bool(hardware.keep_up),
            modes,
        )

    @property
    def identity(self) -> str:
        """Equal for designs that are the same hardware, whatever their codes are called."""
        sizes = {field.name: getattr(self, field.name) for field in fields(self)}
        modes = [(mode.structure.identity, mode.settings) for mode in self.modes]
        return repr(sizes | {"config": None, "modes": modes})

    @property
    def kind(self) -> str:
        return self.config.structure.kind

    @property
    def frames_held(self) -> int:
        return self.engines * self.slots

    @cached_property
    def codes(self) -> Codes:
        parts = tuple(part for mode in self.modes for part in mode.components)
        looks = tuple(mode.second_look for mode in self.modes for _ in mode.components)
        wanted = self.programmable or any(look.first for look in looks)
        looks = looks if wanted and self.config.structure.iterative else ()
        kind = LoadedCodes if self.programmable else BuiltInCodes
        return kind(parts, self.config.widths, self.capacity, looks)

    @cached_property
    def geometry(self) -> Geometry:
        structure = self.config.structure
        sides = zip(*(mode.structure.shape for mode in self.modes), strict=True)
        largest = [self.capacity.n] * 2 if self.programmable else list(map(max, sides))
        shape = (largest[0] if structure.iterative else 1, largest[-1])
        n, skips = self.capacity.n, self.codes.skips
        kind = geometry_kind(self.kind, self.lanes, self.team, n, skips)
        return kind(self.lanes, self.team, n, shape, self.beat, self.slots, skips, len(self.modes))

    @cached_property
    def frame(self) -> FrameFormat:
        return (LoadedFrame if self.programmable else FixedFrame)(
            tuple(mode.structure for mode in self.modes)
        )

    @cached_property
    def timing(self) -> Timing:
        """Of each engine."""
        return Timing(datapath_of(self.codes, self.geometry, self.frame, self.prefixes))

    def estimate(self) -> dict[str, int]:
        """ECP5 LUT4, flip-flops and block RAMs, to within a third or so, without any synthesis."""
        sizes = Sizes(*(getattr(self, name) for name in Sizes._fields))
        each = engine_area(self.modes, self.capacity, sizes)
        return {name: self.engines * used for name, used in each.items()}

    @property
    def llr_bytes(self) -> int:
        return llr_bytes(self.config.widths)

    @property
    def result_bytes(self) -> int:
        return result_bytes(self.config.widths)


def _modes_of(config: FixedConfig, hardware: Hardware) -> tuple[FixedConfig, ...]:
    """`config` is that of any one mode."""
    framing = hardware.framing
    if not framing or not (framing.marker or framing.has_modes):
        return (config,)
    if hardware.programmable:
        raise SograndError(
            f"--{'modes' if framing.has_modes else 'marker'} needs the codes to be built in: "
            "leave out --programmable"
        )
    if not framing.has_modes:
        return (config,)
    settings = replace(config.given, **vars(config.widths))
    return tuple(FixedConfig.of(mode, settings) for mode in framing.modes)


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

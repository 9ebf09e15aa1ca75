"""The size of the hardware: what a user may choose, and the dimensions that follow."""

import math
import re
from dataclasses import dataclass, fields, replace
from functools import cached_property

from sogrand_model.code import Code
from sogrand_model.config import MAX_HARDWARE_RANKS, Component, FixedConfig
from sogrand_model.defaults import Shape
from sogrand_model.errors import SograndError, check_choice
from sogrand_model.landslide import largest_size
from sogrand_model.search import Search
from sogrand_model.settings import MAX_LOG, SOGRAND, Settings
from sogrand_model.structure import Structure

PROFILES = ("compact", "balanced", "fast")
MAX_PREFIXES = 4
MAX_SLOTS = 16
MAX_PROGRAMMABLE_LENGTH = 64
FAST_LUTS = 60_000  # `fast` takes as many lanes as fit this, which an LFE5U-85F can route
TABLE_RAMS = 100  # and no profile gives more block RAMs than this to tables of pairs


@dataclass(frozen=True)
class Hardware:
    """Choices that change area and time, never the result. None takes the profile's value.

    `programmable` loads the code through the registers. It is the largest code wanted, or True
    for the size of the code being decoded.
    """

    profile: str = "balanced"
    lanes: int | None = None
    beat: int | None = None  # LLRs in a beat of the streams
    prefixes: int | None = None  # that a lane tries in a clock
    slots: int | None = None  # frames that the memory holds
    programmable: Code | bool = False
    packed: bool = False  # the streams have no padding and no holes
    name: str = "sogrand"

    def __post_init__(self) -> None:
        check_choice("profile", self.profile, PROFILES)
        # Every module's name goes on with an underscore, so no keyword can result.
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", self.name):
            raise SograndError(
                f"name {self.name!r} cannot start a Verilog module's name: use a letter, then up "
                "to 39 letters, digits or underscores"
            )


@dataclass(frozen=True)
class Capacity:
    """The most that any layer's code may need."""

    n: int
    syndrome_bits: int
    ranks: int
    steps: int
    list_size: int
    prefix_size: int  # the ranks that the landslide flips at once
    flips: int
    true_sums: bool  # the paper's soft output. A programmable core has max-log beside it
    searches: bool  # some code is not a parity code
    parity: bool  # some code is

    @classmethod
    def of(cls, part: Component) -> "Capacity":
        return cls.for_search(
            Shape.of(part.code), part.search, part.list_size, part.rule == SOGRAND
        )

    @classmethod
    def for_search(cls, shape: Shape, search: Search, list_size: int, sums: bool) -> "Capacity":
        size = max(largest_size(search.ranks - shape.even, search.steps), 1)
        # A parity code has no columns to tell its bits apart, so its positions stand in for them.
        searches = not shape.parity
        syndrome_bits = shape.r - shape.even if searches else (shape.n - 1).bit_length()
        return cls(
            shape.n, syndrome_bits, search.ranks, search.steps, list_size, size, search.flips,
            sums and searches, searches, shape.parity,
        )  # fmt: skip

    @classmethod
    def up_to(cls, n: int, r: int) -> "Capacity":
        """For the default settings of every code up to this size."""
        shapes = [
            Shape(length, checks, even)
            for checks in range(2, r + 1)
            for even in (False, True)
            for length in range(checks + 1, min(n, 2 ** (checks - even) - (not even)) + 1)
        ]
        shapes.append(Shape(n, 1, True))
        searches = {x: x.search(1, Settings(), MAX_HARDWARE_RANKS) for x in shapes}
        return cls.covering(
            [
                cls.for_search(x, search, x.list_size(MAX_LOG), False)
                for x, search in searches.items()
            ]
        )

    @classmethod
    def covering(cls, needs: list["Capacity"]) -> "Capacity":
        return cls(*map(max, zip(*(vars(need).values() for need in needs), strict=True)))

    @property
    def position_bits(self) -> int:
        return (self.n - 1).bit_length()

    @property
    def labels_are_columns(self) -> bool:
        """A lane knows a bit by its *label*. With one flip that is its column of H, which is what
        a step finds. A table of pairs can give shorter names."""
        return self.flips == 1

    @property
    def label_bits(self) -> int:
        return self.syndrome_bits if self.labels_are_columns else self.position_bits

    def lane_luts(self, prefixes: int) -> int:
        """Roughly, with the lane's share of the engine. Fitted to ECP5 results."""
        ranks, s, words = self.ranks, self.syndrome_bits, self.list_size
        matching = 2 * self.n * s // 5 if 2**s > self.n and self.flips == 1 else 0
        checker = ranks * (s + 11) + 4 * self.n * self.flips + matching
        ranking = words * (ranks + s + 16) * (5 * prefixes - 3) // 2
        sums = (150 + 35 * words) * self.true_sums
        search = (12 * words + prefixes * checker + ranking + sums) * self.searches
        return 300 + ranks * (3 * s + 14) + search

    def table_rams(self) -> int:
        """The block RAMs, of 18 kbit, that a checker's table of pairs takes."""
        bits = 2**self.syndrome_bits * (2 * self.label_bits + 1)
        return math.ceil(bits / 2**14) * (self.flips - 1)


@dataclass(frozen=True)
class Design:
    """One core. A programmable one holds the codes of `config` after reset."""

    config: FixedConfig
    capacity: Capacity
    lanes: int
    beat: int
    prefixes: int
    slots: int
    programmable: bool
    packed: bool
    name: str

    @classmethod
    def of(cls, config: FixedConfig, hardware: Hardware | None = None) -> "Design":
        hardware = hardware or Hardware()
        given = config
        if hardware.programmable:
            config = _largest(config, hardware.programmable)
        capacity = _capacity(given, config, hardware)
        sizes = _sizes(config.structure, capacity, hardware, _usual_beat(given, config, hardware))
        return cls(
            config,
            capacity,
            *sizes,
            bool(hardware.programmable),
            bool(hardware.packed),
            hardware.name,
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
    def lane_bits(self) -> int:
        return self.lanes.bit_length() - 1

    @property
    def beat_bits(self) -> int:
        return self.beat.bit_length() - 1

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the largest frame."""
        most = [self.capacity.n] * 2 if self.programmable else self.config.structure.shape
        return (1 if self.kind == "block" else most[0]), most[-1]

    @property
    def groups(self) -> int:
        """The most turns that the lanes take to cover a layer's words."""
        return 1 if self.kind == "block" else math.ceil(self.capacity.n / self.lanes)

    @property
    def span(self) -> int:
        """The clocks that a lane takes to receive a word, or to emit one."""
        return max(math.ceil(self.capacity.n / self.lanes) * self.lanes, 4)

    @property
    def search_clocks(self) -> int:
        return math.ceil(self.capacity.steps / self.prefixes)

    @property
    def overlapped(self) -> bool:
        """Whether a half-iteration can begin while the last is still being emitted."""
        return self.kind == "product" and self.groups == 1 and not self.programmable

    def estimate(self) -> dict[str, int]:
        """ECP5 LUT4 and block RAMs, to within a third or so, without any synthesis."""
        widths, bits = self.config.widths, self.slots * math.prod(self.shape)
        frames = bits * (widths.llr_bits + widths.extrinsic_bits + widths.app_bits) // 2**14
        tables = self.lanes * self.prefixes * self.capacity.table_rams()
        return {
            "luts": self.lanes * self.capacity.lane_luts(self.prefixes),
            "brams": frames + tables,
        }

    @property
    def llr_bytes(self) -> int:
        """What an LLR takes up in the input stream."""
        return 1 if self.config.widths.llr_bits <= 8 else 2

    @property
    def result_bytes(self) -> int:
        """What a decided bit and its APP LLR take up in the output stream."""
        return 1 if self.config.widths.app_bits < 8 else 2


def _largest(config: FixedConfig, largest: Code | bool) -> FixedConfig:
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
    structure = Structure(largest, config.structure.kind)
    settings = Settings(flips=1, soft_output=config.given.rule)
    part = Component.of(largest, structure.kind, settings, config.widths)
    return replace(config, structure=structure, components=(part,) * len(structure.codes))


def _capacity(given: FixedConfig, held: FixedConfig, hardware: Hardware) -> Capacity:
    """`held` is what the core decodes after a reset."""
    needs = [Capacity.of(part) for part in (*given.components, *held.components)]
    if hardware.programmable:
        codes = held.structure.codes
        needs.append(Capacity.up_to(max(c.n for c in codes), max(c.r for c in codes)))
    return Capacity.covering(needs)


def _usual_beat(given: FixedConfig, held: FixedConfig, hardware: Hardware) -> int:
    """From the lanes that max-log with one flip gets, so that no arithmetic changes a port."""
    plain = FixedConfig.of(given.structure, replace(given.given, soft_output=MAX_LOG, flips=1))
    capacity = replace(
        _capacity(plain, held if hardware.programmable else plain, hardware), true_sums=False
    )
    lanes, _ = _lanes_and_prefixes(given.structure.kind, capacity, hardware)
    # Half a beat a lane outruns the decoding, and two banks then share each block RAM.
    return min(lanes if given.structure.kind == "gldpc" else max(lanes // 2, 2), lanes)


def _lanes_and_prefixes(
    kind: str, capacity: Capacity, hardware: Hardware, fewest: int = 1
) -> tuple[int, int]:
    all_lanes = 1 if kind == "block" else 1 << capacity.position_bits
    most = 1 if hardware.programmable else min(MAX_PREFIXES, 1 << capacity.steps.bit_length() - 1)
    usual = 1 if hardware.profile != "fast" else 2 if capacity.steps <= max(capacity.n, 16) else 4

    def fitting(prefixes: int) -> int:
        by_rams = (
            TABLE_RAMS // (prefixes * capacity.table_rams()) if capacity.flips == 2 else all_lanes
        )
        return 1 << max(min(FAST_LUTS // capacity.lane_luts(prefixes), by_rams).bit_length() - 1, 0)

    # Where the search is short, more lanes gain more than more prefixes. Max-log with one flip is
    # left out, since the width of the released ports follows from its lanes.
    if capacity.flips == 2 or (capacity.true_sums and capacity.steps <= capacity.n):
        options = [x for x in (4, 2, 1) if x <= usual]
        usual = max(options, key=lambda x: min(fitting(x), all_lanes))
    whose = "a programmable core" if hardware.programmable else f"{capacity.steps} steps"
    prefixes = _power_of_two(f"prefixes, for {whose},", hardware.prefixes, usual, 1, most)

    usual = {"compact": 2, "balanced": min(8, max(all_lanes // 2, 1)), "fast": all_lanes}[
        hardware.profile
    ]
    usual = min(usual, fitting(prefixes))
    whose = "a block" if kind == "block" else f"n = {capacity.n}"
    return _power_of_two(
        f"lanes, for {whose},", hardware.lanes, max(usual, fewest), 1, all_lanes
    ), prefixes


def _sizes(
    structure: Structure, capacity: Capacity, hardware: Hardware, usual_beat: int
) -> tuple[int, int, int, int]:
    """Lanes, beat, prefixes and slots."""
    lanes, prefixes = _lanes_and_prefixes(structure.kind, capacity, hardware, usual_beat)
    beat = _power_of_two(f"beat, for {lanes} lanes,", hardware.beat, usual_beat, 1, lanes)
    usual = 4 if hardware.profile == "compact" or capacity.n > 32 else 8
    return lanes, beat, prefixes, _power_of_two("slots", hardware.slots, usual, 2, MAX_SLOTS)


def _power_of_two(name: str, given: int | None, usual: int, low: int, high: int) -> int:
    if given is None:
        return min(usual, high)
    choices = [1 << i for i in range(low.bit_length() - 1, high.bit_length())]
    if given not in choices:
        raise SograndError(f"{name} can be {', '.join(map(str, choices))}, not {given}")
    return int(given)

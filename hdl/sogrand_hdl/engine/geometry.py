"""A geometry says how a frame's words lie across its bits, and where each bit is in the memory.

The memory spreads a frame over banks, so that no two lanes ever need the same one.

Take first P lanes that work alone. The bit at (row, column) is in bank `column mod P`, at the
address (slot, row ^ bank, column div P). In clock t, lane l works on position t ^ l of its word.
Lanes on rows then meet banks t ^ l, and lanes on columns banks l: all different. In a product code,
every bank is even at the same address, so banks can share one wide RAM.

For teams of W lanes, read that with *tiles* of W × W bits in place of bits. Each bit of a tile has
a bank to itself. W teams take a tile together, by its rows or by its columns.

A beat that is wider than the tiles of one address would meet some banks twice. There, the rows of
each tile are *skewed*: they change places, by the tile's column.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from amaranth import Cat, Const, Mux, Shape, Value
from amaranth.lib import data

from sogrand_model.schedule import Stage

from ..codes import Codes
from ..component.tags import tag_layout
from ..lane_map import LaneMap
from ..logic import gate, record, swap, wrap
from .crossing import ColumnChecks, CrossingChecks, DiagonalChecks


class Place(NamedTuple):
    """This is where a word's bit lies in the frame."""

    row: Value
    column: Value
    own: Value  # low for padding that would lie on another word's bit


class BeatPlace(NamedTuple):
    """This is where a sub-beat's values are in the memory."""

    addresses: Value  # for each RAM
    bank: Value  # which of each RAM's banks
    skew: Value  # the setting for `Geometry.skewed`


@dataclass(frozen=True)
class Geometry(ABC):
    lane_map: LaneMap
    shape: tuple[int, int]  # the rows and columns of the largest frame
    beat: int  # the values in a beat of the streams
    slots: int  # the frames that the memory holds

    iterative: ClassVar[bool] = True  # a frame has two layers of words, which are decoded in turn
    crossing: ClassVar[type[CrossingChecks] | None]  # checks the layer that is not being decoded

    @property
    def sub_beat(self) -> int:
        """The values that the memory takes in a clock: a beat, or as much of one as it can."""
        return min(self.beat, self.lane_map.lanes)

    @property
    def sub_beats(self) -> int:
        """The clocks that the memory needs for a beat."""
        return self.beat // self.sub_beat

    @property
    def skew_bits(self) -> int:
        return max(self.sub_beat.bit_length() - 1 - self.lane_map.word_bits, 0)

    @property
    def groups(self) -> int:
        """The most jobs that it takes to cover a layer's words."""
        return math.ceil(self.lane_map.n / self.lane_map.teams)

    @property
    def bit_count(self) -> Shape:
        """The shape of a count of a frame's bits."""
        return Shape.cast(range(math.prod(self.shape) + 1))

    @property
    def job_layout(self) -> data.StructLayout:
        """A job is a word for each team. A half-iteration, or *pass*, is a job for each group."""
        return record(
            slot=range(self.slots),  # where its frame is in the memory
            epoch=1,  # the slot's, when the pass began; see the scheduler
            stage=range(len(Stage)),
            in_second_look=1,  # the frame's second look has begun
            layer=1,  # 0 for the rows, and 1 for the words that cross them
            group=range(self.groups),  # team u has word number group × teams + u
            last_group=1,
        )

    @property
    def tag_layout(self) -> data.StructLayout:
        return tag_layout(self.job_layout, self.lane_map.word_clocks)

    @property
    def address_layout(self) -> data.StructLayout:
        rows, columns = self.shape
        teams = self.lane_map.teams
        padded = math.ceil(columns / self.beat) * self.beat
        return record(
            column=range(math.ceil(padded / teams)),
            row=range(math.ceil(max(rows, teams) / self.lane_map.team)),
            slot=range(self.slots),
        )

    @property
    @abstractmethod
    def lane_addresses(self) -> int:
        """The different addresses at which the lanes meet the banks, in one clock."""

    @property
    def port_rams(self) -> int:
        """The RAMs of a memory that the streams reach too, with an address for each value."""
        return max(self.lane_addresses, self.sub_beat)

    def crossing_code(self, codes: Codes, layer: Value | int) -> data.View:
        """Returns the code that has a bit in each of the layer's words, so its `n` counts them."""
        return codes[1 - layer if isinstance(layer, int) else ~layer]

    def word(self, team: int, group: Value) -> Value:
        """Returns the number, within its layer, of the word that a team works on."""
        return Cat(Const(team, self.lane_map.word_bits), group)

    def address(self, slot: Value, row: Value, column: Value) -> Value:
        tile_row = row[self.lane_map.team_bits :]
        tile_column = column[self.lane_map.team_bits :]
        low = self.lane_map.stagger_bits
        parts = (tile_column[low:], tile_row ^ tile_column[:low], slot)
        return Cat(
            Cat(part, Const(0, field.width))[: field.width]
            for part, (_, field) in zip(parts, self.address_layout, strict=True)
        )

    def skewed(self, values: list[Value], skew: Value) -> list[Value]:
        """Puts a sub-beat's values in the order of their RAMs, or back."""
        return swap(values, skew, self.lane_map.word_bits)

    def locate(self, slot: Value, row: Value, sub_beats: Value) -> BeatPlace:
        """Finds the values that follow so many sub-beats along this row."""
        lane_map = self.lane_map
        value_bits = self.sub_beat.bit_length() - 1
        sub_beats = Cat(sub_beats, Const(0, lane_map.word_bits))
        row_in_tile = Cat(row, Const(0, lane_map.team_bits))[: lane_map.team_bits]
        # The bits of a bank's number that a value's place in its sub-beat does not settle.
        rest = Cat(sub_beats[: max(lane_map.word_bits - value_bits, 0)], row_in_tile)
        skew, bank = rest[: self.skew_bits], rest[self.skew_bits :]
        places = [Const(ram % self.sub_beat, value_bits) for ram in range(self.port_rams)]
        columns = [Cat(place, sub_beats) for place in self.skewed(places, skew)]
        return BeatPlace(Cat(self.address(slot, row, column) for column in columns), bank, skew)

    @abstractmethod
    def network_setting(self, tag: data.View) -> Value:
        """Returns the setting of the `SwapNetwork` for this clock of a job."""

    @abstractmethod
    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        """Finds a bit that has this bank's address, where words have the length `n`."""


class Product(Geometry):
    """The words are the rows and the columns. All banks are at one address, so they share RAMs."""

    crossing: ClassVar[type[CrossingChecks] | None] = ColumnChecks

    @property
    def lane_addresses(self) -> int:
        return 1

    def network_setting(self, tag: data.View) -> Value:
        job = tag.job
        low = self.lane_map.stagger_bits
        transposed = job.layer[: self.lane_map.team > 1]
        tile = gate(tag.count[:low], ~job.layer)[:low]
        address_column = Mux(job.layer, job.group, tag.count[low:])
        skew = Cat(address_column, Const(0, self.skew_bits))[: self.skew_bits]
        return Cat(transposed, tile, skew)

    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        layer = tag.job.layer
        word = self.word(0, tag.job.group)
        position = self.lane_map.position(0, tag.count)
        return Place(Mux(layer, position, word), Mux(layer, word, position), Const(1))


class OneWord(Product):
    """A block is a single row. No layer crosses it, so it has one pass and needs no extrinsics."""

    iterative = False
    crossing = None

    @property
    def groups(self) -> int:
        return 1

    def crossing_code(self, codes: Codes, layer: Value | int) -> data.View:
        return codes.layout(Value.cast(codes.layout.const({"n": 1, "info": 1})))


class Gldpc(Geometry):
    """The words are the rows and the diagonals. Each bank has its own address, and its own RAM."""

    crossing = DiagonalChecks

    @property
    def lane_addresses(self) -> int:
        return self.lane_map.lanes

    def network_setting(self, tag: data.View) -> Value:
        return tag.count[: self.lane_map.word_bits]

    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        low = self.lane_map.word_bits
        lane = (Const(bank, low) ^ self.network_setting(tag))[:low]
        word = Cat(lane, tag.job.group)
        position = tag.count ^ lane
        row = Mux(tag.job.layer, wrap(word + position, self.lane_map.n), word)
        return Place(row, position, (word < n) & (position < n))


GEOMETRIES: dict[str, type[Geometry]] = {"product": Product, "gldpc": Gldpc, "block": OneWord}


def is_first_pass(job: data.View) -> Value:
    return (job.stage == Stage.EARLY) & ~job.layer

"""A geometry says how a frame's words lie across its bits, and where each bit is in the memory.

The memory spreads a frame over as many banks as there are lanes, so that no two lanes ever need the
same one. Lane l then meets bank l ^ s, where the *setting* s is the same for all of them.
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
from ..lane_map import LaneMap, Stagger, picks_words
from ..logic import gate, record, swap, wrap


class Place(NamedTuple):
    """This is where a word's bit lies in the frame."""

    row: Value
    column: Value
    used: Value  # low for padding that could lie on another word's bit


class BeatPlace(NamedTuple):
    """This is where a sub-beat's values are in the memory."""

    addresses: Value  # as many as `Geometry.port_addresses`
    banks: Value  # which of the runs of banks that are as long as a sub-beat
    order: Value  # value i is in that run's bank i ^ order


@dataclass(frozen=True)
class Geometry(ABC):
    """Unless a subclass says otherwise, the bit at (row, column) is in bank `column mod lanes`, and
    every pass goes through all of its layer's words, in order."""

    lanes: int
    team: int
    n: int  # the length of the longest word
    shape: tuple[int, int]  # the rows and columns of the largest frame
    beat: int  # the values in a beat of the streams
    slots: int  # the frames that the memory holds
    skips: bool  # a pass may leave settled words out
    modes: int = 1  # the long codes that a frame may have

    iterative: ClassVar[bool] = True  # a frame has two layers of words, which are decoded in turn
    stagger: ClassVar[Stagger] = Stagger.BY_TEAM

    @property
    def lane_map(self) -> LaneMap:
        return LaneMap(self.lanes, self.team, self.n, self.stagger)

    @property
    def sub_beat(self) -> int:
        """The values that the memory takes in a clock: a beat, or as much of one as it can."""
        return min(self.beat, self.lanes)

    @property
    def sub_beats(self) -> int:
        """The clocks that the memory needs for a beat."""
        return self.beat // self.sub_beat

    @property
    def groups(self) -> int:
        """The most jobs that it takes to cover a layer's words."""
        return math.ceil(self.n / self.lane_map.teams)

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
            full=int(self.skips),  # the pass decodes every word, settled or not
            follows_full=int(self.skips),  # so did the one before it
            layer=1,  # 0 for the rows, and 1 for the words that cross them
            mode=range(self.modes),  # its frame's
            group=range(self.groups),  # the pass's jobs before this one
            last_group=1,
        )

    def tag_layout(self, codes: Codes) -> data.StructLayout:
        """This is the layout of the tags that the component decoder gives."""
        return tag_layout(self.job_layout, self.lane_map.word_clocks)

    @property
    def address_layout(self) -> data.StructLayout:
        rows, columns = self.shape
        padded = math.ceil(columns / self.beat) * self.beat
        return record(
            row=range(max(rows, self.lanes)),
            chunk=range(math.ceil(padded / self.lanes)),  # of the row
            slot=range(self.slots),
        )

    @property
    def lane_addresses(self) -> int:
        """The different addresses at which the lanes meet the banks, in one clock."""
        return self.lanes

    @property
    def port_addresses(self) -> int:
        """The same for a memory that the streams reach too."""
        return max(self.lane_addresses, self.sub_beat)

    @property
    def banks_are_paired(self) -> bool:
        """Whether two neighbouring banks' addresses never differ but in their lowest bit."""
        return False

    def crossing_code(self, codes: Codes, layer: Value | int, mode: Value) -> data.View:
        """Returns the code that has a bit in each of the layer's words, so its `n` counts them."""
        return codes[code_number(1 - layer if isinstance(layer, int) else ~layer, mode)]

    def word(self, team: int, job: data.View) -> Value:
        """Returns the number, within its layer, of the word that a team works on."""
        return Cat(Const(team, self.lane_map.word_bits), job.group)

    def bank(self, row: Value, column: Value) -> Value:
        return _low_bits(column, self.lane_map.lane_bits)

    def address(self, slot: Value, row: Value, column: Value) -> Value:
        """Returns the bit's address within its bank."""
        parts = (self._row_address(row, column), column[self.lane_map.lane_bits :], slot)
        fields = zip(parts, self.address_layout, strict=True)
        return Cat(_low_bits(part, field.width) for part, (_, field) in fields)

    def _row_address(self, row: Value, column: Value) -> Value:
        return row

    def locate(self, slot: Value, row: Value, sub_beats: Value) -> BeatPlace:
        """Finds the values that follow so many sub-beats along this row."""
        value_bits = self.sub_beat.bit_length() - 1
        places = range(self.port_addresses)
        columns = [Cat(Const(place % self.sub_beat, value_bits), sub_beats) for place in places]
        addresses = Cat(self.address(slot, row, column) for column in columns)
        first_bank = self.bank(row, columns[0])
        return BeatPlace(addresses, first_bank[value_bits:], first_bank[:value_bits])

    def setting(self, tag: data.View) -> Value:
        """Returns the swap network's setting for this clock of a job, without the low bits that
        number a team's lanes. Those are zero."""
        return tag.count[: self.lane_map.word_bits]

    @abstractmethod
    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        """Finds a bit that has this bank's address, where words have the length `n`."""


class LockstepProduct(Geometry):
    """The words are the rows and the columns, and each lane has one to itself.

    In clock t, lane l is at position t ^ l of its word. Lanes on rows then meet the banks t ^ l,
    and lanes on columns the banks l. With the row's address XORed by the bank's number, all banks
    are at one address, so they can share a wide RAM. A column's bits are also written in the order
    in which the rows read them, so passes can overlap.
    """

    @property
    def lane_addresses(self) -> int:
        return 1

    def _row_address(self, row: Value, column: Value) -> Value:
        return row ^ self.bank(row, column)

    def setting(self, tag: data.View) -> Value:
        return gate(super().setting(tag), ~tag.job.layer)[: self.lane_map.word_bits]

    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        layer = tag.job.layer
        word = self.word(0, tag.job)
        used = tag.count & -self.lanes < n
        return Place(Mux(layer, tag.count, word), Mux(layer, word, tag.count), used)


class OneWord(LockstepProduct):
    """A block is a single row. No layer crosses it, so it has one pass and needs no extrinsics."""

    iterative = False

    @property
    def groups(self) -> int:
        return 1

    def crossing_code(self, codes: Codes, layer: Value | int, mode: Value) -> data.View:
        return codes.layout(Value.cast(codes.layout.const({"n": 1, "info": 1})))


class PickedProduct(Geometry):
    """The words are the rows and the columns, and any team can take any of them.

    The bit at (row, column) is in bank `(row ^ column) mod lanes`. A team's stagger is its word's
    number XOR its first lane's. In clock t, team u then meets the banks of team u ^ t, whichever
    word it has. Each bank has its own address.
    """

    stagger = Stagger.BY_JOB

    def tag_layout(self, codes: Codes) -> data.StructLayout:
        lane_map = self.lane_map
        word = record(
            number=range(lane_map.positions),
            active=1,  # low where the pass has no word left for this team
            column=codes.capacity.syndrome_bits + 1,  # of the crossing code's H, at that number
        )
        job = record(**self.job_layout.members, words=data.ArrayLayout(word, lane_map.teams))
        return tag_layout(job, lane_map.word_clocks)

    @property
    def banks_are_paired(self) -> bool:
        """Two lanes of a team are in one row, or in two that are neighbours."""
        return self.team > 1

    def word(self, team: int, job: data.View) -> Value:
        return job.words[team].number

    def stagger_of(self, team: int, job: data.View) -> Value:
        return (self.word(team, job) ^ team * self.team)[: self.lane_map.lane_bits]

    def bank(self, row: Value, column: Value) -> Value:
        return super().bank(row, row ^ column)

    def word_at(self, tag: data.View, bank: int) -> data.View:
        """Returns the word whose team meets this bank."""
        words = tag.job.words
        by_banks = swap([word.as_value() for word in words], self.setting(tag))
        return words.shape().elem_shape(by_banks[self.lane_map.team_of(bank)])

    def position_at(self, tag: data.View, bank: int) -> Value:
        """Returns the position, within that word, of the bit that is in this bank."""
        in_chunk = (self.word_at(tag, bank).number ^ bank)[: self.lane_map.lane_bits]
        return Cat(in_chunk, tag.count[self.lane_map.chunk_clock_bits :])

    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        layer = tag.job.layer
        word = self.word_at(tag, bank)
        position = self.position_at(tag, bank)
        row = Mux(layer, position, word.number)
        return Place(row, Mux(layer, word.number, position), word.active & (position < n))


class Gldpc(Geometry):
    """The words are the rows and the diagonals. Each bank has its own address, and its own RAM."""

    def place(self, tag: data.View, bank: int, n: Value) -> Place:
        low = self.lane_map.word_bits
        lane = (Const(bank, low) ^ self.setting(tag))[:low]
        word = Cat(lane, tag.job.group)
        position = tag.count ^ lane
        row = Mux(tag.job.layer, wrap(word + position, self.n), word)
        return Place(row, position, (word < n) & (position < n))


def geometry_kind(structure: str, lanes: int, team: int, n: int, skips: bool) -> type[Geometry]:
    if picks_words(structure, lanes, team, n, skips):
        return PickedProduct
    return {"product": LockstepProduct, "gldpc": Gldpc, "block": OneWord}[structure]


def code_number(layer: Value | int, mode: Value) -> Value | int:
    """The codes are numbered mode by mode, with each mode's rows first."""
    return Cat(layer, mode) if len(mode) else layer


def code_of(job: data.View) -> Value:
    return code_number(job.layer, job.mode)


def crossing_code_of(job: data.View) -> Value:
    return code_number(~job.layer, job.mode)


def is_first_pass(job: data.View) -> Value:
    return (job.stage == Stage.EARLY) & ~job.layer


def is_full(job: data.View) -> Value:
    """In a core that skips no word, every pass is full, and the field has no bit."""
    return job.full.all()


def _low_bits(value: Value, count: int) -> Value:
    return Cat(value, Const(0, count))[:count]

"""A geometry says how a frame's component words lie across its bits, and what follows from that."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value
from amaranth.lib import data

from ..design import Design
from ..logic import exchange, gate, wrap
from .endings import AfterOnePass, Ending, ValidOrAtLimit
from .syndromes import Columns, Crossing, Diagonals


class Place(NamedTuple):
    """This is where a word's bit lies in the frame."""

    row: Value
    column: Value
    own: Value  # low for padding that would lie on another word's bit


class Geometry(ABC):
    crossing: type[Crossing]
    ending: type[Ending] = ValidOrAtLimit
    lane_addresses: int  # the different addresses at which the lanes meet the banks, in a clock
    extrinsic_rams: int
    port_rams: int  # the channel and result memories also need an address for each LLR of a beat

    def __init__(self, design: Design) -> None:
        self.design = design
        self.skew_bits = max(design.piece_bits - design.word_bits, 0)

    def _exchanges(self) -> list[Callable[[int], int]]:
        """Returns the levels of the network between lanes and banks, from the lanes' side."""
        design = self.design

        def mirrored(lane: int) -> int:
            """Rows and columns change places within each tile."""
            return design.team_of(lane) + lane % design.team * design.teams

        bits = range(design.team_bits, design.word_bits + self.skew_bits)
        butterfly: list[Callable[[int], int]] = [partial(operator.xor, 1 << bit) for bit in bits]
        return [mirrored, *butterfly] if design.team > 1 else butterfly

    def to_banks(self, values: list[Value], turn: Value, levels: slice) -> list[Value]:
        """Takes the lanes' values through some levels of the network."""
        for bit, partner in list(zip(turn, self._exchanges(), strict=True))[levels]:
            values = exchange(values, bit, partner)
        return values

    def to_lanes(self, values: list[Value], turn: Value, levels: slice) -> list[Value]:
        """Takes the banks' values through them the other way."""
        for bit, partner in reversed(list(zip(turn, self._exchanges(), strict=True))[levels]):
            values = exchange(values, bit, partner)
        return values

    @abstractmethod
    def turn(self, tick: data.View) -> Value:
        """Returns the setting of the network, with a bit for each level."""

    @abstractmethod
    def place(self, tick: data.View, bank: int, n: Value) -> Place:
        """Finds a bit that has this bank's address, where words have the length `n`."""


class Product(Geometry):
    """The words are the rows and the columns. All banks are at one address, so they share RAMs."""

    crossing: type[Crossing] = Columns
    lane_addresses = 1
    extrinsic_rams = 1

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.port_rams = design.piece

    def turn(self, tick: data.View) -> Value:
        design = self.design
        job = tick.job
        tile = tick.t[: design.tile_bits]
        across = Mux(job.layer, job.group, tick.t[design.tile_bits :])
        skew = Cat(across, Const(0, self.skew_bits))[: self.skew_bits]
        return Cat(job.layer[: design.team > 1], gate(tile, ~job.layer)[: len(tile)], skew)

    def place(self, tick: data.View, bank: int, n: Value) -> Place:
        layer = tick.job.layer
        word = self.design.word(0, tick.job.group)
        position = self.design.position(0, tick.t)
        return Place(Mux(layer, position, word), Mux(layer, word, position), Const(1))


class OneWord(Product):
    """A block is a single row. No layer crosses it, so it needs no extrinsics."""

    crossing = Crossing
    ending = AfterOnePass
    extrinsic_rams = 0


class Gldpc(Geometry):
    """The words are the rows and the diagonals. Each bank has its own address, and its own RAM."""

    crossing = Diagonals

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.lane_addresses = self.extrinsic_rams = self.port_rams = design.lanes

    def turn(self, tick: data.View) -> Value:
        return tick.t[: self.design.word_bits]

    def place(self, tick: data.View, bank: int, n: Value) -> Place:
        low = self.design.word_bits
        lane = (Const(bank, low) ^ self.turn(tick))[:low]
        word = Cat(lane, tick.job.group)
        position = tick.t ^ lane
        row = Mux(tick.job.layer, wrap(word + position, self.design.capacity.n), word)
        return Place(row, position, (word < n) & (position < n))


GEOMETRIES: dict[str, type[Geometry]] = {"product": Product, "gldpc": Gldpc, "block": OneWord}


def geometry_of(design: Design) -> Geometry:
    return GEOMETRIES[design.kind](design)

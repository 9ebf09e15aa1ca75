"""A geometry says how a frame's component words lie across its bits, and what follows from that."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from amaranth import Const, Mux, Value
from amaranth.lib import data

from ..design import Design
from ..logic import gate, wrap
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

    @abstractmethod
    def turn(self, tick: data.View) -> Value:
        """Lane l meets bank l ^ turn."""

    @abstractmethod
    def place(self, layer: Value, word: Value, position: Value, n: Value) -> Place:
        """Finds a bit of a word of length `n`."""


class Product(Geometry):
    """The words are the rows and the columns. All banks are at one address, so they share RAMs."""

    crossing: type[Crossing] = Columns
    lane_addresses = 1
    extrinsic_rams = 1

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.port_rams = design.beat

    def turn(self, tick: data.View) -> Value:
        low = tick.t[: self.design.lane_bits]
        return gate(low, ~tick.job.layer)[: len(low)]

    def place(self, layer: Value, word: Value, position: Value, n: Value) -> Place:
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
        return tick.t[: self.design.lane_bits]

    def place(self, layer: Value, word: Value, position: Value, n: Value) -> Place:
        row = Mux(layer, wrap(word + position, self.design.capacity.n), word)
        return Place(row, position, (word < n) & (position < n))


GEOMETRIES: dict[str, type[Geometry]] = {"product": Product, "gldpc": Gldpc, "block": OneWord}


def geometry_of(design: Design) -> Geometry:
    return GEOMETRIES[design.kind](design)

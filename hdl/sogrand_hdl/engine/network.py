"""The swap network takes each bank's value to the lane that needs it, and each result back."""

import operator
from collections.abc import Callable
from functools import partial

from amaranth import Module, Value

from ..logic import delay, exchange, reg
from .geometry import Geometry

TO_LANES_CLOCKS = 2  # the first of which leaves time for an adder before the network
TO_BANKS_CLOCKS = 1
# The three levels nearest the lanes get a clock to themselves. Any others share the other clock.
NEAR_LANES = slice(3)
NEAR_BANKS = slice(3, None)


class SwapNetwork:
    """In each level, the values either stay or all change places with their partners.

    A *setting* has a bit for each level, from the lanes' side. It comes with the values.
    """

    def __init__(self, geometry: Geometry) -> None:
        lane_map = geometry.lane_map
        team, teams = lane_map.team, lane_map.teams

        def transposed(bank: int) -> int:
            """Rows and columns change places within each tile."""
            row, column = divmod(bank, teams)
            return column % team * teams + column // team * team + row

        # The bank that each lane meets while no level swaps.
        self.home_banks = [
            lane_map.team_of(lane) % team * teams + lane_map.offset(lane)
            for lane in range(lane_map.lanes)
        ]
        bits = range(lane_map.team_bits, lane_map.word_bits + geometry.skew_bits)
        self.levels: list[Callable[[int], int]] = [transposed] if team > 1 else []
        self.levels += [partial(operator.xor, 1 << bit) for bit in bits]

    def to_lanes(self, m: Module, values: list[Value], setting: Value, name: str) -> list[Value]:
        """Takes `TO_LANES_CLOCKS`."""
        values = self.inwards(values, setting, NEAR_BANKS)
        values = [reg(m, value, name=f"bank_{name}") for value in values]
        values = self.inwards(values, delay(m, setting, 1), NEAR_LANES)
        return [reg(m, values[bank], name=name) for bank in self.home_banks]

    def to_banks(self, m: Module, values: list[Value], setting: Value, name: str) -> list[Value]:
        """Takes `TO_BANKS_CLOCKS`."""
        values = [values[self.home_banks.index(bank)] for bank in range(len(values))]
        values = self.outwards(values, setting, NEAR_LANES)
        values = [reg(m, value, name=name) for value in values]
        return self.outwards(values, delay(m, setting, 1), NEAR_BANKS)

    def outwards(self, values: list[Value], setting: Value, levels: slice) -> list[Value]:
        """Takes values through these levels, towards the banks."""
        for bit, partner in list(zip(setting, self.levels, strict=True))[levels]:
            values = exchange(values, bit, partner)
        return values

    def inwards(self, values: list[Value], setting: Value, levels: slice) -> list[Value]:
        """Takes values through these levels, towards the lanes."""
        for bit, partner in reversed(list(zip(setting, self.levels, strict=True))[levels]):
            values = exchange(values, bit, partner)
        return values

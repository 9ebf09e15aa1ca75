"""The swap network takes each bank's value to the lane that needs it, and each result back.

It is a butterfly, so it is its own inverse. A *setting* has a bit for each of its levels, and comes
with the values. The lanes of a team stay together.
"""

from amaranth import Module, Value

from ..lane_map import LaneMap
from ..logic import delay, reg, swap

TO_LANES_CLOCKS = 2  # the first of which leaves time for an adder before the network
TO_BANKS_CLOCKS = 1
NEAR_LEVELS = 3  # so many, nearest the lanes, get a clock to themselves. Any others share the other


def to_lanes(
    m: Module, lane_map: LaneMap, values: list[Value], setting: Value, name: str
) -> list[Value]:
    values = swap(values, setting[NEAR_LEVELS:], lane_map.team_bits + NEAR_LEVELS)
    values = [reg(m, value, name=f"bank_{name}") for value in values]
    values = swap(values, delay(m, setting, 1)[:NEAR_LEVELS], lane_map.team_bits)
    return [reg(m, value, name=name) for value in values]


def to_banks(
    m: Module, lane_map: LaneMap, values: list[Value], setting: Value, name: str
) -> list[Value]:
    values = swap(values, setting[:NEAR_LEVELS], lane_map.team_bits)
    values = [reg(m, value, name=name) for value in values]
    return swap(values, delay(m, setting, 1)[NEAR_LEVELS:], lane_map.team_bits + NEAR_LEVELS)

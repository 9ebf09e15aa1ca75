"""These functions look up the columns of H, and the labels, of the bits that the lanes are at."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data

from ..codes import Codes
from ..lane_map import LaneMap, Stagger
from ..logic import delay, gate, reg, select, swap


def look_up_clocks(codes: Codes, lane_map: LaneMap) -> int:
    """A stagger that can change the order within a team gets a clock for that."""
    return codes.clocks + (lane_map.stagger is Stagger.BY_JOB and lane_map.team > 1)


def look_up(
    m: Module,
    codes: Codes,
    lane_map: LaneMap,
    table: data.View,
    count: Value,
    job: data.View | None = None,
) -> list[Value]:
    """Returns a code's table entry for each of the lanes' positions in this clock of a word.

    A lane's entry is number `lane_map.offset(lane)` of the result. It takes `look_up_clocks`.
    """
    size = lane_map.chunk
    low = lane_map.chunk_clock_bits
    entries = list(table)
    entries += [Const(0, len(entries[0]))] * (-len(entries) % size)
    chunk = [select(entries[i::size], count[low:]) for i in range(size)]
    chunk = [codes.registered(m, entry, "chunk") for entry in chunk]
    clock_in_chunk = delay(m, count[:low], codes.clocks, "clock_in_chunk")
    waited = look_up_clocks(codes, lane_map) - codes.clocks
    found = []
    for team in range(size // lane_map.team):
        stagger = delay(m, lane_map.stagger_of(team, job), codes.clocks, "stagger")
        run = team_run(lane_map, chunk, clock_in_chunk ^ stagger[lane_map.team_bits :])
        run = [delay(m, entry, waited, "run") for entry in run]
        found += swap(run, delay(m, stagger[: lane_map.team_bits], waited, "order"))
    return found


def team_run(lane_map: LaneMap, chunk: list[Value], number: Value) -> list[Value]:
    """Returns one run of a chunk's values, where a run has one for each lane of a team."""
    return [select(chunk[i :: lane_map.team], number) for i in range(lane_map.team)]


def whole_column(column: Value, code: data.View) -> Value:
    """Returns a column of H, with the overall parity check that an even code's table leaves out."""
    return Cat(gate(column, ~code.parity), code.even)


def whole_columns(
    m: Module,
    codes: Codes,
    lane_map: LaneMap,
    number: Value,
    count: Value,
    job: data.View | None = None,
) -> list[Value]:
    """Returns the whole columns at the lanes' positions, a clock after `look_up` would."""
    columns = look_up(m, codes, lane_map, codes[number].columns, count, job)
    code = codes[delay(m, number, look_up_clocks(codes, lane_map), "columns_code")]
    return [reg(m, whole_column(column, code), name="column") for column in columns]

"""These functions look up the columns of H, and the labels, of the bits that the lanes are at."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data

from ..codes import Codes
from ..lane_map import LaneMap
from ..logic import gate, reg, select, swap


def look_up(
    m: Module, codes: Codes, lane_map: LaneMap, table: data.View, count: Value
) -> list[Value]:
    """Returns a code's table entry for each of the lanes' positions in this clock of a word.

    A lane's entry is number `lane_map.offset(lane)` of the result. It takes `codes.clocks`.
    """
    offsets = lane_map.offsets
    low = lane_map.stagger_bits
    entries = list(table)
    entries += [Const(0, len(entries[0]))] * (-len(entries) % offsets)
    # The lanes are always within one run of `offsets` positions. Choose that, and then deal it out.
    run = [select(entries[i::offsets], count[low:]) for i in range(offsets)]
    run = [codes.registered(m, entry, "run") for entry in run]
    return swap(run, codes.registered(m, count[:low], "stagger"), lane_map.team_bits)


def whole_column(column: Value, code: data.View) -> Value:
    """Returns a column of H, with the overall parity check that an even code's table leaves out."""
    return Cat(gate(column, ~code.parity), code.even)


def whole_columns(
    m: Module, codes: Codes, lane_map: LaneMap, number: Value, count: Value
) -> list[Value]:
    """Returns the whole columns at the lanes' positions, a clock after `look_up` would."""
    columns = look_up(m, codes, lane_map, codes[number].columns, count)
    code = codes[codes.registered(m, number, "columns_code")]
    return [reg(m, whole_column(column, code), name="column") for column in columns]

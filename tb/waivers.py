"""Why the benches leave a coverage point unhit.

A hole without a waiver fails the test, and so does a waiver without a hole.
"""

# ruff: noqa: E501

import re
from typing import NamedTuple


class Point(NamedTuple):
    kind: str  # toggle or line
    module: str
    name: str  # the signal's, or the line's text
    place: int  # the bit, or the line's number
    detail: str  # the edge, or the branch


class Waiver(NamedTuple):
    """`points` has a line for each module, as `module: signal[high:low] signal[bit]`.

    A statement stands on a line of its own, as `module: | its text`.
    """

    cases: tuple[str, ...]
    reason: str
    points: str

    def covers(self, point):
        for line in self.points.strip().splitlines():
            module, named = line.strip().split(": ", 1)
            is_statement = named.startswith("|")
            if module != point.module or is_statement != (point.kind == "line"):
                continue
            if is_statement and named == f"| {point.name}":
                return True
            signals = [] if is_statement else re.findall(r"(\S+)\[(\d+)(?::(\d+))?\]", named)
            for name, high, low in signals:
                if name == point.name and int(low or high) <= point.place <= int(high):
                    return True
        return False


COUNTS = "Half-iteration counts at which none of the benches' frames ends. The compiled harness runs to 510."
RESERVED = "Reserved bits of the status word, the registers, the responses and the RAMs' bytes."
CORRECTIONS = (
    "More corrections than any frame of these benches has. The block's own bench fills the count."
)
LEVELS = "Levels and top bits that these sums never reach: their tables and widths are for any sum."
SIZES = (
    "Choices by list size or ranks for values that the registers refuse, or that no bench loads."
)
CONSTANT = "Constant for the codes and settings that this core takes, or that the benches load."
SMALL, MAIN, LOADED = CASES = ("ebch-16-11", "ebch-32-26", "programmable")
WAIVERS = [
    Waiver((SMALL,), LEVELS, """
        checker: base4[9] total5[10]
        list_sums: gap_0[7] gap_1[7:6]
        missed: | 6'd35, 6'd51: offset_cost_late1 <= -9'd23;
        missed: | 6'd36, 6'd52: offset_cost_late1 <= -9'd33;
        missed: | 6'd37, 6'd53: offset_cost_late1 <= -9'd44;
        missed: | 6'd3: offset_cost_late1 <= 9'd85;
        missed: | : searched[5] ? 4'd2 : 4'd0;
        missed: | ? {3'd6, searched[9]}
        missed: | default: bases <= -5'd12;
        missed: | default: offset_cost_late1 <= -9'd50;
        missed: bases[4] drops[7:3] searched[10]
        tail: | ? (total[17] ? {5'd18, total[16]} : total[16] ? {5'd17, total[15]} : {5'd16, total[14]})
        tail: now[17] so_far[17] total[17]
    """),
    Waiver((SMALL,), CORRECTIONS, """
        corrections: o[8:6]
        decoder: registers_corrections[8:6]
        engine: control_corrected[8:6] corrections_o[8:6]
        registers: corrected_step[8:6] corrections[8:6]
        scheduler: corrections[0][8:6] corrections[1][8:6] corrections[2][8:6] corrections[3][8:5]
        scheduler: engine_corrected[8:6] unloader_corrected[8:6]
        unit: engine_control_corrected[8:6] status_corrected[8:6] unloader_frame_corrected[8:6]
        unloader: frame_corrected[8:6] status_corrected[8:6]
    """),
    Waiver((SMALL,), COUNTS, """
        decoder: m_axis_status_tdata[23:21]
        registers: half_iterations_step[7:5] status[23:21] status_half_iterations[7:5]
        unit: status_tdata[23:21]
        unloader: status_tdata[23:21]
    """),
    Waiver((SMALL,), RESERVED, """
        decoder: m_axis_status_tdata[15:11] m_axis_status_tdata[31:25] s_axil_bresp[0]
        decoder: s_axil_rresp[0]
        registers: bus_bresp[0] bus_rresp[0] status[15:11] status[31:25]
        scheduler: job[10] unloader_outcome[18:12]
        unit: status_tdata[15:11] status_tdata[31:25] unloader_frame_outcome[18:12]
        unloader: frame_outcome[18:12] outcome[18:12] status_tdata[15:11] status_tdata[31:25]
        unloader: word_confidence[15:9]
    """),
    Waiver((SMALL,), CONSTANT, """
        checker: last_flips_terms[0]
        column_table: terms[0]
        extrinsics: counted[3:0] drops_entry_0[2] drops_entry_1[2] flip_over_f_difference[0]
        list_sums: counted[3:0] found_0[0] joined_0_drops[7:2] joined_1_drops[7:2] pair_0_drops[7:2]
        list_sums: pair_1_drops[7:2]
        loader: llrs_tuser[0]
        raster_in_unloader: masks[15:11] real_[1:0]
        scaler: alpha[4] scaled1_1[1:0] terms_1[0] terms_2[1:0]
        soft_output: alpha[4]
        team: emit[18] emit_alpha[4]
        unit: llrs_tuser[0]
        unloader: raster_real[1:0]
        validity: column_0[4] column_1[4]
    """),
]  # fmt: skip

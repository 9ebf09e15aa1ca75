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
LEVELS = "Levels and top bits that no sum reaches here: their tables and widths are for any sum."
SIZES = (
    "Choices by list size or ranks for values that the registers refuse, or that no bench loads."
)
CONSTANT = "Constant for the codes and settings that this core takes, or that the benches load."
LANES = "A lane of a team meets only its own positions of a word, so their low bit is fixed."
SMALL, MAIN, LOADED = CASES = ("ebch-16-11", "ebch-32-26", "programmable")
WAIVERS = [
    Waiver(CASES, LEVELS, """
        missed: drops[7:3]
    """),
    Waiver((SMALL, MAIN), LEVELS, """
        checker: base4[9]
        missed: | : searched[5] ? 4'd2 : 4'd0;
        missed: | ? {3'd6, searched[9]}
        missed: | default: bases <= -5'd12;
        missed: bases[4] searched[10]
    """),
    Waiver((SMALL, LOADED), LEVELS, """
        list_sums: gap_0[7]
        tail: | ? (total[17] ? {5'd18, total[16]} : total[16] ? {5'd17, total[15]} : {5'd16, total[14]})
    """),
    Waiver((SMALL,), LEVELS, """
        checker: total5[10]
        list_sums: gap_1[7:6]
        missed: | 6'd35, 6'd51: offset_cost_late1 <= -9'd23;
        missed: | 6'd36, 6'd52: offset_cost_late1 <= -9'd33;
        missed: | 6'd37, 6'd53: offset_cost_late1 <= -9'd44;
        missed: | 6'd3: offset_cost_late1 <= 9'd85;
        missed: | default: offset_cost_late1 <= -9'd50;
        tail: now[17] so_far[17] total[17]
    """),
    Waiver((MAIN,), LEVELS, """
        checker: total5[10:9]
        extrinsics: flip_sums[0][7:0] flip_sums[10][7] flip_sums[12][7] flip_sums[1][7]
        extrinsics: flip_sums[2][7] flip_sums[4][7] flip_sums[8][7:0] flip_sums[9][7]
        list_sums: gap[7]
        missed: | 6'd3: offset_cost_late1 <= 9'd89;
        missed: | default: offset_cost_late1 <= -9'd46;
        tail: | ? (total[18] ? {5'd19, total[17]} : {5'd18, total[16]})
    """),
    Waiver((LOADED,), LEVELS, """
        checker: total5_0[10] total6[11:10]
        list_sums: gap_1[7] gap_2[7] pair_2[7] picked_11[7] picked_2[7] picked_5[7] picked_8[7]
        list_sums: picked_late1_0[7] picked_late1_1[7] picked_late1_2[7] picked_late1_3[7]
        list_sums: picked_late2_0[7] picked_late2_1[7] picked_late2_2[7] picked_late2_3[7]
        missed: | 5'd15: bases <= -6'd16;
        missed: | 6'd36, 6'd52: looked_up <= -9'd44;
        missed: | 6'd37, 6'd53: looked_up <= -9'd55;
        missed: | 6'd3: looked_up <= 9'd74;
        missed: | : searched[5] ? 5'd2 : 5'd0;
        missed: | ? {4'd8, searched[11]}
        missed: | default: bases <= -6'd18;
        missed: | default: looked_up <= -9'd61;
        missed: bases[5:4] searched[12] searched_level[4]
    """),
    Waiver((SMALL, LOADED), CORRECTIONS, """
        corrections: o[8:6]
        decoder: registers_corrections[8:6]
        engine: control_corrected[8:6] corrections_o[8:6]
        registers: corrected_step[8:6] corrections[8:6]
        scheduler: corrections[1][8:6] corrections[2][8:6] engine_corrected[8:6]
        scheduler: unloader_corrected[8:6]
        unit: engine_control_corrected[8:6] status_corrected[8:6] unloader_frame_corrected[8:6]
        unloader: frame_corrected[8:6] status_corrected[8:6]
    """),
    Waiver((SMALL,), CORRECTIONS, """
        scheduler: corrections[0][8:6] corrections[3][8:5]
    """),
    Waiver((MAIN,), CORRECTIONS, """
        corrections: o[10:7] part[3]
        decoder: registers_corrections[10:7]
        engine: control_corrected[10:7] corrections_o[10:7]
        registers: corrected_step[10:7] corrections[10:7]
        scheduler: corrections[0][10:7] corrections[1][10:7] corrections[2][10:7]
        scheduler: corrections[3][10:7] corrections[4][10:7] corrections[5][10:7]
        scheduler: corrections[6][10:7] corrections[7][10:7] engine_corrected[10:7]
        scheduler: unloader_corrected[10:7]
        unit: engine_control_corrected[10:7] status_corrected[10:7] unloader_frame_corrected[10:7]
        unloader: frame_corrected[10:7] status_corrected[10:7]
    """),
    Waiver((LOADED,), CORRECTIONS, """
        scheduler: corrections[0][8:5] corrections[3][8:6] corrections[4][8:5] corrections[5][8:6]
        scheduler: corrections[6][8:5] corrections[7][8:5]
    """),
    Waiver(CASES, COUNTS, """
        decoder: m_axis_status_tdata[23:21]
        registers: half_iterations_step[7:5] status[23:21] status_half_iterations[7:5]
        unit: status_tdata[23:21]
        unloader: status_tdata[23:21]
    """),
    Waiver(CASES, RESERVED, """
        decoder: m_axis_status_tdata[15:11] m_axis_status_tdata[31:25] s_axil_bresp[0]
        decoder: s_axil_rresp[0]
        registers: bus_bresp[0] bus_rresp[0] status[15:11] status[31:25]
        scheduler: unloader_outcome[18:12]
        unit: status_tdata[15:11] status_tdata[31:25] unloader_frame_outcome[18:12]
        unloader: frame_outcome[18:12] outcome[18:12] status_tdata[15:11] status_tdata[31:25]
        unloader: word_confidence[15:9]
    """),
    Waiver((MAIN, LOADED), RESERVED, """
        banks_channel: ram0_read_data[7:6] ram0_read_data[15:14] ram1_read_data[7:6]
        banks_channel: ram1_read_data[15:14]
        scheduler: job[11]
    """),
    Waiver((SMALL,), RESERVED, """
        scheduler: job[10]
    """),
    Waiver((MAIN,), RESERVED, """
        banks_channel: ram2_read_data[7:6] ram2_read_data[15:14] ram3_read_data[7:6]
        banks_channel: ram3_read_data[15:14]
    """),
    Waiver(CASES, CONSTANT, """
        checker: last_flips_terms[0]
        loader: llrs_tuser[0]
        unit: llrs_tuser[0]
    """),
    Waiver((SMALL, MAIN), CONSTANT, """
        column_table: terms[0]
        list_sums: found_0[0]
        scaler: alpha[4] terms_2[1:0]
        soft_output: alpha[4]
        team: emit_alpha[4]
    """),
    Waiver((SMALL, LOADED), CONSTANT, """
        extrinsics: drops_entry_0[2] drops_entry_1[2]
        list_sums: joined_0_drops[7:2] joined_1_drops[7:2] pair_0_drops[7:2] pair_1_drops[7:2]
        scaler: scaled1_1[1:0]
    """),
    Waiver((SMALL,), CONSTANT, """
        extrinsics: counted[3:0] flip_over_f_difference[0]
        list_sums: counted[3:0]
        raster_in_unloader: masks[15:11] real_[1:0]
        scaler: terms_1[0]
        team: emit[18]
        unloader: raster_real[1:0]
        validity: column_0[4] column_1[4]
    """),
    Waiver((MAIN,), CONSTANT, """
        extrinsics: backed_drops[7:2] counted[2:0] flip_over_f_difference_0[0]
        extrinsics: flip_over_f_difference_1[0]
        list_sums: counted[2:0] o_drops[7:2] pair_drops[7:2]
        raster_in_unloader: masks[31:26] real_[3:0]
        scaler: scaled1_1[2:0]
        team: emit[31]
        unloader: raster_real[3:0]
        validity: column_0[5] column_1[5] column_2[5] column_3[5]
    """),
    Waiver((LOADED,), CONSTANT, """
        checker: code[7]
        column_match: code[7] code[31] columns[29] terms[0] used[1:0]
        engine: code[7] code[31] codes_0_alpha[4] codes_1_alpha[4] dipped_0[4] dipped_1[4] sums_0[5]
        engine: sums_1[5] sums_2[5] sums_3[5]
        extrinsics: counted[0] drops_entry_2[2] drops_entry_3[2]
        landslide_table: live_code[7] search_code[7]
        list_sums: counted[0] joined_2_drops[7:2] joined_3_drops[7:2] joined_4_drops[7:2]
        list_sums: joined_5_drops[7:2] joined_6_drops[7:2] joined_7_drops[7:2] pair_2_drops[7:2]
        missed: list_size_code[7] list_size_code[31] o_code[7] offset_cost_code[7]
        missed: offset_cost_code[31]
        raster_in_unloader: columns[1:0] end_column_0[5:4] end_row_0[5:4] ends[5:4] real_[0]
        registers: accepted[10:9] accepted[34:33] codes_0_alpha[4] codes_0_offset[6]
        registers: codes_0_two_flips[0] codes_1_alpha[4] codes_1_offset[6:4] codes_1_two_flips[0]
        scaler: code[7] code[31] code[36] code[53:48] scaled1_2[3:0] scaled2_1[3:0] term_late1_1[0]
        scaler: term_late1_2[1:0] term_late1_3[2:0] term_late1_4[3:0]
        scheduler: code[7] code[31] code[36] code[53:48] first_look[8:3] spaced[7]
        soft_output: counted[0] counted_code[7]
        sorter: by_field[0] code[7]
        team: code[7]
        unloader: raster_real[0]
        validity: words_code[7] words_code[31]
    """),
    Waiver((MAIN, LOADED), LANES, """
        addressing: place_choice_0[0] place_choice_1[0]
        checker: store[2]
        team: receive[6] receive_bits_0_position[0] receive_bits_1_position[0] store[2]
        team: store_late1[2] store_late10[2] store_late2[2] store_late3[2] store_late4[2]
        team: store_late5[2] store_late6[2] store_late7[2] store_late8[2] store_late9[2]
    """),
    Waiver((MAIN,), LANES, """
        checker: store[20]
        column_table: store[2] store[20]
        engine: team2_receive_inverse[0]
        team: receive[24] store[20] store_late1[20] store_late10[20] store_late2[20] store_late3[20]
        team: store_late4[20] store_late5[20] store_late6[20] store_late7[20] store_late8[20]
        team: store_late9[20]
    """),
    Waiver((LOADED,), LANES, """
        checker: store[19]
        column_match: store[2] store[19]
        team: receive[23] store[19] store_late1[19] store_late10[19] store_late11[2]
        team: store_late11[19] store_late12[2] store_late12[19] store_late2[19] store_late3[19]
        team: store_late4[19] store_late5[19] store_late6[19] store_late7[19] store_late8[19]
        team: store_late9[19]
    """),
    Waiver((LOADED,), SIZES, """
        missed: | 3'd0: dropped_late1 <= costs[6:0];
        team: | default: summary_last_magnitude = sorter_o_ranks_0_key_magnitude;
    """),
]  # fmt: skip

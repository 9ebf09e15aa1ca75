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
    """`points` has a line for each module, as `module: signal[high:low] signal[bit] signal`.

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
            signals = [] if is_statement else re.findall(r"(\w+)(?:\[(\d+)(?::(\d+))?\])?", named)
            for name, high, low in signals:
                if name == point.name and int(low or high or 0) <= point.place <= int(high or 0):
                    return True
        return False


COUNTS = "Half-iteration counts at which none of the benches' frames ends. The compiled harness runs to 510."
RESERVED = "Reserved bits of the status word, the registers, the responses and the RAMs' bytes."
GENERATOR = (
    "The generator's registers are sized for any pattern of the ranks, and its steps end sooner."
)
LEVELS = "Levels and top bits that these sums never reach: their tables and widths are for any sum."
SIZES = (
    "Choices by list size or ranks for values that the registers refuse, or that no bench loads."
)
CONSTANT = "Constant for the codes and settings that this core takes, or that the benches load."
SMALL, MAIN, LOADED = CASES = ("ebch-16-11", "ebch-32-26", "programmable")
WAIVERS = [
    Waiver((MAIN, LOADED), COUNTS, """
        decoder: m_axis_status_tdata[19] m_axis_status_tdata[23:21]
        registers: half_iterations_step[3] half_iterations_step[7:5] status[19] status[23:21]
        registers: status_half_iterations[3] status_half_iterations[7:5]
        unloader: status_tdata[19] status_tdata[23:21]
    """),
    Waiver((SMALL,), COUNTS, """
        decoder: m_axis_status_tdata[23:20]
        registers: half_iterations_step[7:4] status[23:20] status_half_iterations[7:4]
        unloader: status_tdata[23:20]
    """),
    Waiver(CASES, RESERVED, """
        decoder: m_axis_status_tdata[15:10] m_axis_status_tdata[31:25] s_axil_bresp[0]
        decoder: s_axil_rresp[0] unloader_frame_outcome[16:10]
        registers: bus_bresp[0] bus_rdata_or[5] bus_rdata_or[7] bus_rdata_or[13:11] bus_rdata_or[15]
        registers: bus_rdata_or[21:20] bus_rdata_or[23] bus_rdata_or[27:26] bus_rdata_or[29]
        registers: bus_rdata_or_2[5] bus_rdata_or_2[7] bus_rdata_or_2[13:11] bus_rdata_or_2[15]
        registers: bus_rdata_or_2[21:20] bus_rdata_or_2[23] bus_rdata_or_2[27:26] bus_rdata_or_2[29]
        registers: bus_rdata_or_5[30:27] bus_rresp[0] status[15:10] status[31:25]
        scheduler: unloader_outcome[16:10]
        unloader: frame_outcome[16:10] status_tdata[15:10] status_tdata[31:25] word_confidence[15:9]
        unloader: word_mux[16:10]
    """),
    Waiver((SMALL, LOADED), RESERVED, """
        registers: bus_rdata_or[3:2] bus_rdata_or_2[3]
    """),
    Waiver((SMALL, MAIN), RESERVED, """
        scheduler: job[8]
    """),
    Waiver((SMALL,), RESERVED, """
        registers: bus_rdata_or_5[15:11] bus_rdata_or_5[24:20]
    """),
    Waiver((MAIN,), RESERVED, """
        banks: ram0_read_data[7:6] ram0_read_data[15:14] ram1_read_data[7:6] ram1_read_data[15:14]
        banks: ram2_read_data[7:6] ram2_read_data[15:14] ram3_read_data[7:6] ram3_read_data[15:14]
        banks2: ram0_read_data[7] ram0_read_data[15] ram1_read_data[7] ram1_read_data[15]
        banks2: ram2_read_data[7] ram2_read_data[15] ram3_read_data[7] ram3_read_data[15]
        ram_1024x2x8: read_data[7] read_data[15] write_data[7] write_data[15]
        registers: bus_rdata_or[2]
    """),
    Waiver((LOADED,), RESERVED, """
        registers: bus_rdata_or_5[15:9] bus_rdata_or_5[23:20]
        scheduler: job[9]
    """),
    Waiver(CASES, GENERATOR, """
        landslide: loop1_mask[0] placed2_mask[0]
    """),
    Waiver((SMALL, MAIN), GENERATOR, """
        landslide: | else if (step) loop1[4:2] <= loop1_room - 3'd1;
        landslide: | else if (step) loop1[8:5] <= loop1_vacancy + 4'd1;
        landslide: | else if (wanted2) loop3[4:2] <= loop3_room - 3'd1;
        landslide: | else if (wanted2) loop3[8:5] <= loop3_vacancy + 4'd1;
        landslide: | if (loop3_difference[4]) loop3[4:2] <= vacancy[2:0];
        landslide: | if (loop3_difference[4]) loop3[8:5] <= 4'd0;
        landslide: fewest_vacancy[3] fewest_vacancy_difference[3] loop1[9:5] loop1[14] loop1_mask[5]
        landslide: loop1_vacancy[3:0] loop2[12:8] loop2[14] loop2_mask[3:0] loop2_mask[5]
        landslide: loop2_vacancy[3] loop3[14:8] loop3_mask[5:0] loop3_vacancy[3] placed1_mask[5]
        landslide: placed1_mask_mux[5] placed2_mask[5] placed3_mask[3:0] placed3_mask[5] vacancy[3]
        landslide: wanted2_not_4[0] wanted3_not_2[0] wanted3_not_3[0]
    """),
    Waiver((LOADED,), GENERATOR, """
        landslide: | else if (step) loop1[5:3] <= loop1_room - 3'd1;
        landslide: | else if (step) loop1[9:6] <= loop1_vacancy + 4'd1;
        landslide: | else if (wanted5) loop6[5:3] <= loop6_room - 3'd1;
        landslide: | else if (wanted5) loop6[9:6] <= loop6_vacancy + 4'd1;
        landslide: | if (loop6_difference[4]) loop6[5:3] <= vacancy[2:0];
        landslide: | if (loop6_difference[4]) loop6[9:6] <= 4'd0;
        landslide: loop1[8] loop1[10] loop1_vacancy[2] loop2[11:10] loop2_mask[1:0] loop3[12:10]
        landslide: loop3_mask[2:0] loop4[13:10] loop4[16] loop4_mask[3:0] loop4_mask[6] loop5[14:10]
        landslide: loop5[16] loop5_mask[4:0] loop5_mask[6] loop6[16:10] loop6_mask[6:0]
        landslide: placed3_mask[1:0] placed4_mask[2:0] placed5_mask[3:0] placed5_mask[6]
        landslide: placed6_mask[4:0] placed6_mask[6] prefix_mux[7] prefix_mux[24]
    """),
    Waiver(CASES, LEVELS, """
        accumulator: | if (searched[5]) searched_level[1:0] <= 2'd2;
        list_sums: gap[7]
    """),
    Waiver((SMALL, LOADED), LEVELS, """
        accumulator: | else if (tail_late1[2]) begin
        tail: | if (total[17]) level[2:0] <= {2'd2, total[16]};
        checker: total5[10]
        tail: total[17]
    """),
    Waiver((SMALL, MAIN), LEVELS, """
        accumulator: | if (searched[10]) searched_level[2:0] <= {2'd2, searched[9]};
        accumulator: | if (searched_level[2]) bases[3:0] <= 4'd4;
        accumulator: | if (tail_late1[0]) beyond_late1[1:0] <= 2'd1;
        accumulator: bases[4] searched[10]
        checker: base4[9]
    """),
    Waiver((SMALL,), LEVELS, """
        accumulator: | if (tail_late1[0]) beyond_late1[3:0] <= 4'd4;
        accumulator: | if (tail_late1[0]) beyond_late1[4:0] <= 5'd9;
        accumulator: | if (tail_late1[1]) beyond_late1[4:0] <= 5'd14;
        accumulator: | if (tail_late1[3]) beyond_late1[5:0] <= 6'd14;
        accumulator: beyond_late1_mux[1] beyond_late1_mux_2[1]
        list_sums: gap_2[7:6]
    """),
    Waiver((MAIN,), LEVELS, """
        tail: | if (total[18]) level[1:0] <= {1'd1, total[17]};
        accumulator: beyond_late1_mux[0] beyond_late1_mux_5[1]
        checker: total5[10:9]
        tail: total[18]
    """),
    Waiver((LOADED,), LEVELS, """
        accumulator: | else if (tail_late1[0]) tail_cost[4:0] <= 5'd9;
        accumulator: | if (searched[12]) searched_level <= {4'd8, searched[11]};
        accumulator: | if (searched_level[4]) bases <= 6'd46;
        accumulator: | if (tail_late1[0]) tail_cost[2:0] <= 3'd2;
        accumulator: | if (tail_late1[1]) tail_cost[4:0] <= 5'd3;
        accumulator: | if (tail_late1[3]) tail_cost[5:0] <= 6'd3;
        accumulator: bases[5:4] bases_mux_4[4] beyond_mux[7] beyond_mux[24] beyond_mux[31]
        accumulator: searched[12] searched_level[4] tail_cost_mux_4[0]
        list_sums: gap_2[7] gap_3[7]
    """),
    Waiver(CASES, CONSTANT, """
        checker: last_flips_terms[0]
        column_match: terms[0]
    """),
    Waiver((SMALL, LOADED), CONSTANT, """
        addressing: place_mux[0]
        unloader: keep_late1[2] keep_late2[2] keep_late3[2]
    """),
    Waiver((SMALL, MAIN), CONSTANT, """
        checker: base_weight_late1_not_10[0]
        list_sums: found[0]
        soft_output: flip_over_f_difference[0]
    """),
    Waiver((SMALL,), CONSTANT, """
        engine: lane0_emit_alpha[3:0]
        lane: emit[17:13] emit_alpha[4:0]
        raster2: info_mux[15:11] real_[1:0]
        soft_output: alpha[4:0]
        unloader: raster_real[1:0]
        validity: column[4] column_2[4]
    """),
    Waiver((MAIN,), CONSTANT, """
        addressing: place_mux[2:0]
        engine: lane0_emit_alpha[1:0] lane0_emit_alpha[3] receive_label_4_mux_5[1]
        engine: receive_label_4_mux_6[1] receive_label_4_mux_7[2] receive_label_mux_10[0]
        engine: receive_label_mux_8[3]
        lane: emit[15:14] emit[18:17] emit_alpha[1:0] emit_alpha[4:3]
        raster2: info_mux[31:26] real_[3:0]
        soft_output: alpha[1:0] alpha[4:3]
        unloader: keep_late1[4] keep_late2[4] keep_late3[4] raster_real[3:0]
        validity: column[5] column_2[5] column_2_mux_5[3] column_2_mux_7[0] column_3[5]
        validity: column_3_mux_10[2] column_3_mux_11[1] column_3_mux_9[1] column_4[5] column_5[5]
        validity: column_6[5] column_7[5] column_8[5]
    """),
    Waiver((LOADED,), CONSTANT, """
        accumulator: dropped_late1_mux[7] missed_mux[7] total_mux[7] total_mux[24] total_mux[31]
        checker: rank1_cost_mux[7] total6[11:10]
        column_match: columns[29] used[1:0] used_mux[7] used_mux[24] used_mux[31]
        decoder: engine_control_search_clocks[6]
        engine: boosted_sum[5] boosted_sum_2[5] codes_0_alpha[4] codes_1_alpha[4]
        engine: control_search_clocks[6] lane0_emit_alpha_mux[7] lane0_emit_alpha_mux[24]
        engine: lane0_emit_alpha_mux[31] lane0_emit_alpha_mux[36] present_mux_2[7] present_mux_2[24]
        engine: present_mux_2[31]
        lane: summary_last_magnitude_mux[7]
        list_sums: flip_pair_3[7] flip_pair_late1[7] flip_pair_late2[7] keep_pair_3[7]
        list_sums: keep_pair_late1[7] keep_pair_late2[7] pair_3[7]
        raster2: columns[1:0] end_column[5:4] end_row[5:4] last_beat_difference[5:4] real_[0]
        registers: accepted[9:8] accepted[32:31] accepted_and_10[0] accepted_and_14[0]
        registers: accepted_and_9[0] codes_0_alpha[4] codes_0_offset[6] codes_0_steps[6]
        registers: codes_0_two_flips[0] codes_1_alpha[4] codes_1_offset[6:4] codes_1_steps[6]
        registers: codes_1_two_flips[0]
        scheduler: codes_0_steps[6] codes_1_steps[6] engine_search_clocks[6] period_held[6]
        scheduler: spaced[7:6]
        soft_output: list_sums_costs_0_mux[7] rule_late1_mux[7] scaled1_2[1:0] scaled1_3[3:0]
        soft_output: scaled2_2[3:0] term_late1_2[0] term_late1_3[1:0] term_late1_4[2:0]
        soft_output: term_late1_5[3:0]
        sorter: held_mux[7] spill_mux[7]
        ticker2: length[6]
        unloader: raster_real[0]
        validity: present_mux_2[7] present_mux_2[24] present_mux_2[31]
    """),
    Waiver((LOADED,), SIZES, """
        accumulator: | else if (dropped_late1_mux[15]) dropped_late1 <= words_1_cost;
        lane: | (summary_last_magnitude_mux[10] ? (summary_last_magnitude_mux[9] ?
        soft_output: | assign list_sums_costs_0 = (list_sums_costs_0_mux[17:15] > 3'd0) ? words_0_cost : 7'd127;
    """),
]  # fmt: skip

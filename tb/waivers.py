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
    """`points` has a line for each module, as `module: signal[high:low,bit] signal[bit]`.

    In a name, `#` is any number: of a delay line's stage, or of an array's entry. A statement
    stands on a line of its own, as `module: | its text`.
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
            signals = [] if is_statement else re.findall(r"(\S+)\[([\d:,]+)\]", named)
            for name, places in signals:
                same_name = re.fullmatch(re.escape(name).replace(r"\#", r"\d+"), point.name)
                ranges = re.findall(r"(\d+)(?::(\d+))?", places)
                if same_name and any(int(lo or hi) <= point.place <= int(hi) for hi, lo in ranges):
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
LAST_TEAM = "Words fill a job from its last team down, so that team has one in every job."
QUEUE = "The unloader stops reading when its queue is half full, so the queue never fills."
SLOTS = "Entries of a small memory, in which some bits never change. Its ports are covered."
BEST = "No word's likeliest codeword flips the last of the ranks, in these benches."
SMALL, MAIN, LOADED = CASES = ("ebch-16-11", "ebch-32-26", "programmable")
WAIVERS = [
    Waiver(CASES, LEVELS, """
        missed: bases[4] drops[7:3]
    """),
    Waiver((SMALL, MAIN), LEVELS, """
        checker: base4[9] total5[10]
        missed: | : searched[5] ? 4'd2 : 4'd0;
        missed: | ? {3'd6, searched[9]}
        missed: | default: bases <= -5'd12;
        missed: searched[10]
    """),
    Waiver((SMALL, LOADED), LEVELS, """
        list_sums: gap_0[7] gap_1[7]
    """),
    Waiver((SMALL,), LEVELS, """
        list_sums: gap_1[6]
        missed: | 6'd35, 6'd51: offset_cost_d1 <= -9'd23;
        missed: | 6'd36, 6'd52: offset_cost_d1 <= -9'd33;
        missed: | 6'd37, 6'd53: offset_cost_d1 <= -9'd44;
        missed: | 6'd3: offset_cost_d1 <= 9'd85;
        missed: | default: offset_cost_d1 <= -9'd50;
        tail: | part_1 <= total[17] ? {2'd2, total[16]} : total[16] ? {2'd1, total[15]} : {2'd0, total[14]};
        tail: now[17] part_1[2] so_far[17] total[17]
    """),
    Waiver((MAIN,), LEVELS, """
        checker: total5[9]
        extrinsics: flip_sums[0][7:0] flip_sums[10][7] flip_sums[12][7] flip_sums[1][7]
        extrinsics: flip_sums[2][7] flip_sums[4][7] flip_sums[8][7:0] flip_sums[9][7]
        list_sums: gap[7]
        missed: | 6'd3: offset_cost_d1 <= 9'd89;
        missed: | default: offset_cost_d1 <= -9'd46;
    """),
    Waiver((LOADED,), LEVELS, """
        checker: total5_0[10] total6[11:10]
        list_sums: gap_2[7] pair_2[7] picked_11[7] picked_2[7] picked_5[7] picked_8[7]
        list_sums: picked_d#_0[7] picked_d#_1[7] picked_d#_2[7] picked_d#_3[7]
        missed: | 5'd15: bases <= -6'd16;
        missed: | 6'd36, 6'd52: looked_up <= -9'd44;
        missed: | 6'd37, 6'd53: looked_up <= -9'd55;
        missed: | 6'd3: looked_up <= 9'd74;
        missed: | : searched[5] ? 5'd2 : 5'd0;
        missed: | ? {4'd8, searched[11]}
        missed: | default: bases <= -6'd18;
        missed: | default: looked_up <= -9'd61;
        missed: bases[5] searched[12] searched_level[4]
    """),
    Waiver(CASES, CORRECTIONS, """
        corrections: earlier[8:7] o[8:7] start[8:7]
        datapath: check[27] corrections_earlier[8:7] corrections_o[8:7] corrections_so_far[#][8:7]
        datapath: o_d#[8:7]
        decoder: engine_status_payload[40:39] engine_status_payload_corrected[8:7]
        engine: datapath_check[27] status_payload[40:39] unloader_frame_outcome[27:26]
        registers: corrected_step[8:7] corrections[8:7]
        scheduler: check[27] unloader_outcome[27:26]
        stop_rule: check[27] check_corrected[8:7] corrections[#][8:7] outcome[27:26]
        stop_rule: outcome_corrected[8:7]
        unloader: frame_outcome[27:26] outcome[27:26] status_payload[40:39]
    """),
    Waiver((SMALL, LOADED), CORRECTIONS, """
        corrections: earlier[6] o[6] start[6]
        datapath: check[26] corrections_earlier[6] corrections_o[6] corrections_so_far[#][6] o_d#[6]
        decoder: engine_status_payload[38] engine_status_payload_corrected[6]
        engine: datapath_check[26] status_payload[38] unloader_frame_outcome[25]
        registers: corrected_step[6] corrections[6]
        scheduler: check[26] unloader_outcome[25]
        stop_rule: check[26] check_corrected[6] corrections[#][6] outcome[25] outcome_corrected[6]
        unloader: frame_outcome[25] outcome[25] status_payload[38]
    """),
    Waiver((MAIN, LOADED), CORRECTIONS, """
        datapath: check[28]
        engine: datapath_check[28]
        scheduler: check[28]
        stop_rule: check[28]
    """),
    Waiver((SMALL,), CORRECTIONS, """
        datapath: check[25]
        engine: datapath_check[25]
        scheduler: check[25]
        stop_rule: check[25]
    """),
    Waiver((MAIN,), CORRECTIONS, """
        corrections: added[3] earlier[10:9] o[10:9] start[10:9] taken[3]
        datapath: check[30:29] corrections_earlier[10:9] corrections_o[10:9]
        datapath: corrections_so_far[#][10:9] o_d#[10:9]
        decoder: engine_status_payload[42:41] engine_status_payload_corrected[10:9]
        engine: datapath_check[30:29] status_payload[42:41] unloader_frame_outcome[29:28]
        registers: corrected_step[10:9] corrections[10:9]
        scheduler: check[30:29] unloader_outcome[29:28]
        stop_rule: check[30:29] check_corrected[10:9] corrections[#][10:9] outcome[29:28]
        stop_rule: outcome_corrected[10:9]
        unloader: frame_outcome[29:28] outcome[29:28] status_payload[42:41]
    """),
    Waiver((LOADED,), CORRECTIONS, """
        corrections: earlier[5] start[5] taken[2]
        datapath: corrections_earlier[5] corrections_so_far[#][5]
        stop_rule: corrections[#][5]
    """),
    Waiver(CASES, COUNTS, """
        decoder: engine_status_payload[23:21] engine_status_payload_data[23:21]
        decoder: m_axis_status_tdata[23:21]
        engine: status_payload[23:21]
        registers: half_iterations_step[7:5] status[23:21] status_half_iterations[7:5]
        unloader: status_payload[23:21]
    """),
    Waiver(CASES, RESERVED, """
        decoder: engine_status_payload[31:25,15:11] engine_status_payload_data[31:25,15:11]
        decoder: m_axis_status_tdata[31:25,15:11] s_axil_bresp[0] s_axil_rresp[0]
        engine: status_payload[31:25,15:11] unloader_frame_outcome[18:12]
        registers: bus_bresp[0] bus_rresp[0] status[31:25,15:11]
        scheduler: unloader_outcome[18:12]
        stop_rule: outcome[18:12]
        unloader: frame_outcome[18:12] outcome[18:12] status_payload[31:25,15:11]
    """),
    Waiver((MAIN, LOADED), RESERVED, """
        banks_channel: ram0_read_data[31:30,23:22,15:14,7:6] ram1_read_data[31:30,23:22,15:14,7:6]
        crossing_checks: own_syndromes_read_data[15:14,7:6] stored_d#[7:6]
        scheduler: job[13]
    """),
    Waiver((SMALL,), RESERVED, """
        scheduler: job[12]
    """),
    Waiver((MAIN,), RESERVED, """
        banks_channel: ram2_read_data[31:30,23:22,15:14,7:6] ram3_read_data[31:30,23:22,15:14,7:6]
        ram_256x2x8: read_data[15:14,7:6] write_data[15:14,7:6]
    """),
    Waiver((LOADED,), RESERVED, """
        ram_128x2x8: read_data[15:14,7:6] write_data[15:14,7:6]
    """),
    Waiver(CASES, CONSTANT, """
        checker: last_flips_terms[0]
        extrinsics: counted[0]
        list_sums: counted[0]
        loader: llrs_payload_user[0]
        raster_in_unloader: real_[0]
        scaler: scaled1_1[1:0]
        unloader: raster_real[0]
    """),
    Waiver((SMALL, MAIN), CONSTANT, """
        column_table: terms[0]
        component_decoder: descriptor[5] emit_counter_o[12] emit_counter_o_job[5] emit_d#_job[5]
        component_decoder: emit_d#_job_alpha[4] receive_counter_o[12] receive_counter_o_job[5]
        component_decoder: receive_d#_job[5] search_counter_o[12] search_counter_o_job[5]
        component_decoder: search_d#_job[5]
        extrinsics: counted[2:1]
        list_sums: counted[2:1] found_0[0]
        phase_counter: clocks[4:0] job[5] o[12] running[5]
        raster_in_unloader: real_[1]
        scaler: alpha[4] terms_1[0] terms_2[0]
        soft_output: alpha[4]
        team: emit_alpha[4]
        unloader: raster_real[1]
    """),
    Waiver((SMALL, LOADED), CONSTANT, """
        engine: llrs_payload[17]
        extrinsics: drops_entry_0[2] drops_entry_1[2]
        list_sums: joined_0_drops[7:2] joined_1_drops[7:2] pair_0_drops[7:2] pair_1_drops[7:2]
        loader: llrs_payload[17]
    """),
    Waiver((SMALL,), CONSTANT, """
        addressing: tag[39,29]
        component_decoder: descriptor[42,32] emit_counter_o[49,39] emit_counter_o_job[42,32]
        component_decoder: emit_d#_job[42,32] emit_d#_job_user[32,22] input_tag[39,29]
        component_decoder: output_tag[39,29] receive_counter_o[49,39] receive_counter_o_job[42,32]
        component_decoder: receive_counter_o_job_user[32,22] receive_d#_job[42,32]
        component_decoder: search_counter_o[49,39] search_counter_o_job[42,32] search_d#_job[42,32]
        crossing_checks: tag[39,29] tag_d#_job[32,22] tag_d#_job_words_0_column[4]
        crossing_checks: tag_d#_job_words_1_column[4] tag_job[32,22]
        datapath: decoder_input_tag[39,29] decoder_input_tag_job[32,22] decoder_output_tag[39,29]
        datapath: decoder_output_tag_job[32,22] input_tag_d#_job[32,22] output_tag_d#_job[32,22]
        datapath: picker_o[32,22]
        extrinsics: counted[3] flip_over_f_difference[0]
        list_sums: counted[3]
        phase_counter: job[42,32] o[49,39] running[42,32]
        picker: o[32,22] words[19,9] words_1_column[4]
        raster_in_unloader: masks[15:11]
        scaler: terms_2[1]
        team: emit[18]
        unsettled: tag[39,29] tag_d#_job[32,22] tag_job[32,22]
        validity: tag[39,29] tag_d#_job[32,22] tag_job[32,22]
    """),
    Waiver((MAIN,), CONSTANT, """
        component_decoder: chunk_2[1] chunk_4[3] chunk_5[0] chunk_6[2] emit_d#_job_user[61,49,37,25]
        component_decoder: receive_counter_o_job_user[61,49,37,25]
        crossing_checks: tag_d#_job[61,49,37,25] tag_d#_job_words_0_column[5]
        crossing_checks: tag_d#_job_words_1_column[5] tag_d#_job_words_2_column[5]
        crossing_checks: tag_d#_job_words_3_column[5] tag_job[61,49,37,25]
        datapath: decoder_input_tag_job[61,49,37,25] decoder_output_tag_job[61,49,37,25]
        datapath: input_tag_d#_job[61,49,37,25] output_tag_d#_job[61,49,37,25] picker_o[61,49,37,25]
        engine: llrs_payload[33]
        extrinsics: backed_drops[7:2] flip_over_f_difference_0[0] flip_over_f_difference_1[0]
        list_sums: pair_drops[7:2]
        loader: llrs_payload[33]
        picker: o[61,49,37,25] words[47,35,23,11] words_3_column[5]
        raster_in_unloader: masks[31:26] real_[3:2]
        team: emit[31]
        unloader: raster_real[3:2]
        unsettled: tag_d#_job[61,49,37,25] tag_job[61,49,37,25]
        validity: tag_d#_job[61,49,37,25] tag_job[61,49,37,25]
    """),
    Waiver((LOADED,), CONSTANT, """
        apriori_memory: each[36,31,7] settled_for_1[3,1]
        checker: each[7]
        column_match: columns[29] each[31,7] terms[0] used[1:0]
        component_decoder: chunk_0_each[31,7] searching[7]
        datapath: code_registers_0_alpha[4] code_registers_1_alpha[4] dipped_0[4] dipped_1[4]
        datapath: sums_0[5] sums_1[5] sums_2[5] sums_3[5]
        extrinsics: drops_entry_2[2] drops_entry_3[2]
        landslide_table: live_each[7] search_each[7]
        list_sums: joined_2_drops[7:2] joined_3_drops[7:2] joined_4_drops[7:2] joined_5_drops[7:2]
        list_sums: joined_6_drops[7:2] joined_7_drops[7:2] pair_2_drops[7:2]
        missed: list_size_each[31,7] o_each[7] offset_cost_each[31,7]
        phase_counter_receive_counter: clocks[3:0]
        picker: each[31,7] in_chunk_2[4]
        raster_in_unloader: columns[1:0] end_column_0[5:4] end_row_0[5:4] ends[5:4]
        registers: accepted[34:33,10:9] code_registers_0_alpha[4] code_registers_0_offset[6]
        registers: code_registers_0_two_flips[0] code_registers_1_alpha[4]
        registers: code_registers_1_offset[6:4] code_registers_1_two_flips[0]
        scaler: each[31,7] scaled1_2[3:0] scaled2_1[3:0] term_d#_1[0] term_d#_2[1:0] term_d#_3[2:0]
        scaler: term_d#_4[3:0]
        scheduler: each[36,31,7]
        soft_output: counted[0] counted_each[7]
        sorter: by_field[0] each[7]
        stop_rule: code_registers_0_second_look[8:3] each[58:53,36,31,7] first_look[8:3]
        team: each[7]
    """),
    Waiver((MAIN,), LAST_TEAM, """
        component_decoder: emit_counter_o[16] emit_counter_o_job[9] emit_d#_job[9]
        component_decoder: emit_d#_job_user[55] receive_counter_o[16] receive_counter_o_job[9]
        component_decoder: receive_counter_o_job_user[55] receive_d#_job[9] search_counter_o[16]
        component_decoder: search_counter_o_job[9] search_d#_job[9]
        crossing_checks: tag_d#_job[55] tag_job[55]
        datapath: decoder_input_tag_job[55] decoder_output_tag_job[55] input_tag_d#_job[55]
        datapath: output_tag_d#_job[55]
        phase_counter: o[16] running[9]
        unsettled: tag_d#_job[55] tag_job[55]
        validity: tag_d#_job[55] tag_job[55]
    """),
    Waiver(CASES, QUEUE, """
        unloader: queue_level[4] queue_w_rdy[0]
    """),
    Waiver((LOADED,), SLOTS, """
        unsettled: words[#][3:0]
    """),
    Waiver((LOADED,), BEST, """
        accumulator: ranking_o[13] ranking_o_0_flips[6] words[13]
        ranking_in_accumulator: o[13] rest0[6]
        soft_output: held_words[13] held_words_0_prefix[6] words[13]
        team: accumulator_words[13]
    """),
    Waiver((LOADED,), SIZES, """
        missed: | 3'd0: dropped_d1 <= costs[6:0];
        team: | default: summary_last_magnitude = sorter_o_ranks_0_key_magnitude;
    """),
]  # fmt: skip

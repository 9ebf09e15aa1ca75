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
            if module != point.module:
                continue
            if point.kind == "line":
                if named == f"| {point.name}":
                    return True
                continue
            for name, high, low in re.findall(r"(\w+)(?:\[(\d+)(?::(\d+))?\])?", named):
                if name == point.name and int(low or high or 0) <= point.place <= int(high or 0):
                    return not named.startswith("|")
        return False


WAIVERS = [
    Waiver(("ebch-16-11",), "Reserved bits of the status word, the registers and the responses.", """
        decoder: m_axis_status_tdata[15:10] m_axis_status_tdata[23:20] m_axis_status_tdata[31:25] s_axil_bresp[0] s_axil_rresp[0] unloader_frame_outcome[16:10]
        registers: bus_bresp[0] bus_rdata_or[7:3] bus_rdata_or[16:11] bus_rdata_or[23:19] bus_rdata_or_2[3] bus_rdata_or_2[5] bus_rdata_or_2[7] bus_rdata_or_2[13:11] bus_rdata_or_2[15] bus_rdata_or_2[21:20] bus_rdata_or_2[23] bus_rdata_or_2[27:26] bus_rdata_or_2[29] bus_rdata_or_5[18:11] bus_rdata_or_6[16:11] bus_rdata_or_6[25:20] bus_rresp[0] half_iterations_step[7:4] status[15:10] status[23:20] status[31:25] status_half_iterations[7:4]
        scheduler: job[8] unloader_outcome[16:10]
        unloader: frame_outcome[16:10] keep_late1_test[0] keep_late1_test_2[0] status_tdata[15:10] status_tdata[23:20] status_tdata[31:25] word_confidence[15:9] word_mux[16:10]
    """),
    Waiver(("ebch-16-11",), "The generator's registers are sized for any pattern of the ranks, and its steps end sooner.", """
        landslide: | else if (step) loop1[4:2] <= loop1_room - 3'd1;
        landslide: | else if (step) loop1[8:5] <= loop1_vacancy + 4'd1;
        landslide: | else if (wanted2) loop3[4:2] <= loop3_room - 3'd1;
        landslide: | else if (wanted2) loop3[8:5] <= loop3_vacancy + 4'd1;
        landslide: | if (loop3_difference[4]) loop3[4:2] <= vacancy[2:0];
        landslide: | if (loop3_difference[4]) loop3[8:5] <= 4'd0;
        landslide: fewest_vacancy[3] fewest_vacancy_difference[3] loop1[9:5] loop1[14] loop1_mask[0] loop1_mask[5] loop1_vacancy[3:0] loop2[12:8] loop2[14] loop2_mask[3:0] loop2_mask[5] loop2_vacancy[3] loop3[14:8] loop3_mask[5:0] loop3_vacancy[3] placed1_mask[5] placed1_mask_mux[5] placed2_mask[0] placed2_mask[5] placed3_mask[3:0] placed3_mask[5] vacancy[3] wanted2_not_4[0] wanted3_not_2[0] wanted3_not_3[0]
    """),
    Waiver(("ebch-16-11",), "A constant of the code, which synthesis removes.", """
        accumulator: total[0]
        addressing: place_mux[0]
        checker: hit[0] hit_late1[0] hit_late2[0] partial_5[8]
        validity: column[4] column_2[4] column_3[4] column_4[4]
    """),
]  # fmt: skip

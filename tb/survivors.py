"""Why the benches pass a seeded fault. These are the survivors of the default seed."""

import re

# Faults that change behaviour, but only where the benches do not go. They count as missed.
OUT_OF_REACH = [
    (r"const0 at Q\[20\] of registers\.cut_short",
     "It shows after more frames than these benches run. The bench `counters` sets such bits."),
    (r"const1 at A\[0\] of \S+\.tail, ternary in line 3417",
     "It changes one of the tail's highest levels, which needs a word of mostly tiny LLRs."),
    (r"const1 at A\[2\] of \S+\.tail, a register's mux_CMP2",
     "It changes one of the smallest weights, which seldom moves the tail's level."),
    (r"const0 at B\[4\] of engine\.datapath\.crossing\.term_2",
     "It drops one parity check of some words, which shows only where no other check fails."),
]  # fmt: skip
HARMLESS = [
    (r"const0 at B\[1\] of \S+\.checker0, a register's mux_CMP5",
     "That input is already this constant."),
    (r"cnot1 at A\[[04]\] of \S+\.(unlisted|list_sums), a register's mux_CMP0",
     "It flips one input of a comparison only while another decides the output."),
    (r"cnot1 at B\[28\] of engine\.status_collector\.joined\.skid",
     "It flips a bit only while bit 15 of the status is set, which it never is."),
    (r"const0 at Y\[0\] of \S+\.list_sums, a register's mux_CMP0",
     "It needs the first half of a sorted list to cost five steps more than the second."),
    (r"const1 at Y\[0\] of engine\.unloader\.raster\.masks",
     "It marks bits of the parity rows as information, but `info_only` ends before those rows."),
    (r"const0 at A\[1\] of engine\.datapath\.picker, a register's mux_CMP0",
     "Word 2 then also matches word 0's entry in a table, but its own entry wins."),
    (r"(inv at (Q\[3\]|D\[0\])|const0 at Q\[3\]) of engine\.datapath\.crossing\.tag_count_d\d+",
     "A job's syndromes are then stored later, in another order or twice, but before any read."),
    (r"inv at A\[0\] of engine\.scheduler, not in line 4778",
     "It acts on the last slot, in a branch that is taken only while that slot is not ready."),
    (r"const0 at Y\[0\] of crc_checker\.compactor, or in line 555",
     "It needs a frame whose last values overflow a beat by one or two. This code's do not."),
]  # fmt: skip


def reason(fault, table):
    return next((text for pattern, text in table if re.fullmatch(pattern, fault)), None)

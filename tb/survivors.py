"""Why the benches pass a seeded fault. These are the survivors of the default seed."""

import re

# Faults that change behaviour, but only where the benches do not go. They count as missed.
OUT_OF_REACH = [
    (r"const0 at Q\[(11|23)\] of registers\.(frames|corrected)",
     "It shows after more frames than these benches run. The bench `counters` sets such bits."),
    (r"(cnot0 at A\[0\]|const1 at A\[4\]) of \S+\.unlisted, a register's mux_CMP0",
     "It changes the missed cost at one extreme level of the tail. A proof covers every level."),
    (r"const0 at Y\[22\] of unit\.status_collector\.buffer1\.passed",
     "It shows in a frame of 64 half-iterations or more, on the second engine."),
    (r"cnot1 at Q\[1\] of unit\.engine\.team0\.tail\.weight_0",
     "It makes one small weight a sixteenth larger, which seldom moves the tail's level."),
]  # fmt: skip
HARMLESS = [
    (r"const(0 at B\[4\]|1 at B\[5\]) of registers, eq in line (392|409)"
     r"|const1 at B\[3\] of \S+\.tail, a register's mux_CMP0",
     "That input is already this constant."),
    (r"cnot1 at A\[1\] of registers, reduce_or in line 401"
     r"|cnot0 at A\[[01]\] of \S+\.(extrinsics|list_sums), reduce_and in line (3064|3185)"
     r"|cnot1 at A\[4\] of \S+\.list_sums, a register's mux_CMP6"
     r"|cnot0 at A\[2\] of unit\.unloader\.raster, a register's mux_CMP0",
     "It flips one input of a gate only while another decides the output."),
    (r"cnot0 at D\[4\] of unit\.engine\.search_late4_rest",
     "It changes the job on even ticks, and the job is read on the last tick, which is odd."),
    (r"const1 at Q\[0\] of unit\.engine\.validity\.real_",
     "This code has no padding, and its passes have no idle clock."),
    (r"const0 at A\[2\] of \S+\.list_sums, reduce_or in line 3209",
     "It shows only if the halves of a list lie 64 to 79 steps apart, which no frame has met."),
    (r"cnot0 at B\[2\] of unit\.engine\.validity\.terms",
     "It adds one parity check to another, and the same words pass."),
    (r"inv at Q\[0\] of unit\.loader\.overlong",
     "The flag then alternates. A frame's beats are even, so it is right when it is read."),
    (r"(const1 at Q\[15\]|cnot1 at Q\[32\]) of unit\.status_collector\.buffer0\.skid",
     "With a CRC, a stalled status stalls the data, so no second word of one engine waits here."),
    (r"const0 at Q\[0\] of crc_checker\.compactor\.held_3",
     "A value in the top place fills its beat, so it never waits."),
    (r"cnot0 at Q\[2\] of unit\.engine\.validity\.tick_late2_flags",
     "It repeats a word's check in idle clocks, with the same result."),
]  # fmt: skip


def reason(fault, table):
    return next((text for pattern, text in table if re.fullmatch(pattern, fault)), None)

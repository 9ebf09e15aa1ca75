"""Why the benches pass a seeded fault. These are the survivors of the default seed."""

import re

# Faults that change behaviour, but only after longer than the benches run. They count as missed.
OUT_OF_REACH = [
    (r"const0 at D\[8\] of scheduler\.signature_data",
     "It shows after 128 iterations. A test outside these benches runs frames to 255."),
]  # fmt: skip
HARMLESS = [
    (r"const0 at B\[0\] of engine\.lane0\.soft_output\.list_sums, ternary in line 2607",
     "That input is the constant 0."),
    (r"cnot0 at B\[0\] of engine\.validity\.terms",
     "It adds one word's check to its neighbour's, and the same frames pass."),
    (r"cnot1 at D\[2\] of engine\.(validity\.column_2|columns_late8)",
     "It adds one parity check to another, and the same words pass."),
    (r"const0 at Q\[0\] of engine_control_epochs",
     "It freezes a slot's epoch, which matters only in a core whose passes overlap."),
    (r"const1 at [AY]\[0\] of engine\.landslide0[ab], and in line 1283",
     "The term is for a room of 4, and two parts among five ranks have at most 3."),
    (r"cnot1 at A\[0\] of engine\.landslide0b, a register's mux",
     "It changes the room of the empty pattern, which has no part to place."),
    (r"const0 at A\[5\] of engine\.lane1\.accumulator, reduce_or in line 2263",
     "It hides bit 9 of a positive gap between two costs, which never reaches 512."),
]  # fmt: skip


def reason(fault, table):
    return next((text for pattern, text in table if re.fullmatch(pattern, fault)), None)

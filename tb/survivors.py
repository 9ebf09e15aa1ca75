"""Why the benches pass a seeded fault. These are the survivors of the default seed."""

import re

# Faults that change behaviour, but only after longer than any simulation. They count as missed.
OUT_OF_REACH = [
    (r"const0 at Y\[27\] of registers\._057_",
     "It hides bit 27 of `FRAMES`, which rises after 134 million frames."),
]  # fmt: skip
HARMLESS = [
    (r"inv at Y\[\d\] of engine\.lane\d\.sorter\._0_",
     "It inverts a running syndrome bit in every clock: 16 times a word, which cancel."),
    (r"cnot0 at Q\[2\] of unloader\.held",
     "The register holds a constant, in which the bit that would trigger the fault never does."),
    (r"const1 at [DQ]\[0\] of engine\.lane\d\.checker0\.delayed(_25)?",
     "It holds `live` high. Here `live` falls only after the soft output has copied the list."),
    (r"cnot1 at A\[1\] of registers\._095_",
     "It flips one input of an OR, and only while the other is high."),
    (r"cnot1 at Q\[12\] of registers\._067_",
     "A read of `COLUMN_CODE` takes in `ROW_SEARCH`, whose only set bit it already has."),
    (r"cnot1 at Q\[3\] of engine\.validity\.terms",
     "It adds one parity check to another, and the same words pass."),
    (r"cnot0 at Q\[9\] of engine\.read1",
     "It flips the job's group at even ticks, and the search copies the job at tick 15."),
    (r"inv at Y\[0\] of engine\.landslide0\._032_",
     "The term is for a room of 4, and two parts among five ranks have at most 3."),
    (r"cnot1 at D\[2\] of scheduler\._005_",
     "It reorders the states 8 to 15 of a countdown, which takes as long as before."),
    (r"const1 at Q\[0\] of engine\.write_addressing\.used",
     "It writes between jobs too, when the lanes repeat the last job's results and addresses."),
    (r"const0 at Q\[0\] of engine\.emit9_flags",
     "The `valid` flag has no reader this far down the pipeline."),
]  # fmt: skip


def reason(fault, table):
    return next((text for pattern, text in table if re.fullmatch(pattern, fault)), None)

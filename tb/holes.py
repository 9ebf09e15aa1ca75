"""Why the benches leave a coverage point unhit. A hole that matches nothing here fails the test."""

import re

# Kind, module, the line's text or the signal's name, and the reason.
HOLES = [
    ("line", "ram_.*", r"if \(read_enable\)",
     "This RAM is read in every clock: its read enable is tied high."),
    ("toggle", "ram_.*", "read_enable",
     "This RAM is read in every clock: its read enable is tied high."),
    ("toggle", "decoder_registers", r"(frames|failures|bad_lengths|half_iterations)\[",
     "The high bits of the counters would take billions of frames."),
    ("toggle", "decoder|decoder_(registers|scheduler|unloader)",
     r".*(outcome|status|rdata|halves|half_iterations_step|before|word|held|signature_data)",
     "Reserved bits of the status word and registers, and high bits of the half-iteration count, "
     "which a test through the compiled harness takes to its limit of 510."),
    ("toggle", ".*raster|.*validity|lane_checker.*", "last_beat|last_row|column|hit",
     "A register of a constant of the code, which synthesis removes."),
    ("toggle", "lane_checker.*", r"delayed_\d+:",
     "Every syndrome of this code is a column of H, so the checker's `hit` is always high."),
    ("toggle", ".*", r"codes|used\[[0-6]\]|held\[29\]",
     "Bits of the code registers that are the same in all the codes that the bench loads."),
    ("line", "decoder_unloader", r"assign _\d+_ = .* \? .*1'h1",
     "The search for the last information position, at places where no loaded code has it."),
    ("line", "lane_soft_output", r"if \(!_\d+_\) cost <=",
     "The branch for a list size of 0, which the registers refuse."),
    ("toggle", "lane_soft_output", r"delayed_\d+\[[0-3]\]",
     "The zeros that a shift puts under a term of the product with alpha."),
    ("toggle", "lane.*", "(early_)?missed|total",
     "The missed cost is odd plus a constant offset, so its lowest bit never changes."),
    ("toggle", ".*landslide.*", ".*",
     "The generator's registers are sized for any pattern of the ranks, and its steps end sooner."),
]  # fmt: skip


def explain(kind, module, text):
    for hole_kind, modules, pattern, reason in HOLES:
        if kind == hole_kind and re.fullmatch(modules, module) and re.match(pattern, text):
            return reason
    return None

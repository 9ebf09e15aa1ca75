"""What narrower channel LLRs cost, on the same frames."""

import sogrand

for llr_bits in (6, 5, 4):
    (point,) = sogrand.bler("ebch-32-26", "fixed", 2.25, frames=20_000, llr_bits=llr_bits)["fixed"]
    print(f"{llr_bits} bits: {point.block_errors} errors in {point.frames} frames")

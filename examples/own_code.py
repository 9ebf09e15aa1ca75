"""The BLER curve of a product code, from a parity-check matrix."""

import numpy as np

import sogrand

# Hamming (15,11): the columns are the numbers 1 to 15.
h = np.arange(1, 16) >> np.arange(4)[:, None] & 1
curves = sogrand.bler(h, "float,fixed", "2:0.5:3", errors=100, out="run.csv", plot="run.png")

for decoder, curve in curves.items():
    for p in curve:
        print(f"{decoder} at {p.ebn0_db} dB: BLER from {p.bler_low:.3f} to {p.bler_high:.3f}")

"""Encode, add your own noise, and decode as the hardware would."""

import numpy as np

import sogrand

rng = np.random.default_rng(0)
bits = rng.integers(0, 2, (1000, 26, 26))
words = sogrand.encode(bits, "ebch-32-26")

sigma = 0.65
received = 1 - 2.0 * words + rng.normal(0, sigma, words.shape)
result = sogrand.decode(2 * received / sigma**2, "ebch-32-26", "fixed")

wrong = (result.info != bits).any(axis=(1, 2))
print(f"{wrong.sum()} of {len(bits)} frames are wrong, and {(~result.ok).sum()} fail a check")

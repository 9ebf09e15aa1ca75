"""The specification: codes, component decoders and the turbo loop, written to be read.

An LLR is log(p(0) / p(1)). Rank 1 is the least reliable bit. "The paper" is Yuan, Médard,
Galligan and Duffy, "Soft-output (SO) GRAND and Iterative Decoding to Outperform LDPCs".
"""

"""Formal proofs of the exported Verilog."""

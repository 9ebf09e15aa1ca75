"""This is the decoder in Amaranth, and its export to Verilog. docs/architecture.md is the map."""

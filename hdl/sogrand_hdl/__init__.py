"""This is the decoder in Amaranth, and its export to Verilog. docs/architecture.md is the map."""

from .naming import name_signals_from_source

name_signals_from_source()

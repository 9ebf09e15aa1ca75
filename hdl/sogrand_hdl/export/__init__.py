"""From the design to files: Verilog, a C header, a bench, and the folder that holds them."""

"""The export turns a design into files: Verilog, a C header, a bench, and the folder that holds
them."""

"""Area and timing from Yosys and nextpnr, and the reports made of them."""

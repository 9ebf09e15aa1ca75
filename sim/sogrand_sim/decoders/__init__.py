"""Every decoder by name: the kernels, the RTL on Verilator, and the 5G baselines."""

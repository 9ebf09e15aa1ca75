"""Channels, Monte Carlo runs, compiled kernels, the Verilator harness and plots."""

"""An error-rate tester on one FPGA. docs/board.md describes it."""

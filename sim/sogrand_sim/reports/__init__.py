"""What a user reads: tables, plots, calibration and the paper's figures."""

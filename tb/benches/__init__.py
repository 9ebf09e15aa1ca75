"""cocotb benches. Every expected value comes from the model."""

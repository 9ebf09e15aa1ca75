"""Compiled twins of the model's decoders. The model is the specification, and tests compare."""

"""Compiled twins of the model's decoders. The model is the specification; tests hold these to it."""

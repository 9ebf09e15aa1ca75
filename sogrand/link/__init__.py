"""Decode what a transmitter of ours has framed or scrambled."""

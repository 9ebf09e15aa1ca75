"""Benches, proofs and the other sign-off checks. docs/signoff.md describes them."""

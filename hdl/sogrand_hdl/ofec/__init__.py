"""The oFEC core and its encoder: a second top level on the same component decoder."""

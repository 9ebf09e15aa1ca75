"""An engine decodes frames: it is a scheduler and memories around a component decoder."""

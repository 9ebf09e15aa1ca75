"""What a radio's values mean, where their frames begin, and whether they can be believed."""

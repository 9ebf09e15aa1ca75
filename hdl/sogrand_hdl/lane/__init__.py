"""A lane is the decoder of one component word, from the sorter to the soft output."""

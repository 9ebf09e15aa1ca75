"""Many frames through a decoder: the workers, the counts, and the files that keep them."""

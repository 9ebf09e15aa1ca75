"""oFEC's line: four encoders, and the interleavers that mix their outputs."""

import numpy as np

from .types import Ints
from .word_maps import BLOCK

TURNS = {"qpsk": 4, "16qam": 8}  # the bits that each of the two interleavers gives in its turn
ENCODERS = 4
DEPTH = 21  # the frames of each encoder that an interleaver takes at once
RUN = 8  # bits of one column of one group, which stay together


def line_order(frame_size: int, modulation: str) -> Ints:
    """Return, for each bit on the line, its index among [ENCODERS, DEPTH, frame_size] bits."""
    columns = frame_size // (2 * BLOCK * BLOCK)
    bits = np.arange(ENCODERS * DEPTH * frame_size)
    blocks = bits.reshape(ENCODERS, DEPTH, columns, 2, BLOCK, BLOCK)
    i, j = np.indices((BLOCK, BLOCK))
    blocks = blocks[..., (j - 2 * i - i // 8) % BLOCK, (j - i - i // 8) % BLOCK]
    # Each encoder's bits as one array of rows and columns. Its two halves are its *groups*.
    arrays = blocks.transpose(0, 1, 3, 4, 2, 5)
    # By interleaver, its encoder, that one's group, a run of rows, the row in it, and the column.
    groups = arrays.reshape(2, 2, 2, -1, RUN, columns * BLOCK)
    outputs = groups.transpose(0, 5, 3, 2, 1, 4).reshape(2, -1, TURNS[modulation])
    return outputs.swapaxes(0, 1).ravel()

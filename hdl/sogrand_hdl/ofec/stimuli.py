"""A bench's streams, and what the model says that the oFEC core must make of them."""

import numpy as np

from sogrand_model import sweeps
from sogrand_model.config import FixedConfig
from sogrand_model.types import Bits, Ints

from ..fields import pack
from .unloader import STATUS

WRONG_BITS = 5  # in a word, on average. With these, some words fail and most do not


def noisy_stream(config: FixedConfig, frames: int, rng: np.random.Generator) -> Ints:
    """Returns quantised LLRs, whose wrong signs are mostly weak ones."""
    structure = config.structure
    sent = structure.encode(rng.integers(0, 2, (frames, structure.k), np.uint8))
    top = 2 ** (config.widths.llr_bits - 1)
    wrong = rng.random(sent.shape) < WRONG_BITS * structure.code.r / 17 / structure.code.n
    sizes = (top * rng.random(sent.shape) ** np.where(wrong, 3, 0.4)).astype(np.int64)
    return np.where(sent ^ wrong, ~sizes, sizes)


def answer(config: FixedConfig, q: Ints) -> tuple[Bits, list[int]]:
    """Returns the whole frames of one stream, and their status words."""
    assert config.structure.endless
    decoder = sweeps.fixed_decoder(config.structure.endless.map, config)
    parts = decoder.push(q), decoder.finish()
    bits = np.concatenate([part.bits for part in parts])
    failed = np.concatenate([part.counts[:, sweeps.FAILED_WORDS] for part in parts])
    corrected = np.count_nonzero(bits != (q < 0), axis=1)
    each = zip(failed, corrected, strict=True)
    return bits, [pack(STATUS, failed_words=words, corrected=count) for words, count in each]

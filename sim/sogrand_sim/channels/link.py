"""A code on a channel, as an endless numbered stream of noisy frames."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import check_int
from sogrand_model.structure import Structure
from sogrand_model.support.storage import digest
from sogrand_model.types import Bits, Ints

from ..kernels import channel as kernels
from ..kernels.simd import ELEMENTS
from .channel import Awgn, Channel

MAX_PACKED_LENGTH = 4096  # past this a generator matrix outgrows the processor's caches
NOISE_BLOCK = 2**16  # LLRs made at a time, so that their random bits stay in cache
Encoder = Callable[[Bits], Bits]


@dataclass(frozen=True)
class Link:
    """BPSK; or where the channel fades, Gray QPSK with the bits interleaved at random.

    `puncture` parity bits are not sent, and arrive as LLRs of zero.
    """

    structure: Structure
    channel: Channel = field(default_factory=Awgn)
    puncture: int = 0

    def __post_init__(self) -> None:
        check_int("puncture", self.puncture, 0, self.structure.n - self.structure.k - 1)
        self.channel.draws(self.symbols)

    @property
    def symbols(self) -> int:
        return (self.n + 1) // 2

    @property
    def n(self) -> int:
        """The bits sent."""
        return self.structure.n - self.puncture

    @property
    def identity(self) -> str:
        """Equal for links that make the same frames, whatever their codes are called."""
        codes = self.structure.identity[:-1]
        return digest([*codes, f"{self.structure.k} {self.n}", self.channel.identity])

    @cached_property
    def sent(self) -> Ints:
        """The positions sent. Each punctured bit is taken where its checks have lost the fewest."""
        structure = self.structure
        words = [np.argsort(layer.checks.ravel()) // layer.code.n for layer in structure.layers]
        barred, lost = np.zeros(structure.n), np.zeros((len(words), structure.n))
        barred[structure.info_positions] = np.inf
        keep = np.ones(structure.n, np.bool_)
        for _ in range(self.puncture):
            position = (barred + (lost**2).sum(axis=0)).argmin()
            keep[position], barred[position] = False, np.inf
            lost += [word == word[position] for word in words]
        return np.flatnonzero(keep)

    def frames(
        self, ebn0_db: float, seed: int, first: int, count: int, encoder: Encoder | None = None
    ) -> tuple[Bits, Bits, NDArray[np.float32]]:
        """Information bits, codewords and LLRs, each [count, bits].

        A frame depends on the seed, the Eb/N0 and its own number alone. Another code's `encoder`,
        from k bits to the n sent, meets the same information bits, fading and noise.
        """
        k, length, fading = self.structure.k, self.structure.n, self.channel.draws(self.symbols)
        # A frame's random words: its information bits, the noise, the interleaver and the fading.
        sizes = [-(-k // 32), length + length % 2, self.n if fading else 0, fading]
        noise_at, order_at, fading_at, words = itertools.accumulate(sizes)
        draws = (words + 1) // 2
        source = np.random.PCG64([seed, round(ebn0_db * 1e6) % 2**32]).advance(first * draws)
        mean = 4 * k / self.n * 10 ** (ebn0_db / 10)

        info, bits = np.empty((count, k), np.uint8), np.zeros((count, length), np.uint8)
        llr = np.empty((count, length), np.float32)
        step = max(NOISE_BLOCK // length, 1)
        for part in (slice(i, i + step) for i in range(0, count, step)):
            random: Any = source.random_raw((len(llr[part]), draws)).view(np.uint32)
            info[part] = np.unpackbits(random.view(np.uint8), axis=1, count=k)
            if encoder:
                bits[part, self.sent] = encoder(info[part])
            else:
                bits[part] = fast_encoder(self.structure)(info[part])
            faded = self.channel.gains(random[:, fading_at:words].copy(), self.symbols)
            gains = np.zeros((1 if faded is None else len(faded), length), np.float32)
            if faded is None:
                gains[:, self.sent] = 1
            else:
                kernels.interleave(random[:, order_at:], self.sent, faded.repeat(2, axis=1), gains)
            kernels.receive(bits[part], random, noise_at, gains, mean, llr[part])
        return info, bits, llr


@lru_cache(maxsize=16)
def fast_encoder(structure: Structure) -> Encoder:
    if structure.n > MAX_PACKED_LENGTH:
        return structure.encode
    generator = kernels.pack_generator(structure.encode(np.eye(structure.k, dtype=np.uint8)))

    def encode(info: Bits) -> Bits:
        packed = np.empty((len(info) * len(generator) // structure.k, ELEMENTS), np.int32)
        kernels.encode(info, generator, packed)
        return np.unpackbits(
            packed.view(np.uint8).reshape(len(info), -1), axis=1, count=structure.n
        )

    return encode

"""A code on a channel, as an endless numbered stream of noisy frames."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import endless
from sogrand_model.errors import SograndError, check_choice
from sogrand_model.link.framing import Framing
from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_model.types import Bits
from sogrand_support.storage import digest

from ..kernels import channel as kernels
from ..kernels.simd import ELEMENTS
from ..kernels.sweeps import add_checks
from .channel import Awgn, Channel
from .modulation import BITS, demodulate, modulate

BY_ROWS_FROM = 2048  # bits, from which a product code's own generator matrix is the slower way
NOISE_BLOCK = 2**16  # LLRs made at a time, so that their random bits stay in cache
Encoder = Callable[[Bits], Bits]


@dataclass(frozen=True)
class Link:
    """Unless `modulation` says otherwise: BPSK, or QPSK where the channel fades.

    Where some bits fare worse than others, through fading or by their place in a symbol, each frame
    is interleaved at random. No row or column then gets more than its share of weak bits. On oFEC's
    line, the modulation is the line's, and its own interleaver does that.
    """

    structure: Structure
    channel: Channel = field(default_factory=Awgn)
    modulation: str | None = None
    framing: Framing | None = None  # with a marker, by which a receiver must find the frames

    def __post_init__(self) -> None:
        check_choice("modulation", self.modulation or "bpsk", tuple(BITS))
        self.channel.draws(self.symbols)
        if self.framing and (self.channel.fades or self.bits > 2):
            raise SograndError(f"--marker is for bpsk or qpsk on awgn, not for {self.name}")

    @property
    def _usual(self) -> str:
        return "qpsk" if self.channel.fades else "bpsk"

    @property
    def _unusual(self) -> list[str]:
        return [self._chosen] if self._chosen != self._usual else []

    @property
    def _chosen(self) -> str:
        return self.modulation or self.structure.line or self._usual

    @property
    def name(self) -> str:
        marker = self.framing and self.framing.marker
        framed = [f"marker {marker.digits}"] if marker else []
        return " ".join([self.channel.name, *framed, *self._unusual])

    @property
    def bits(self) -> int:
        """In a symbol."""
        return BITS[self._chosen]

    @property
    def symbols(self) -> int:
        return -(-self.n // self.bits)

    @property
    def n(self) -> int:
        """The bits sent."""
        return len(self.structure.sent)

    @property
    def identity(self) -> str:
        """Equal for links that make the same frames, whatever their codes are called."""
        framed = self.framing.identity if self.framing else []
        return digest([*self.structure.identity, self.channel.identity, *self._unusual, *framed])

    def frames(
        self, ebn0_db: float, seed: int, first: int, count: int, encoder: Encoder | None = None
    ) -> tuple[Bits, Bits, NDArray[np.float32]]:
        """Information bits, codewords and LLRs, each [count, bits]. The last two are whole frames,
        as `Structure.spread` makes them.

        A frame depends on the seed, the Eb/N0 and its own number alone. Another code's `encoder`,
        from k bits to the n sent, meets the same information bits, fading and noise. A code without
        an end begins a stream at frame `first`, unless its `encoder` has begun one already.
        """
        k, length, fading = self.structure.k, self.structure.n, self.channel.draws(self.symbols)
        # A frame's random words: its information bits, the noise, the interleaver and the fading.
        sizes = [-(-k // 32), length + length % 2, self.n if fading or self.bits > 2 else 0, fading]
        noise_at, order_at, fading_at, words = itertools.accumulate(sizes)
        draws = (words + 1) // 2
        source = np.random.PCG64([seed, round(ebn0_db * 1e6) % 2**32]).advance(first * draws)
        mean = 4 * k / self.n * 10 ** (ebn0_db / 10)

        info, bits = np.empty((count, k), np.uint8), np.zeros((count, length), np.uint8)
        llr = np.empty((count, length), np.float32)
        step = max(NOISE_BLOCK // length, 1)
        if self.structure.endless and not encoder:
            encoder = endless.Encoder(self.structure.endless, add_checks)
        for part in (slice(i, i + step) for i in range(0, count, step)):
            random: Any = source.random_raw((len(llr[part]), draws)).view(np.uint32)
            info[part] = np.unpackbits(random.view(np.uint8), axis=1, count=k)
            if encoder and self.structure.is_whole:
                bits[part] = encoder(info[part])
            elif encoder:
                bits[part, self.structure.sent] = encoder(info[part])
            else:
                bits[part] = fast_encoder(self.structure)(info[part])
            faded = self.channel.gains(random[:, fading_at:words].copy(), self.symbols)
            if self.bits > 2:
                noise = kernels.normal(random[:, noise_at:order_at].copy())
                llr[part] = self._by_qam(bits[part], random[:, order_at:], noise, faded, mean)
                continue
            gains = np.zeros((1 if faded is None else len(faded), length), np.float32)
            if faded is None:
                gains[:, self.structure.sent] = 1
            else:
                each = faded.repeat(self.bits, axis=1)
                kernels.interleave(random[:, order_at:], self.structure.sent, each, gains)
            kernels.receive(bits[part], random, noise_at, gains, mean, llr[part])
        if not encoder:
            llr[:, self.structure.known] = CERTAIN
        return info, bits, llr

    def _by_qam(self, bits: Bits, random: Any, noise: Any, faded: Any, mean: float) -> Any:
        """The LLRs of whole frames. The first bits fill up the last symbol, and are ignored."""
        frames, n0 = len(bits), 4 / (mean * self.bits)
        order = np.tile(self.structure.sent.astype(np.float32), (frames, 1))
        if not self.structure.line:
            kernels.interleave(random, np.arange(self.n), order.copy(), order)
        places = order.astype(np.int64)
        filled = places.take(np.arange(self.symbols * self.bits), axis=1, mode="wrap")
        symbols = modulate(np.take_along_axis(bits, filled, 1).reshape(frames, -1, self.bits))
        gains = 1.0 if faded is None else faded[..., None]
        noise = noise[:, : 2 * self.symbols].reshape(symbols.shape) * np.sqrt(n0 / 2)
        received = demodulate(gains * symbols + noise, gains, n0, self.bits).reshape(frames, -1)
        llr = np.zeros(bits.shape, np.float32)
        np.put_along_axis(llr, places, received[:, : self.n], 1)
        return llr


def as_transmitted(structure: Structure, frames: NDArray[Any]) -> NDArray[Any]:
    """Whole frames as a user gets them. Only a fitted payload makes them flat and short: else a
    punctured bit keeps its place, with an LLR of zero."""
    if len(structure.known):
        return frames[:, structure.sent]
    return frames.reshape(len(frames), *structure.shape)


@lru_cache(maxsize=16)
def fast_encoder(structure: Structure) -> Encoder:
    """Return the compiled twin of `structure.encode`."""
    is_long_product = structure.kind == "product" and structure.n >= BY_ROWS_FROM
    encode_messages = (_by_rows if is_long_product else _by_generator)(structure)

    def encode(info: Bits) -> Bits:
        return encode_messages(structure.with_crc(info)).reshape(len(info), structure.n)

    return encode


def _by_generator(structure: Structure) -> Encoder:
    length = len(structure.message_positions)
    g = structure.encode_messages(np.eye(length, dtype=np.uint8))
    generator = kernels.pack_generator(g, np.int32)

    def encode(messages: Bits) -> Bits:
        packed = np.empty((len(messages) * len(generator) // length, ELEMENTS), np.int32)
        kernels.encode(messages, generator, packed)
        by_frame = packed.view(np.uint8).reshape(len(messages), -1)
        return np.unpackbits(by_frame, axis=1, count=structure.n)

    return encode


def _by_rows(structure: Structure) -> Encoder:
    across, down = structure.codes
    generators = kernels.pack_generator(across.g, np.int8), np.ascontiguousarray(down.g.T)

    def encode(messages: Bits) -> Bits:
        whole = np.hstack([np.zeros((len(messages), len(structure.known)), np.uint8), messages])
        packed = np.empty((len(messages) * down.n, ELEMENTS), np.int8)
        kernels.encode_product(whole.reshape(-1, down.k, across.k), *generators, packed)
        return np.unpackbits(packed.view(np.uint8), axis=1, count=across.n)

    return encode

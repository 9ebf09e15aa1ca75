"""Encoding, noise and error counts: all of a Monte Carlo frame but its decoding."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Ints

from .jit import inner, kernel
from .simd import LANES, load, spread, store

Singles = NDArray[np.float32]
Random = NDArray[np.uint32]
single = np.float32

# Series in x², highest power first. They are good to single precision, and unlike calls to the C
# library they vectorise and give the same bits on every machine.
_LOG = tuple(single(2 / i) for i in (9, 7, 5, 3, 1))  # 2 atanh(x) / x
_SIN = tuple(single((-1) ** (i // 2) / math.factorial(i)) for i in (13, 11, 9, 7, 5, 3, 1))
_COS = tuple(single((-1) ** (i // 2) / math.factorial(i)) for i in (12, 10, 8, 6, 4, 2, 0))
_ROOT_HALF = int(single(math.sqrt(0.5)).view(np.int32))


@inner
def _series(terms: tuple[Any, ...], x: Any) -> Any:
    total = single(0)
    for term in terms:
        total = total * x * x + term
    return total


@inner
def _log(x: Any) -> Any:
    bits = single(x).view(np.int32)
    exponent = np.int32(bits - _ROOT_HALF) >> 23
    mantissa = np.int32(bits - (exponent << 23)).view(single)
    ratio = (mantissa - single(1)) / (mantissa + single(1))
    return single(np.int32(exponent)) * single(math.log(2)) + ratio * _series(_LOG, ratio)


@inner
def gaussians(random: Random, z: Singles) -> None:
    """Box and Muller's method, on an even count. 32 random bits reach 6.7 standard deviations."""
    half = len(z) // 2
    for i in range(half):
        j = np.uint64(half + i)
        radius = np.sqrt(abs(single(2) * _log((single(random[i]) + single(0.5)) * single(2**-32))))
        angle = single(np.int32(random[j])) * single(math.pi * 2**-32)  # half of it
        sin, cos = angle * _series(_SIN, angle), _series(_COS, angle)
        z[i], z[j] = radius * single(2) * sin * cos, radius * (cos * cos - sin * sin)


@inner
def _fade(random: Random, blocks: int, k_factor: float, z: Singles, gain: Singles) -> None:
    """|h| for each bit: QPSK symbols fall into equal blocks, and bits are interleaved at random."""
    n, symbols = len(gain), (len(gain) + 1) // 2
    gaussians(random[n:], z)
    sight, scatter = math.sqrt(k_factor / (k_factor + 1)), math.sqrt(0.5 / (k_factor + 1))
    start = 0
    for block in range(blocks):
        real, imaginary = sight + scatter * z[block], scatter * z[blocks + block]
        end = min(2 * ((block + 1) * symbols // blocks), n)
        for i in range(start, end):
            j = np.uint64(random[i]) * np.uint64(i + 1) >> np.uint64(32)
            gain[i] = gain[j]
            gain[j] = math.sqrt(real * real + imaginary * imaginary)
        start = end


@kernel
def receive(
    bits: Bits, random: Random, first: int, sent: Ints, mean: float, blocks: int, k_factor: float,
    llr: Singles,
) -> None:  # fmt: skip
    """LLRs for the codewords, from each frame's random words from `first` on. `mean` is 2 / σ²."""
    frames, n = bits.shape
    z, scatter = np.empty(n + n % 2, single), np.empty(2 * blocks, single)
    faded, gain = np.ones(len(sent), single), np.zeros(n, single)
    gain[sent] = faded
    signal, noise = single(mean), single(math.sqrt(2 * mean))
    for frame in range(frames):
        gaussians(random[frame, first:], z)
        if blocks:
            _fade(random[frame, first + len(z) :], blocks, k_factor, scatter, faded)
            for i in range(len(sent)):
                gain[np.uint64(sent[i])] = faded[i]
        for i in range(n):
            amplitude = -signal if bits[frame, i] else signal
            llr[frame, i] = gain[i] * (gain[i] * amplitude + noise * z[i])


@kernel
def encode(info: Bits, generator: NDArray[np.int32], packed: NDArray[np.int32]) -> None:
    """Packed codewords, from a packed generator matrix. Both are cut into rows of lanes."""
    frames, k = info.shape
    parts = len(generator) // k
    for frame in range(frames):
        for part in range(parts):
            word = spread(generator, 0)
            for i in range(k):
                word ^= load(generator, part * k + i) & -np.int32(info[frame, i])
            store(packed, frame * parts + part, word)


def pack_generator(g: Bits) -> NDArray[np.int32]:
    padded = np.pad(g, ((0, 0), (0, -g.shape[1] % (32 * LANES))))
    words = np.packbits(padded, axis=1).view(np.int32).reshape(len(g), -1, LANES)
    return np.ascontiguousarray(words.swapaxes(0, 1)).reshape(-1, LANES)


@kernel
def count_errors(decided: Bits, sent: Bits, counted: Bits, errors: Ints) -> None:
    for frame in range(len(sent)):
        total = np.int32(0)
        for i in range(len(counted)):
            total = np.int32(total + ((decided[frame, i] ^ sent[frame, i]) & counted[i]))
        errors[frame] = total

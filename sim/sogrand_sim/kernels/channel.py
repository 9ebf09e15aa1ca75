"""Encoding, noise and error counts: all of a Monte Carlo frame but its decoding."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Ints

from .jit import inner, kernel
from .simd import ELEMENTS, Vector, load, spread, store

Singles = NDArray[np.float32]
Random = NDArray[np.uint32]
Packed = NDArray[np.signedinteger[Any]]  # rows of `ELEMENTS` integers, each full of bits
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


@kernel
def normal(random: Random) -> Singles:
    """A standard normal number for each random word of [frames, an even count]."""
    z = np.empty(random.shape, single)
    for frame in range(len(z)):
        gaussians(random[frame], z[frame])
    return z


@kernel
def interleave(random: Random, places: Ints, values: Singles, out: Singles) -> None:
    """Put each frame's values at these places of `out`, in a random order (Fisher and Yates)."""
    shuffled = np.empty(len(places), single)
    for frame in range(len(out)):
        for i in range(len(places)):
            j = np.uint64(random[frame, i]) * np.uint64(i + 1) >> np.uint64(32)
            shuffled[i] = shuffled[j]
            shuffled[j] = values[frame, i]
        for i in range(len(places)):
            out[frame, np.uint64(places[i])] = shuffled[i]


@kernel
def receive(
    bits: Bits, random: Random, first: int, gains: Singles, mean: float, llr: Singles
) -> None:
    """LLRs for the codewords, from each frame's random words from `first` on. `mean` is 2 / σ².

    `gains` has a row for each frame, or one for all.
    """
    frames, n = bits.shape
    z = np.empty(n + n % 2, single)
    signal, noise = single(mean), single(math.sqrt(2 * mean))
    for frame in range(frames):
        gaussians(random[frame, first:], z)
        gain = gains[frame % len(gains)]
        for i in range(n):
            amplitude = -signal if bits[frame, i] else signal
            llr[frame, i] = gain[i] * (gain[i] * amplitude + noise * z[i])


@inner
def _sum_of(packed: Packed, first: int, chosen: Bits) -> Vector:
    """Add up the rows from `first` on that have a one in `chosen`."""
    total = spread(packed, 0)
    for i in range(len(chosen)):
        total ^= load(packed, first + i) & -np.int32(chosen[i])
    return total


@kernel
def encode(info: Bits, generator: Packed, packed: Packed) -> None:
    """Packed codewords, from a packed generator matrix. Both are cut into rows of elements."""
    frames, k = info.shape
    parts = len(generator) // k
    for frame in range(frames):
        for part in range(parts):
            store(packed, frame * parts + part, _sum_of(generator, part * k, info[frame]))


@kernel
def encode_product(info: Bits, across: Packed, down: Bits, packed: Packed) -> None:
    """Give each row of a product code a packed row, from [frames, rows, columns] messages.

    `across` is the rows' packed generator matrix, and `down` the transpose of the columns'.
    """
    encoded = np.empty((info.shape[1], ELEMENTS), across.dtype)
    for frame in range(len(info)):
        for row in range(len(encoded)):
            store(encoded, row, _sum_of(across, 0, info[frame, row]))
        for row in range(len(down)):
            store(packed, frame * len(down) + row, _sum_of(encoded, 0, down[row]))


def pack_generator(g: Bits, element: type[np.signedinteger[Any]]) -> Packed:
    padded = np.pad(g, ((0, 0), (0, -g.shape[1] % (np.iinfo(element).bits * ELEMENTS))))
    words = np.packbits(padded, axis=1).view(element).reshape(len(g), -1, ELEMENTS)
    return np.ascontiguousarray(words.swapaxes(0, 1)).reshape(-1, ELEMENTS)


@kernel
def count_errors(decided: Bits, sent: Bits, counted: Bits, errors: Ints) -> None:
    for frame in range(len(sent)):
        total = np.int32(0)
        for i in range(len(counted)):
            total = np.int32(total + ((decided[frame, i] ^ sent[frame, i]) & counted[i]))
        errors[frame] = total

"""Gray-mapped constellations and their bit LLRs, with the mapping of 3GPP TS 38.211, section 5.1.

A square constellation is two independent axes. Bits 0, 2, 4 of a symbol set the one, and bits 1, 3,
5 the other.
"""

import numpy as np

from sogrand_model.types import Bits, Floats

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}  # in a symbol


def _labels(bits: int) -> Bits:
    """[levels, bits] on one axis, the sign's bit first."""
    return (np.arange(2**bits)[:, None] >> np.arange(bits) & 1).astype(np.uint8)


def _levels(bits: int) -> Floats:
    """Of `_labels`, scaled so that a symbol has unit energy."""
    signs, level = 1.0 - 2 * _labels(bits), np.zeros(2**bits)
    for i in reversed(range(bits)):
        level = signs[:, i] * (2 ** (bits - 1 - i) - level)
    return level / np.sqrt(2 * np.mean(level**2))


def axis_of(bits: int) -> tuple[Floats, Bits]:
    """The levels on one axis of a symbol of so many bits, ascending, and the bits of each."""
    order = np.argsort(_levels(bits // 2))
    return _levels(bits // 2)[order], _labels(bits // 2)[order]


def modulate(bits: Bits) -> Floats:
    """[..., a symbol's bits] to [..., 2]: its real and imaginary parts."""
    axes = bits.reshape(*bits.shape[:-1], -1, 2)
    count = axes.shape[-2]
    return _levels(count)[sum(axes[..., i, :] << i for i in range(count))]


def demodulate(received: Floats, gains: Floats | float, n0: float, bits: int) -> Floats:
    """[..., 2] to the exact LLRs, [..., bits]. The receiver knows each symbol's gain."""
    labels = _labels(bits // 2)
    costs = np.array([(received - gains * level) ** 2 / n0 for level in _levels(bits // 2)])

    def cost_of_sum(chosen: Floats) -> Floats:
        least = chosen.min(axis=0)
        return least - np.log(np.exp(least - chosen).sum(axis=0))

    llrs = [cost_of_sum(costs[x == 1]) - cost_of_sum(costs[x == 0]) for x in labels.T]
    return np.concatenate(llrs, axis=-1)


def bits_in(channel_name: str) -> int:
    """A symbol's bits, from a link's name as a run stores it."""
    return BITS.get(channel_name.split()[-1], 1 if channel_name.startswith("awgn") else 2)

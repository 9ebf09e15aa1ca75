"""The Eb/N0 at which a link's own decisions have a given BER."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from sogrand_model.errors import SograndError

from .link import Link
from .modulation import axis_of

LEAST, MOST = 1e-12, 0.4


def channel_ber(link: Link, ebn0_db: float) -> float:
    """Return the BER of deciding each symbol by its nearest point, with no fading."""
    coded_bit = link.structure.k / link.n * 10 ** (ebn0_db / 10)  # its energy over N0
    bits = max(link.bits, 2)  # BPSK is one axis of QPSK
    levels, labels = axis_of(bits)
    edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
    distances = np.abs(edges - levels[:, None]) * math.sqrt(2 * bits * coded_bit)
    moves = np.abs(np.diff(ndtr(-distances), axis=1))  # [sent, decided], off the diagonal
    return float((moves * (labels[:, None] != labels).mean(axis=2)).sum() / len(levels))


def ebn0_for(link: Link, ber: float) -> float:
    if link.channel.fades:
        raise SograndError(f"--input-ber is for awgn: on {link.channel.name}, give --ebn0")
    if not LEAST <= ber <= MOST:
        raise SograndError(f"the input BER must be from {LEAST:g} to {MOST:g}, not {ber:g}")
    return round(brentq(lambda db: channel_ber(link, db) - ber, -50, 100, xtol=1e-9), 6)

"""The table of common codes, from the runs that measure the fixed-point loss."""

import numpy as np
from scipy.optimize import brentq

from sogrand_sim.runs.counts import SIGMAS
from sogrand_sim.runs.curves import Curve, crossing
from sogrand_support.tables import markdown

from . import DATA
from .setups import curves_of

# Each run's name in `error_rates.LOSSES`, and the options that give its code.
CODES = {
    "ebch-16-7": "--code ebch-16-7",
    "drm-32-21": "--code drm-32-21",
    "ebch-16-11": "--code ebch-16-11",
    "768-464": "--code ebch-32-26 --shorten 4 --skip-bits 16 --zero-bits 4",
    "gldpc": "--code ebch-32-26 --structure gldpc --shuffle 1 --info-bits 640",
    "ebch-32-26": "--code ebch-32-26",
    "288-208": "--code spc-9-8 --column-code ebch-32-26",
    "96-72": "--code spc-16-15 --shorten 6 --skip-bits 4 --zero-bits 5",
    "ebch-64-57": "--code ebch-64-57",
    "ebch-128-120": "--code ebch-128-120",
}
BLERS = (1e-2, 1e-4)


def shannon_limit_db(rate: float) -> float:
    """Return the least Eb/N0 at which BPSK on AWGN can carry this rate, in endless frames."""
    noise, weights = np.polynomial.hermite_e.hermegauss(64)

    def capacity(ebn0_db: float) -> float:
        mean = 4 * rate * 10 ** (ebn0_db / 10)  # of an LLR, whose variance is twice that
        lost_bits = np.logaddexp(0, -mean - np.sqrt(2 * mean) * noise) / np.log(2)
        return float(1 - np.average(lost_bits, weights=weights))

    return float(brentq(lambda ebn0_db: capacity(ebn0_db) - rate, -2, 12))


def _threshold(curve: Curve, bler: float) -> str:
    found = crossing(curve, bler)
    return f"{found[0]:.2f} ± {SIGMAS * found[1]:.2f}" if found else ""


def table() -> str:
    rows = []
    for name, options in CODES.items():
        curve = curves_of(DATA / f"loss-{name}.csv")["fixed"]
        n, k = curve.series.n, curve.series.k
        limit = f"{shannon_limit_db(k / n):.2f}"
        thresholds = (_threshold(curve, bler) for bler in BLERS)
        rows.append([f"`{options}`", f"{n:,}", f"{k:,}", f"{k / n:.2f}", *thresholds, limit])
    at = (f"dB for a BLER of {bler:g}" for bler in BLERS)
    return markdown(["options", "bits sent", "payload", "rate", *at, "Shannon's limit, dB"], rows)

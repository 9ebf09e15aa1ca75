"""How honest the hardware's soft output is, on one component at 2 dB. `make results` runs it."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

import sogrand
from sogrand.options import SETTINGS, Options
from sogrand_sim.runs.montecarlo import Point
from sogrand_support.storage import write_text

from . import DATA
from .provenance import Measurement, output_digest

STORED = DATA / "calibration.json"
EBN0, WORDS = 2.0, 400_000
CODES = (
    "ebch-16-11",
    "ebch-32-26",
    "ebch-64-57",
    "drm-32-21",
    "crc-25-15-2b9",
    "crc-40-32-97",
    "rlc-20-14-7",
    "rlc-36-27-11",
)
CASES: list[tuple[str, dict[str, int]]] = [(code, {}) for code in CODES]
CASES += [
    ("ebch-32-26", {"steps": 4}),
    ("ebch-32-26", {"steps": 128}),
    ("ebch-32-26", {"ranks": 4}),
]
CASES += [("drm-32-21", {"steps": 16}), ("drm-32-21", {"steps": 256}), ("drm-32-21", {"flips": 1})]
RULES = ("sogrand", "max-log")


def calibration_of(code: str, words: int, **settings: Any) -> tuple[float, tuple[float, float]]:
    """The largest gap between predicted and observed bit error rates, in ten equal bins; and the
    least and most that block errors are over their prediction, in half decades from 0.01 up."""
    _, sent, llr = sogrand.transmit(code, EBN0, words, structure="block")
    out = sogrand.decode(llr, code, "fixed", structure="block", **settings)
    assert out.app is not None
    flipped = expit(np.where(llr < 0, out.app, -out.app)).ravel()
    trials, predicted, observed = _bins(flipped, ((llr < 0) != sent).ravel(), np.linspace(0, 1, 11))
    gap = np.abs(observed - predicted) / trials
    assert out.p_correct is not None
    wrong = (out.bits != sent).any(axis=1)
    _, predicted, observed = _bins(1 - out.p_correct, wrong, np.logspace(-2, 0, 5))
    ratios = observed / predicted
    return float(gap.max()), (float(ratios.min()), float(ratios.max()))


def _bins(chances: NDArray[Any], errors: NDArray[Any], edges: NDArray[Any]) -> NDArray[Any]:
    """The trials, the errors predicted and those observed, in each bin that has any trial."""
    sums = np.array(
        [np.histogram(chances, edges, weights=x)[0] for x in (None, chances, 1.0 * errors)]
    )
    return sums[:, sums[0] > 0]


def _label(code: str, settings: dict[str, int]) -> str:
    return " ".join([code, *(f"`--{name} {value}`" for name, value in settings.items())])


def _makers() -> dict[str, str]:
    found = {}
    for (code, settings), rule in ((case, rule) for case in CASES for rule in RULES):
        chosen = Options(code, {**settings, "soft_output": rule}, SETTINGS, block=True)
        point = Point(chosen.link, chosen.decoders("fixed")[0], EBN0, 0)
        found[f"{_label(code, settings)}, {rule}"] = output_digest(point)
    return found


def _measure() -> None:
    rows = {
        _label(code, settings): [
            calibration_of(code, WORDS, soft_output=rule, **settings) for rule in RULES
        ]
        for code, settings in CASES
    }
    write_text(STORED, json.dumps(rows) + "\n")


MEASUREMENT = Measurement(STORED, _makers, _measure)

"""oFEC's error rates and speed, and the product code of length 256: part of `make results`.

`ofec-rated` takes about two hours of one core. A run that is stopped carries on where it was.
"""

import json
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sogrand
import sogrand_sim.kernels
from sogrand_sim.channels.input_ber import ebn0_for
from sogrand_sim.runs.run import Budget
from sogrand_support.storage import sources_digest, write_text

from . import DATA
from .provenance import Measurement, run_measurement
from .setups import Chosen, count, points

OFEC: dict[str, Any] = {"code": "ebch-256-239", "structure": "ofec"}
RATED = 0.02  # the channel's BER
WRONG_FRAMES = 400  # at which a point ends


class Run(NamedTuple):
    options: dict[str, Any]
    input_bers: Sequence[float]
    bits: float  # the most at each


RUNS = {
    "ofec-curve": Run(OFEC, (0.025, 0.024, 0.0235, 0.023, 0.0225, 0.022), 2e9),
    "ofec-16qam": Run(OFEC | {"line": "16qam"}, (0.024, 0.023, 0.022), 2e8),
    "ofec-two-stages": Run(OFEC | {"iterations": 2}, (0.022, 0.021, RATED), 1e10),
    "ofec-rated": Run(OFEC, (RATED,), 1e11),
}
# AFF3CT's reference curve for Chase and Pyndiah's decoder, with 5 test bits and 8 iterations.
CHASE = {4.25: 6.55e-1, 4.375: 1.33e-2}
PRODUCT = Chosen({"code": "ebch-256-247", "iterations": 8})
PRODUCT_LEAD_DB, PRODUCT_FRAMES = 0.1, 2048
PRODUCT_RUN = DATA / "rate-ebch-256-247.csv"
SPEED = DATA / "ofec-speed.json"
SPEED_FRAMES = {"fixed": 3000, "maiman": 15}


def measure_run(run: Run, path: Path) -> None:
    setup = Chosen(run.options)
    budget = Budget(WRONG_FRAMES, math.ceil(run.bits / setup.link.structure.k))
    for ber in run.input_bers:
        (point,) = points(setup, ["fixed"], ebn0_for(setup.link, ber))
        count(point, budget, path)


def measure_product() -> None:
    for ebn0_db in CHASE:
        (point,) = points(PRODUCT, ["fixed"], round(ebn0_db - PRODUCT_LEAD_DB, 6))
        count(point, Budget(100, PRODUCT_FRAMES), PRODUCT_RUN)


def _rate(work: Callable[[], object], frames: int, repeats: int = 3) -> float:
    """In Mb/s of information, by the least CPU time of some runs."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return round(frames * Chosen(OFEC).link.structure.k / min(seconds) / 1e6, 3)


def measure_speed() -> None:
    """maiman comes with the extra `peers`."""
    from maiman.ofec import ofec_decode_stream

    ebn0_db = ebn0_for(Chosen(OFEC).link, RATED)
    ours, theirs = SPEED_FRAMES.values()
    llr = sogrand.transmit(ebn0=ebn0_db, frames=ours, **OFEC)[2]
    decode = partial(sogrand.decode, llr, decoder="fixed", **OFEC)
    bler = partial(sogrand.bler, decoder="fixed", ebn0=ebn0_db, frames=2 * ours, workers=1, **OFEC)
    maiman = partial(ofec_decode_stream, llr[:theirs].ravel().astype(np.float64))
    rates = {
        "`fixed`: `decode`": _rate(decode, ours),
        "`fixed`: `bler`, which also makes the frames": _rate(bler, 2 * ours),
        "`maiman` 0.17.0: `ofec_decode_stream`, at its defaults": _rate(maiman, theirs, 1),
    }
    write_text(SPEED, json.dumps(rates, indent=1) + "\n")


def measurements() -> list[Measurement]:
    found = []
    for name, run in RUNS.items():
        path = DATA / f"{name}.csv"
        sample = points(Chosen(run.options), ["fixed"], 3.7)
        found.append(run_measurement(path, sample, partial(measure_run, run, path)))
    kernels = {"kernels": sources_digest(*sogrand_sim.kernels.__path__)}
    return [
        *found,
        run_measurement(PRODUCT_RUN, points(PRODUCT, ["fixed"], 4.3), measure_product),
        Measurement(SPEED, lambda: kernels, measure_speed),
    ]

"""What `ok` is worth: how often random bits pass, and how many right frames its checks lose.

`python -m measure.ok` prints the share of `decode`'s time that the checks take.
"""

import json
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import sogrand
import sogrand.captures
from sogrand.captures.judge import Judge
from sogrand_sim.kernels.fit import Fits
from sogrand_support.storage import sources_digest, write_text
from sogrand_support.tables import markdown, table

from . import DATA
from .provenance import Measurement, output_digest
from .setups import Chosen, points

STORED = DATA / "ok.json"
SEED = 24  # no threshold was chosen on it
RANDOM_FRAMES, RANDOM_EBN0 = 10_000, 3.5
RANDOM: dict[str, dict[str, Any]] = {
    "eBCH(8,4)²": {"code": "ebch-8-4"},
    "eBCH(16,11)²": {"code": "ebch-16-11"},
    "eBCH(16,11)², `--crc 16`": {"code": "ebch-16-11", "crc": 16},
    "eBCH(32,26)²": {"code": "ebch-32-26"},
    "eBCH(32,26), a `block`": {"code": "ebch-32-26", "structure": "block"},
}
SOUND_FRAMES, SOUND_BLER = 4000, 0.1
CODES: dict[str, dict[str, Any]] = {
    "eBCH(16,7)²": {"code": "ebch-16-7"},
    "eBCH(16,11)²": {"code": "ebch-16-11"},
    "the same, `--puncture 20`": {"code": "ebch-16-11", "puncture": 20},
    "the same, `gldpc`": {"code": "ebch-16-11", "structure": "gldpc", "shuffle": 1},
    "eBCH(32,26)²": {"code": "ebch-32-26"},
}
CHANNELS: dict[str, dict[str, Any]] = {
    "BPSK": {},
    "hard bits": {"hard": True},
    "64-QAM": {"modulation": "64qam"},
    "Rayleigh, a fade a frame": {"channel": "rician", "k_factor": 0, "fading_blocks": 1},
    "8 fades a frame": {"channel": "rician", "k_factor": 0, "fading_blocks": 8},
}


def random_passes(code: dict[str, Any]) -> list[int]:
    """How many frames of uncoded BPSK the hardware calls ok, and how many `decode` does."""
    llr = sogrand.transmit(ebn0=RANDOM_EBN0, frames=RANDOM_FRAMES, seed=SEED, **code)[2]
    llr *= np.random.default_rng(SEED).choice(np.array([-1, 1], llr.dtype), llr.shape)
    results = (sogrand.decode(llr, decoder="fixed", trust_input=x, **code) for x in (True, False))
    return [int(result.ok.sum()) for result in results]


def right_frames(code: dict[str, Any], channel: dict[str, Any]) -> list[float]:
    """Where the BLER is about `SOUND_BLER`: it, the right frames that pass, and those not ok."""
    link, hard = {x: channel[x] for x in channel.keys() - {"hard"}}, "hard" in channel

    def decoded(ebn0: float, frames: int, trust: bool) -> tuple[Any, Any]:
        info, _, llr = sogrand.transmit(ebn0=ebn0, frames=frames, seed=SEED, **code, **link)
        if hard:
            llr = 4 * np.sign(llr)  # as `--hard` does, but punctured bits stay erased
        result = sogrand.decode(llr, decoder="fixed", trust_input=trust, **code)
        return (result.info == info).reshape(frames, -1).all(axis=1), result.ok

    ebn0 = 8.0
    for step in 4 / 2 ** np.arange(8):
        ebn0 += step if 1 - decoded(ebn0, SOUND_FRAMES // 8, True)[0].mean() > SOUND_BLER else -step
    (right, passed), (_, ok) = (decoded(ebn0, SOUND_FRAMES, x) for x in (True, False))
    return [
        round(1 - right.mean(), 5),
        int((right & passed).sum()),
        int((right & passed & ~ok).sum()),
    ]


def measure() -> None:
    with warnings.catch_warnings(action="ignore"):
        random = {name: random_passes(code) for name, code in RANDOM.items()}
        right = {x: [right_frames(CODES[x], each) for each in CHANNELS.values()] for x in CODES}
    write_text(STORED, json.dumps({"random": random, "right": right}, ensure_ascii=False) + "\n")


def random_table() -> str:
    found = json.loads(STORED.read_text(encoding="utf-8"))["random"]
    header = [f"of {RANDOM_FRAMES:,} frames", "`ok` in the hardware", "`ok` in `decode`"]
    return markdown(header, [[name, *(f"{x:,}" for x in row)] for name, row in found.items()])


def lost_table() -> str:
    found = json.loads(STORED.read_text(encoding="utf-8"))["right"]
    rows = [[name, *(f"{x[2]} of {x[1]:,}" for x in row)] for name, row in found.items()]
    return markdown(["", *CHANNELS], rows)


def shares_of_time(ebn0: float, frames: int = 100_000) -> list[float]:
    """Of the processor's time to decode a raw stream of eBCH(32,26)²: for the checks, and `fit`.

    They are timed where they run, as two whole runs differ by more than they take.
    """
    spent = [0.0, 0.0]

    def timed(function: Callable[..., Any], part: int) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.thread_time()
            result = function(*arguments)
            spent[part] += time.thread_time() - start
            return result

        return call

    llr = sogrand.transmit("ebch-32-26", ebn0, frames)[2].astype("<f4")
    with tempfile.TemporaryDirectory() as folder:
        llr.tofile(path := Path(folder) / "long.f32")
        decoding = partial(sogrand.decode_stream, path, "ebch-32-26", "fixed", workers=1)
        next(decoding())  # which compiles
        with (
            patch.object(Judge, "ok", timed(Judge.ok, 0)),
            patch.object(Fits, "of", timed(Fits.of, 1)),
        ):
            start = time.process_time()
            deque(decoding(), 0)
            return [x / (time.process_time() - start) for x in spent]


def makers() -> dict[str, str]:
    (point,) = points(Chosen(RANDOM["eBCH(32,26)²"]), ["fixed"], 2.0)
    return {"fixed": output_digest(point), "checks": sources_digest(*sogrand.captures.__path__)}


MEASUREMENT = Measurement(STORED, makers, measure)

if __name__ == "__main__":
    rows = [[f"{x:g} dB", *(f"{y:.1%}" for y in shares_of_time(x))] for x in (2.25, 3, 5)]
    print(table(["Eb/N0", "the checks", "`fit` and `corrected`, which --trust-input keeps"], rows))

"""What the fixtures are of. `python -m tests.release.cases FOLDER` stores them, on a release."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import sogrand

# The code, the channel, and the settings of `fixed`.
RESULTS = {
    "product": ({"code": "ebch-32-26"}, {"ebn0": 2.25, "frames": 3}, {}),
    "rectangular": (
        {"code": "crc-25-15-2b9", "column_code": "ebch-16-7", "shorten": 2},
        {"ebn0": 3, "frames": 4, "channel": "rician", "k_factor": 4, "fading_blocks": 3},
        {"iterations": 4},
    ),
    "gldpc": (
        {"code": "bch-15-11", "structure": "gldpc", "info_bits": 100},
        {"ebn0": 2, "frames": 8, "puncture": 5},
        {},
    ),
    "block": ({"code": "drm-32-21", "structure": "block"}, {"ebn0": 2, "frames": 60}, {}),
    "narrow": (
        {"code": "rlc-14-8-3"},
        {"ebn0": 2, "frames": 8},
        {"llr_bits": 5, "cost_bits": 6, "app_bits": 5, "steps": 20, "list_size": 3, "alpha": 0.625},
    ),
}
RUNS = {
    "awgn": {"code": "ebch-16-7", "decoder": "float,unquantised,fixed,pyndiah", "ebn0": "0.5,1"},
    "rician": {
        "code": "bch-15-11", "decoder": "fixed", "ebn0": 3, "channel": "rician", "k_factor": 5,
        "fading_blocks": 4, "puncture": 6, "seed": 7, "llr_bits": 5,
    },
    "rtl": {"code": "ebch-16-11", "decoder": "fixed,rtl", "ebn0": 1, "profile": "compact"},
}  # fmt: skip
RUN_FRAMES = 120  # a stored run holds half of these, and `whole` has the counts of all
FAILURES = {"code": "ebch-16-11", "decoder": "fixed", "ebn0": 2}
PROGRAMMABLE = {
    "code": "bch-15-11", "column_code": "rlc-13-8-2", "programmable": "ebch-16-11", "lanes": 2,
}  # fmt: skip


def counts(curves):
    names = ("frames", "block_errors", "bit_errors", "half_iterations", "queries")
    return {
        decoder: {name: curve[name].tolist() for name in names} for decoder, curve in curves.items()
    }


def store_result(path, code, channel, settings):
    info, words, llr = sogrand.transmit(**code, **channel)
    result = sogrand.decode(llr, decoder="fixed", **code, **settings)
    arrays = {name: value for name, value in vars(result).items() if value is not None}
    np.savez_compressed(path, message=info, sent=words, llr=llr, **arrays)


def store(folder):
    for name, case in RESULTS.items():
        store_result(folder / f"result-{name}.npz", *case)
    for name, options in RUNS.items():
        sogrand.bler(frames=RUN_FRAMES // 2, out=folder / f"run-{name}.csv", **options)
    whole = {name: counts(sogrand.bler(frames=RUN_FRAMES, **x)) for name, x in RUNS.items()}
    (folder / "whole.json").write_text(json.dumps(whole) + "\n")
    sogrand.bler(errors=3, save_failures=folder / "failures.npz", **FAILURES)
    with tempfile.TemporaryDirectory() as core:
        sogrand.generate(out=core, **PROGRAMMABLE)
        shutil.copy(Path(core, "sogrand.h"), folder / "programmable.h")
    codes = {name: PROGRAMMABLE[name] for name in ("code", "column_code")}
    store_result(folder / "programmable.npz", codes, {"ebn0": 2, "frames": 8}, {})
    sogrand.synth("ebch-8-4", structure="block", frames=20, route=False, out=folder / "report.json")


if __name__ == "__main__":
    store(Path(sys.argv[1]))

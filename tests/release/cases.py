"""What the fixtures are of. `python -m tests.release.cases COMMIT` stores them, on that release."""

import itertools
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sogrand
from sogrand.options import FIXED, HARDWARE, Options
from sogrand_hdl.design import Design


class Release(NamedTuple):
    revision: int
    results: dict  # the code, the channel, and the settings of `fixed`
    runs: dict
    tables: dict  # for the programmable core: the codes, and the settings
    codes: list  # whose defaults and ports are stored
    settings: list  # that each of those is given
    hardware: list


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
PROGRAMMABLE = {"programmable": "ebch-16-11", "lanes": 2}
TABLES = {"programmable": ({"code": "bch-15-11", "column_code": "rlc-13-8-2"}, {})}
CODES = [
    *({"code": name} for name in (
        "bch-7-4", "ebch-16-11", "ebch-16-7", "crc-25-15-2b9", "bch-31-26", "ebch-32-26",
        "ebch-32-21", "rlc-36-27-11", "ebch-64-57",
    )),
    {"code": "ebch-32-26", "structure": "gldpc", "shorten": 3},
    {"code": "ebch-32-21", "structure": "block"},
    {"code": "ebch-64-57", "column_code": "ebch-16-7"},
]  # fmt: skip
SETTINGS = [
    {}, {"alpha": 0.5}, {"offset": 1.0}, {"steps": 100, "list_size": 8}, {"llr_bits": 7},
    {"app_bits": 7}, {"extrinsic_bits": 5},
]  # fmt: skip
SIZES = [
    {}, {"profile": "compact"}, {"profile": "fast"}, {"profile": "fast", "prefixes": 1},
    {"profile": "fast", "steps": 100, "list_size": 8}, {"lanes": 1}, {"lanes": 16},
    {"llr_bits": 9}, {"programmable": True}, {"programmable": True, "profile": "fast"},
]  # fmt: skip

FIRST = Release(1, RESULTS, RUNS, TABLES, CODES, SETTINGS, SIZES)
FITTED = {"code": "spc-9-8", "column_code": "ebch-16-11", "skip_bits": 5, "zero_bits": 3}
SECOND = Release(
    2,
    RESULTS | {
        "two-flips": ({"code": "ebch-32-21"}, {"ebn0": 1.25, "frames": 3}, {}),
        "high-rate": ({"code": "ebch-64-57"}, {"ebn0": 2.75, "frames": 1}, {}),
        "fitted": (FITTED, {"ebn0": 3, "frames": 8, "modulation": "16qam"}, {}),
        "parity": ({"code": "spc-8-7"}, {"ebn0": 3, "frames": 12}, {}),
        "max-log": ({"code": "ebch-16-7"}, {"ebn0": 1, "frames": 6}, {"offset": 1.5}),
    },
    RUNS | {
        "fitted": FITTED | {"decoder": "float,unquantised,fixed", "ebn0": 2},
        "alpha": {"code": "ebch-32-26", "decoder": "fixed", "ebn0": 2, "alpha": 0.5},
        "max-log": {"code": "ebch-16-11", "decoder": "fixed", "ebn0": 1, "soft_output": "max-log"},
        "widths": {"code": "spc-8-7", "decoder": "fixed", "ebn0": 2, "app_bits": 7},
    },
    TABLES | {
        "programmable-boost": ({"code": "ebch-16-11"}, {"boost": 0.25, "iterations": 6}),
        "programmable-parity": ({"code": "spc-9-8", "column_code": "ebch-16-11"}, {"llr_bits": 6}),
        "programmable-max-log": ({"code": "ebch-8-4"}, {"soft_output": "max-log"}),
    },
    [
        *CODES, {"code": "spc-16-15"}, {"code": "spc-9-8", "column_code": "ebch-32-26"},
        {"code": "golay-24-12"}, {"code": "ebch-64-51"}, {"code": "ebch-128-120"},
        {"code": "ebch-128-113"},
    ],
    [*SETTINGS, {"soft_output": "max-log"}, {"flips": 1}, {"boost": 0.125}],
    [*SIZES, {"profile": "fast", "soft_output": "max-log"}, {"app_bits": 8}],
)  # fmt: skip
LOOK = {"second_look": 2, "doubt": 12, "late_boost": 0.125}
LINK = {"code": "ebch-16-11", "decoder": "rtl", "ebn0": 4, "profile": "compact"}
THIRD = Release(
    3,
    SECOND.results | {
        "second-look": ({"code": "ebch-16-11"}, {"ebn0": 1.5, "frames": 24}, {}),
        "early-look": ({"code": "ebch-16-11"}, {"ebn0": 2, "frames": 12}, LOOK),
        # Second looks that run out of time, so that the first codeword stands.
        "short-look": ({"code": "ebch-8-4"}, {"ebn0": 0, "frames": 60}, LOOK | {"iterations": 2}),
        "crc-16": ({"code": "ebch-8-4", "column_code": "ebch-16-11", "crc": 16},
                   {"ebn0": 2, "frames": 24}, {}),
        "crc-32": ({"code": "ebch-16-11", "crc": 32}, {"ebn0": 2.5, "frames": 12}, {}),
    },
    SECOND.runs | {
        "second-look": {"code": "ebch-16-11", "decoder": "unquantised,fixed", "ebn0": 1} | LOOK,
        "crc": {"code": "ebch-16-11", "decoder": "float,fixed", "ebn0": 2, "crc": 16},
        # Slow enough that no frame is cut short, since clock counts may change.
        "keep-up": LINK | {"keep_up": True, "interval": 4000},
    },
    SECOND.tables | {"programmable-look": ({"code": "ebch-16-11"}, LOOK | {"iterations": 3})},
    [*SECOND.codes, {"code": "ebch-16-11", "crc": 16}],
    [*SECOND.settings, {"second_look": 0}, {"doubt": 8}, {"late_boost": 0.125}],
    [
        *SECOND.hardware, {"profile": "throughput"}, {"engines": 2}, {"lanes": 16, "team": 4},
        {"programmable": True, "dense": True}, {"packed": True, "keep_up": True},
    ],
)  # fmt: skip
RELEASES = {"0821e88": FIRST, "7099698": SECOND, "ec14ecb": THIRD}


def counts(curves):
    names = ("frames", "block_errors", "bit_errors", "half_iterations", "queries")
    return {
        decoder: {name: curve[name].tolist() for name in names} for decoder, curve in curves.items()
    }


def settings_of(options):
    return sogrand.info(**{"structure": "product"} | options)["hardware"]


def ports_of(options):
    """The values in a beat, and the bytes of an LLR and of a result. None if it is refused."""
    given = dict(options)
    try:
        chosen = Options(given.pop("code"), given, FIXED, HARDWARE)
        design = Design.of(chosen.config, chosen.hardware)
    except sogrand.SograndError:
        return None
    return [design.beat, design.llr_bytes, design.result_bytes]


def store_lines(path, facts_of, codes, more):
    """A line of JSON for each set of options, with what it gives."""
    each = [code | options for code, options in itertools.product(codes, more)]
    path.write_text("".join(json.dumps([x, facts_of(x)]) + "\n" for x in each))


def store_result(path, code, channel, settings):
    info, words, llr = sogrand.transmit(**code, **channel)
    result = sogrand.decode(llr, decoder="fixed", **code, **settings)
    arrays = {name: value for name, value in vars(result).items() if value is not None}
    np.savez_compressed(path, message=info, sent=words, llr=llr, **arrays)


def store(release, folder):
    for name, case in release.results.items():
        store_result(folder / f"result-{name}.npz", *case)
    for name, options in release.runs.items():
        sogrand.bler(frames=RUN_FRAMES // 2, out=folder / f"run-{name}.csv", **options)
    whole = {name: counts(sogrand.bler(frames=RUN_FRAMES, **x)) for name, x in release.runs.items()}
    (folder / "whole.json").write_text(json.dumps(whole) + "\n")
    sogrand.bler(errors=3, save_failures=folder / "failures.npz", **FAILURES)
    for name, (codes, settings) in release.tables.items():
        with tempfile.TemporaryDirectory() as core:
            sogrand.generate(out=core, **codes, **settings, **PROGRAMMABLE)
            shutil.copy(Path(core, "sogrand.h"), folder / f"{name}.h")
        store_result(folder / f"{name}.npz", codes, {"ebn0": 2, "frames": 8}, settings)
    store_lines(folder / "settings.jsonl", settings_of, release.codes, release.settings)
    store_lines(folder / "ports.jsonl", ports_of, release.codes, release.hardware)
    sogrand.synth("ebch-8-4", structure="block", frames=20, route=False, out=folder / "report.json")


if __name__ == "__main__":
    store(RELEASES[sys.argv[1]], Path(__file__).with_name(sys.argv[1]))

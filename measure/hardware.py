"""The datasheet's cores, and their reports from `sogrand synth`."""

import json
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import sogrand
from sogrand.options import FIXED, HARDWARE, RECEIVER, Options
from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import core_verilog, receiver_verilog
from sogrand_hdl.link.receiver import Receiver
from sogrand_hdl.ofec.design import design_of
from sogrand_support.storage import digest

from . import DATA, DOCS
from .provenance import Measurement

MAIN = {"code": "ebch-32-26", "frames": 5000}
OFEC = {"code": "ebch-256-239", "structure": "ofec", "ebn0": 3.86}
LINK = {"marker": "ccsds", "scrambler": "ccsds-8"}
MODES = "examples/modes.toml"
PROFILES = ("compact", "balanced", "fast", "throughput")
# For the paper's other codes, an Eb/N0 where the BLER is under 1e-3, as the main one's is at 3 dB.
CODES = {
    "ebch-16-11": 3.25,
    "ebch-16-7": 3.0,
    "crc-25-15-2b9": 2.25,
    "ebch-32-21": 1.75,
    "ebch-64-57": 3.0,
}
REPORTS: dict[str, dict[str, Any]] = {
    **{profile: MAIN | {"profile": profile} for profile in PROFILES},
    "max-log": MAIN | {"soft_output": "max-log"},
    "packed": MAIN | {"packed": True},
    "programmable": MAIN | {"programmable": True},
    "crc": MAIN | {"packed": True, "crc": 32},
    "dense": MAIN | {"programmable": True, "dense": True},
    "block": MAIN | {"structure": "block"},
    "gldpc": MAIN | {"structure": "gldpc", "shuffle": 1},
    **{code: {"code": code, "ebn0": ebn0} for code, ebn0 in CODES.items()},
    "ebch-32-21-fast": {"code": "ebch-32-21", "ebn0": CODES["ebch-32-21"], "profile": "fast"},
    "ebch-128-120": {"code": "ebch-128-120", "ebn0": 3.75, "frames": 200},
    "ebch-128-120-fast": {"code": "ebch-128-120", "ebn0": 3.75, "profile": "fast", "frames": 200},
    "ebch-256-247": {"code": "ebch-256-247", "ebn0": 4.275, "iterations": 8, "frames": 20},
    "receiver": MAIN | LINK,
    "receiver-qpsk": MAIN | LINK | {"iq": "qpsk", "sample_clock": True},
    "modes": {"modes": MODES, "frames": 300} | LINK,
    "ofec": OFEC,
    "ofec-two-stages": OFEC | {"iterations": 2},
    "ofec-asic": OFEC | {"target": "asic"},
    "xc7": MAIN | {"target": "xc7"},
    "asic": MAIN | {"target": "asic"},
    "liberty": MAIN | {"target": "asic", "liberty": True},
}
HOW = ("code", "target", "route", "liberty", "ebn0", "frames")  # options that leave the core alone


def _located(options: dict[str, Any]) -> dict[str, Any]:
    return options | ({"modes": DOCS.parent / MODES} if "modes" in options else {})


def resolved(options: dict[str, Any]) -> Options:
    design_options = {name: x for name, x in _located(options).items() if name not in HOW}
    return Options(options.get("code"), design_options, FIXED, HARDWARE, RECEIVER)


def makers(options: dict[str, Any]) -> dict[str, str]:
    chosen = resolved(options)
    if chosen.hardware.has_link:
        design = Design.of(chosen.config, chosen.hardware)
        verilog = receiver_verilog(Receiver.of(design, chosen.hardware))
    else:
        verilog = core_verilog(design_of(chosen.config, chosen.hardware))
    return {"verilog": digest([verilog]), "options": digest([repr(sorted(options.items()))])}


def measure(options: dict[str, Any], path: Path) -> None:
    if options.get("liberty"):
        if "LIBERTY" not in os.environ:
            sys.exit(f"{path.name} needs its cell library: run `make datasheet LIBERTY=FILE`")
        options = options | {"liberty": os.environ["LIBERTY"]}
    sogrand.synth(out=path, verbose=True, **_located(options))


def measurements() -> list[Measurement]:
    paths = {DATA / f"synth-{name}.json": options for name, options in REPORTS.items()}
    return [Measurement(x, partial(makers, of), partial(measure, of, x)) for x, of in paths.items()]


def stored_report(name: str) -> dict[str, Any]:
    """It is empty until it has been measured."""
    path = DATA / f"synth-{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}

"""The command line's grammar. An option's name is the keyword that the function takes."""

import argparse
import re
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from sogrand_model.families import NAMES

from ..coding import DECODERS
from ..options import CHANNEL, CODE, COMPONENT, FIXED, HARDWARE, NAME, ONE_PASS, SETTINGS, Option
from ..readers.frames import RAW

RUN = {
    "seed": Option(int, "the same seed gives the same frames (default: 0)"),
    "workers": Option(int, "default: every core"),
    "scheduler": Option(str, "the address of a Dask scheduler, whose workers do the work"),
}
RAW_FILE = {"raw": Option(tuple(RAW), "the file is raw numbers, as GNU Radio writes them")}
ISOLATED = {"isolated": Option(bool, "rtl: send a frame only when the last has left")}
PLOT = {"plot": Option(str, "a picture to draw: .png, .svg or .pdf")}
GROUPS = {"code": CODE, "decoder": SETTINGS, "channel": CHANNEL, "hardware": HARDWARE}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # No abbreviations: a new option would break the scripts that used one.
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sogrand: error: {message} (see {self.prog} --help)\n")


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    return (
        int(text)
        if not re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d\d?", text) or float(text) % 1
        else int(float(text))
    )


def _add(parser: Any, options: dict[str, Option], required: Sequence[str] = ()) -> None:
    for name, (kind, text) in options.items():
        if isinstance(kind, tuple):
            form: dict[str, Any] = {"choices": kind}
        elif kind is bool:
            form = {"action": "store_true"}
        elif kind is object:
            form = {"nargs": "?", "const": True, "metavar": "LARGEST"}
        else:
            form = {
                "type": count if kind is int else kind,
                "metavar": {int: "N", float: "X"}.get(kind),
            }
        parser.add_argument(
            f"--{name.replace('_', '-')}", help=text, required=name in required, **form
        )


def _parser() -> Parser:
    parser = Parser(
        prog="sogrand", description="SOGRAND decoding of product codes: model, simulator and RTL."
    )
    parser.add_argument("--version", action="version", version=metadata.version("sogrand"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, own: dict[str, Option], required: str = "", *groups: dict[str, Option]
    ) -> Any:
        sub = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        if groups:
            sub.add_argument(
                "--code", required=True, help=f"the component: {NAMES}, or a file holding H"
            )
        _add(sub, own, required.split())
        for group in groups:
            title = next(title for title, whole in GROUPS.items() if group.keys() <= whole.keys())
            _add(sub.add_argument_group(title), group)
        return sub

    command("info", "describe a code", {"json": Option(bool, "print JSON")}, "", CODE, FIXED)
    command("encode", "encode information bits", {
        "out": Option(str, "the codewords: .npy, .npz, .mat, .csv, .txt or .i8"), **RAW_FILE,
    }, "out", CODE).add_argument("bits", metavar="BITS", help="a file of 0s and 1s")  # fmt: skip
    command("decode", "decode LLRs", {
        "decoder": Option(DECODERS, "default: float"),
        "out": Option(str, "the result: .npz, or .mat"),
        **RAW_FILE,
        "negate": Option(bool, "positive LLRs mean 1, as Sionna's do"),
        "scale": Option(float, "multiply the LLRs by this"),
        "frame": Option(int, "decode this frame alone, counting from 0"),
        "workers": RUN["workers"],
        **ISOLATED,
        "waveform": Option(str, "rtl: a VCD file to write"),
    }, "out", CODE, SETTINGS, HARDWARE).add_argument(
        "llr", metavar="LLRS", help="a file of LLRs; positive means 0"
    )  # fmt: skip
    command("bler", "measure error rates", {
        "decoder": Option(str, f"a comma list of {', '.join(DECODERS)}, ldpc-bp, ldpc-min-sum, "
                               "polar-scl (default: float,fixed)"),
        "ebn0": Option(str, "in dB: a value, a comma list, or start:step:stop"),
        "errors": Option(int, "end a point at this many block errors"),
        "frames": Option(int, "or at this many frames (with neither: 100 errors or 1e6 frames)"),
        "rtl_frames": Option(int, "a lower limit on frames for rtl"),
        "seconds": Option(float, "a time limit, shared among the points"),
        **RUN,
        "out": Option(str, "a CSV to carry on from and add to"),
        **PLOT,
        "save_failures": Option(str, "an .npz for the failing frames, which decode can replay"),
        **ISOLATED,
    }, "ebn0", CODE, SETTINGS, CHANNEL, HARDWARE)  # fmt: skip
    command("plot", "draw runs", {
        "out": PLOT["plot"],
        "metric": Option(str, "a comma list of bler (default), ber, iterations, "
                              "queries_per_coded_bit, parallel_queries_per_coded_bit"),
    }, "out").add_argument("runs", metavar="CSV", nargs="+", help="from sogrand bler")  # fmt: skip
    command("calibrate", "compare the soft output's predictions with what happens", {
        "ebn0": Option(float, "in dB (default: 2)"),
        "level": Option(("block", "bit"), "default: block"),
        "frames": Option(int, "default: 100,000"),
        "seed": RUN["seed"],
        **PLOT,
    }, "", COMPONENT, ONE_PASS, CHANNEL)  # fmt: skip
    command("reproduce", "run one of the paper's figures", {
        "out": Option(str, "the picture, or a folder for it; the counts go beside it"),
        "seconds": Option(float, "the time to spend (default: 120); a later run adds to this one"),
        "errors": Option(int, "end a point at this many block errors (default: 100)"),
        "frames": Option(int, "or at this many frames"),
        **RUN,
    }).add_argument("figure", metavar="FIGURE", help="1, 2, 4 to 8, or 10 to 13")  # fmt: skip
    command("sweep", "weigh fixed-point loss against area", {
        "ebn0": Option(float, "in dB, where the BLER is near 1e-2"),
        "errors": Option(int, "of float, which sets the frames for all (default: 300)"),
        **RUN,
        "out": Option(str, "a CSV to write"),
        **PLOT,
    }, "ebn0", CODE, FIXED, CHANNEL, HARDWARE).add_argument(
        "vary", metavar="SETTING=A,B", nargs="+", help="values to try, as llr-bits=5,6 steps=8,16"
    )  # fmt: skip
    command("generate", "write the core's Verilog, bench and header", {
        "out": Option(str, "a folder"), **NAME,
    }, "out", CODE, FIXED, HARDWARE)  # fmt: skip
    command("synth", "report area, clock, latency and throughput", {
        "target": Option(("ecp5", "xc7", "asic"), "default: ecp5"),
        "no_route": Option(bool, "ecp5: count cells, and do not place or route"),
        "liberty": Option(str, "asic: the standard cells; without it, generic gates"),
        "ebn0": Option(float, "for latency and throughput, in dB (default: 3)"),
        "frames": Option(int, "to measure those on"),
        "out": Option(str, "a JSON file to write"),
    }, "", CODE, FIXED, HARDWARE)  # fmt: skip
    return parser


def parse(argv: Sequence[str]) -> dict[str, Any]:
    words = list(argv)
    # argparse would take a range that starts below zero for an option.
    for i in reversed(range(1, len(words))):
        if words[i - 1] == "--ebn0" and re.match(r"-[\d.]", words[i]):
            words[i - 1 : i + 1] = [f"--ebn0={words[i]}"]
    return vars(_parser().parse_args(words))

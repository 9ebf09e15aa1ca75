"""The command line's grammar. An option's name is the keyword that the function takes."""

import argparse
import math
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import Any, NoReturn

from sogrand_model.families import NAMES
from sogrand_model.settings import USERS

from ..options import (
    CODE,
    COMPONENT,
    FIXED,
    FRAMING,
    HARDWARE,
    LINK,
    MODE,
    NAME,
    ONE_PASS,
    PAD,
    PROGRAMMABLE,
    READING,
    RECEIVER,
    SETTINGS,
    Option,
    channel_options,
    mode_list,
    mode_number,
)
from ..writers import FORMATS
from .help import add_help

RUN = {
    "seed": Option(int, "the same seed gives the same frames (default: 0)"),
    "workers": Option(int, "default: every core"),
    "scheduler": Option(str, "the address of a Dask scheduler, whose workers do the work"),
}
OUT_FORMAT = {"out_format": Option(FORMATS, "default: by the name of --out, and text for -")}
PACE = {
    "isolated": Option(bool, "rtl: send a frame only when the last has left"),
    "interval": Option(int, "rtl: offer a frame every N clocks, as a link would"),
}
PLOT = {"plot": Option(str, "a picture to draw: .png, .svg or .pdf")}
EBN0 = {"ebn0": Option(str, "in dB: a value, a comma list, or start:step:stop")}
INPUT_BER = {"input_ber": Option(str, "in place of --ebn0: the channel's own BER")}
SECONDS = {"seconds": Option(float, "a time limit, shared among the points")}
METAVARS: dict[Any, str] = {int: "N", float: "X", mode_number: "N", mode_list: "FILE"}
TAKE_MODES = ("encode", "decode", "bler", "generate", "synth")  # in place of --code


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


def ratio(text: str) -> float:
    above, _, below = text.partition("/")
    return float(above) / (float(below or 1) or math.nan)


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
                "metavar": METAVARS.get(kind),
            }
        parser.add_argument(
            f"--{name.replace('_', '-')}", help=text, required=name in required, **form
        )


def _options(
    parser: Parser, own: dict[str, Option], required: str = "", **groups: dict[str, Option]
) -> None:
    if groups:
        is_needed = parser.prog.split()[-1] not in TAKE_MODES
        text = f"the component: {NAMES}, or a file holding H"
        parser.add_argument("--code", required=is_needed, help=text)
    _add(parser, own, required.split())
    for title, group in groups.items():
        _add(parser.add_argument_group(title), group)


def _decoders(names: Iterable[str], default: str) -> Option:
    return Option(str, f"a comma list of {', '.join(names)}, or your own as {USERS} ({default})")


def _info(parser: Parser) -> None:
    """describe a code"""
    _options(
        parser,
        {"json": Option(bool, "print JSON")},
        code=CODE,
        decoder=FIXED,
        hardware=PROGRAMMABLE,
    )


def _choose(parser: Parser) -> None:
    """find the best product codes for a payload and a rate"""
    own = {
        "bits": Option(int, "the payload of a frame"),
        "rate": Option(ratio, "the least code rate, such as 0.8 or 4/5"),
        "bler": Option(float, "rank by the Eb/N0 for this block error rate (default: 1e-3)"),
        "seconds": Option(float, "the most time to spend (default: 50)"),
        "json": Option(bool, "print JSON"),
        **RUN,
    }
    _options(parser, own, "bits rate")


def _encode(parser: Parser) -> None:
    """encode messages"""
    parser.add_argument("bits", metavar="BITS", help="a file of 0s and 1s; - is the standard input")
    out = Option(
        str, "the codewords: .npy, .npz, .mat, .csv, .txt, .u8, or - for the standard output"
    )
    _options(
        parser, {"out": out, **OUT_FORMAT}, "out", input=FRAMING | PAD, code=CODE, link=LINK | MODE
    )


def _decode(parser: Parser) -> None:
    """decode LLRs"""
    from sogrand_sim.decoders.registry import of_our_codes

    parser.add_argument(
        "llr", metavar="LLRS", help="a file of LLRs, positive for 0; - is the standard input"
    )
    own = {
        "decoder": Option(
            str, f"{', '.join(of_our_codes())}, or your own as {USERS} (default: float)"
        ),
        "out": Option(
            str,
            "all results: .npz or .mat. The messages: .txt, .csv, .npy, .u8 or -; with ok: .jsonl",
        ),
        **OUT_FORMAT,
        "frame": Option(int, "decode this frame alone, counting from 0"),
        "workers": RUN["workers"],
        **PACE,
        "waveform": Option(str, "rtl: a VCD file to write"),
    }
    groups = {"code": CODE, "link": LINK | MODE, "decoder": SETTINGS, "hardware": HARDWARE}
    _options(parser, own, "out", input=READING, **groups)


def _bler(parser: Parser) -> None:
    """measure error rates"""
    from sogrand_sim.decoders.registry import DECODERS

    own = {
        "decoder": _decoders(DECODERS, "default: float,fixed"),
        **EBN0,
        **INPUT_BER,
        "errors": Option(int, "end a point at this many block errors"),
        "frames": Option(int, "or at this many frames (with neither: 100 errors or 1e6 frames)"),
        "rtl_frames": Option(int, "a lower limit on frames for rtl"),
        **SECONDS,
        **RUN,
        "out": Option(str, "a CSV to carry on from and add to"),
        **PLOT,
        "save_failures": Option(str, "an .npz for the failing frames, which decode can replay"),
        **PACE,
    }
    channel = channel_options()
    groups = {"code": CODE, "link": LINK | MODE, "decoder": SETTINGS}
    _options(parser, own, "", **groups, channel=channel, hardware=HARDWARE)


def _floor(parser: Parser) -> None:
    """estimate a product code's error floor, by importance sampling"""
    from sogrand_sim.decoders.registry import of_our_codes

    own = {
        "decoder": _decoders(of_our_codes(), "default: float,fixed"),
        **EBN0,
        "precision": Option(float, "end a point when its interval is within this share of it"),
        "frames": Option(int, "or at this many frames (with neither: 0.1 or 1e6 frames)"),
        **SECONDS,
        **RUN,
        "json": Option(bool, "print JSON"),
        **PLOT,
    }
    channel = channel_options()
    _options(parser, own, "ebn0", code=CODE, decoder=SETTINGS, channel=channel, hardware=HARDWARE)


def _plot(parser: Parser) -> None:
    """draw runs"""
    from sogrand_sim.runs.curves import METRICS

    parser.add_argument("runs", metavar="CSV", nargs="+", help="from sogrand bler")
    metric = Option(
        str, f"a comma list of {', '.join(METRICS)} (default: bler, or ber for ofec and staircase)"
    )
    _options(parser, {"out": PLOT["plot"], "metric": metric}, "out")
    parser.add_argument("--labels", nargs="+", metavar="TEXT", help="one for each CSV, or curve")


def _calibrate(parser: Parser) -> None:
    """compare the soft output's predictions with what happens"""
    from sogrand_sim.decoders.registry import of_our_codes

    own = {
        "decoder": _decoders(of_our_codes(), "default: the paper's estimates, and fixed"),
        "ebn0": Option(float, "in dB (default: 2)"),
        "level": Option(("block", "bit"), "default: block"),
        "frames": Option(int, "default: 100,000"),
        "seed": RUN["seed"],
        **PLOT,
    }
    _options(parser, own, code=COMPONENT, decoder=ONE_PASS, channel=channel_options())


def _reproduce(parser: Parser) -> None:
    """run one of the paper's figures"""
    parser.add_argument("figure", metavar="FIGURE", help="1, 2, 4 to 8, or 10 to 13")
    own = {
        "out": Option(str, "the picture, or a folder for it; the counts go beside it"),
        "seconds": Option(float, "the time to spend (default: 120); a later run adds to this one"),
        "errors": Option(int, "end a point at this many block errors (default: 100)"),
        "frames": Option(int, "or at this many frames"),
        **RUN,
    }
    _options(parser, own)


def _sweep(parser: Parser) -> None:
    """weigh fixed-point loss against area"""
    parser.add_argument(
        "vary", metavar="SETTING=A,B", nargs="+", help="values to try, as llr-bits=5,6 steps=8,16"
    )
    own = {
        "ebn0": Option(float, "in dB, where the BLER is near 1e-2"),
        **INPUT_BER,
        "errors": Option(int, "of float, which sets the frames for all (default: 300)"),
        **RUN,
        "out": Option(str, "a CSV to write"),
        **PLOT,
    }
    channel = channel_options()
    _options(parser, own, code=CODE, decoder=FIXED, channel=channel, hardware=HARDWARE)


def _generate(parser: Parser) -> None:
    """write the core's Verilog, bench and header"""
    own = {"out": Option(str, "a folder"), **NAME}
    _options(parser, own, "out", code=CODE, link=RECEIVER, decoder=FIXED, hardware=HARDWARE)


def _synth(parser: Parser) -> None:
    """report area, clock, latency and throughput"""
    own = {
        "target": Option(("ecp5", "xc7", "asic"), "default: ecp5"),
        "no_route": Option(bool, "ecp5: count cells, and do not place or route"),
        "liberty": Option(str, "asic: the standard cells; without it, generic gates"),
        "ebn0": Option(float, "for latency and throughput, in dB (default: 3)"),
        "frames": Option(int, "to measure those on"),
        "out": Option(str, "a JSON file to write"),
    }
    _options(parser, own, code=CODE, link=RECEIVER, decoder=FIXED, hardware=HARDWARE)


GRAMMARS = (
    _info,
    _choose,
    _encode,
    _decode,
    _bler,
    _floor,
    _plot,
    _calibrate,
    _reproduce,
    _sweep,
    _generate,
    _synth,
)


def _parser(words: Sequence[str]) -> Parser:
    """Only the command that was named gets its options, so none pays for another's imports."""
    parser = Parser(
        prog="sogrand",
        description="Simulate product codes, decode them, and generate a decoder in Verilog.",
        epilog="example:\n  sogrand bler --code ebch-32-26 --ebn0 2.25\n\n"
        "Each command has --help, with an example, and --help-all.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=metadata.version("sogrand"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for grammar in GRAMMARS:
        name, text = grammar.__name__.lstrip("_"), grammar.__doc__ or ""
        sentence = f"{text[:1].upper()}{text[1:]}."
        command = commands.add_parser(name, help=text, description=sentence, add_help=False)
        if name in words[:1]:
            add_help(command, name)
            grammar(command)
    return parser


def joined_ebn0(argv: Sequence[str]) -> list[str]:
    """Join --ebn0 to a range that starts below zero, which argparse would take for an option."""
    words = list(argv)
    for i in reversed(range(1, len(words))):
        if words[i - 1] == "--ebn0" and re.match(r"-[\d.]", words[i]):
            words[i - 1 : i + 1] = [f"--ebn0={words[i]}"]
    return words


def parse(argv: Sequence[str]) -> dict[str, Any]:
    words = joined_ebn0(argv)
    parser = _parser(words)
    arguments = vars(parser.parse_args(words))
    if arguments["command"] in TAKE_MODES and not arguments.keys() & {"code", "modes"}:
        parser.prog += f" {arguments['command']}"
        parser.error("the following arguments are required: --code")
    return arguments

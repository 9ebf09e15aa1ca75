"""What `--help` shows: a screen, with an example. `--help-all` shows every option."""

import argparse
import textwrap
from typing import Any, NamedTuple


class Brief(NamedTuple):
    example: str
    common: str = ""  # the options that `--help` shows, beside those that are required


BRIEFS = {
    "info": Brief("--code ebch-32-26 --shorten 4", "structure column_code shorten puncture json"),
    "choose": Brief("--bits 1000 --rate 0.8", "bler seconds json"),
    "encode": Brief(
        "message.txt --code ebch-32-26 --out sent.npy", "raw pad structure shorten crc marker"
    ),
    "decode": Brief(
        "llr.npy --code ebch-32-26 --decoder fixed --out result.npz",
        "decoder raw iq negate scale start marker",
    ),
    "bler": Brief(
        "--code ebch-32-26 --ebn0 2:0.25:2.5 --out run.csv --plot run.png",
        "decoder ebn0 errors frames seconds out plot structure",
    ),
    "floor": Brief("--code ebch-32-26 --ebn0 3.5:0.5:5", "decoder precision seconds json plot"),
    "plot": Brief("run.csv --metric bler,iterations --out run.png", "metric labels"),
    "calibrate": Brief(
        "--code ebch-32-26 --level bit --plot bits.png", "decoder ebn0 level frames plot"
    ),
    "reproduce": Brief("5 --seconds 60", "out seconds errors"),
    "sweep": Brief(
        "llr-bits=5,6 steps=8,16 --code ebch-32-26 --ebn0 2.25", "errors out plot profile"
    ),
    "generate": Brief(
        "--code ebch-32-26 --profile balanced --out core",
        "name profile programmable packed crc marker",
    ),
    "synth": Brief("--code ebch-32-26 --out report.json", "target no_route ebn0 out profile"),
}


class Formatter(argparse.RawDescriptionHelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)  # which names and options have


class ShowBrief(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        brief = BRIEFS[parser.prog.split()[-1]]
        actions = [x for x in parser._actions if x.dest != argparse.SUPPRESS]
        shown = [x for x in actions if x.required or x.dest in ("code", *brief.common.split())]
        text = Formatter(f"{parser.prog} [options]")
        text.add_usage(None, [x for x in shown if x.required or x.dest == "code"], [])
        text.add_text(parser.description)
        text.start_section("arguments")
        text.add_arguments(shown)
        text.end_section()
        print(f"{text.format_help()}\n{parser.epilog}")
        if len(shown) < len(actions):
            print(f"\n--help-all lists {len(actions) - len(shown)} more.")
        parser.exit()


def add_help(parser: argparse.ArgumentParser, command: str) -> None:
    parser.epilog = f"example:\n  {parser.prog} {BRIEFS[command].example}"
    parser.formatter_class = Formatter
    unstored: dict[str, Any] = {"dest": argparse.SUPPRESS}
    parser.add_argument(
        "-h", "--help", action=ShowBrief, nargs=0, help="show the common options", **unstored
    )
    parser.add_argument("--help-all", action="help", help="show them all", **unstored)

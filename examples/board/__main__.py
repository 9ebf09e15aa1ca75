"""Build the tester's bitstream, or sweep Eb/N0 on a board that has it."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from sogrand import SograndError
from sogrand.cli.arguments import count, joined_ebn0
from sogrand_hdl.hardware import PROFILES
from sogrand_model.errors import check_int
from sogrand_sim.runs.curves import ebn0_values
from sogrand_support.tables import table

from .boards import BOARDS, build
from .design import Design
from .sweep import sweep


def parser() -> argparse.ArgumentParser:
    usual = Design()
    top = argparse.ArgumentParser("python -m examples.board", description=__doc__)
    commands = top.add_subparsers(dest="command", required=True)
    building = commands.add_parser("build", help="write the bitstream")
    sweeping = commands.add_parser("sweep", help="measure error rates on the board")
    for each in (building, sweeping):
        each.add_argument("--code", default=usual.code, help="a name (default: %(default)s)")
    building.add_argument("--board", choices=BOARDS, default=next(iter(BOARDS)))
    building.add_argument("--profile", choices=PROFILES, default=usual.profile)
    building.add_argument("--out", type=Path, default=Path("build"), help="a folder")
    sweeping.add_argument("--port", required=True, help="such as /dev/ttyUSB0")
    sweeping.add_argument("--ebn0", required=True, help="in dB, as 2,3 or 2:0.5:4")
    sweeping.add_argument("--errors", type=count, default=100, help="at a point (default: 100)")
    sweeping.add_argument("--frames", type=count, default=10**8, help="at most, at a point")
    sweeping.add_argument("--seed", type=count, default=0)
    sweeping.add_argument("--out", type=Path, required=True, help="the run's CSV, to add to")
    return top


def run(given: argparse.Namespace) -> str:
    if given.command == "build":
        return build(given.board, Design(given.code, given.profile), given.out)
    for name, low in (("errors", 1), ("frames", 1), ("seed", 0)):
        check_int(name, getattr(given, name), low, 2**62)
    how = ebn0_values(given.ebn0), given.errors, given.frames, given.seed
    totals = sweep(given.port, Design(given.code), *how, given.out)
    rows = [
        [f"{ebn0_db:g}", f"{x.frames:,}", f"{x.block_errors:,}", f"{x.bler:.2e}"]
        for ebn0_db, x in totals.items()
    ]
    return table(["Eb/N0", "frames", "errors", "BLER"], rows)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        print(run(parser().parse_args(joined_ebn0(sys.argv[1:] if argv is None else argv))))
    except (SograndError, OSError) as error:
        print(f"board: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("board: interrupted; the same command carries on", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())

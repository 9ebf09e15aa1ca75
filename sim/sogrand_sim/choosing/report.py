"""A ranking of codes, as a user reads it."""

from typing import Any

from sogrand_hdl.design import Design
from sogrand_support.tables import counted, table

from ..runs.counts import SIGMAS
from .race import LISTED, Ranking, chances_of_being_best

NEAR_ENOUGH = 3  # times the BLER. With no errors counted under that, a threshold is extrapolated


def listing(ranking: Ranking, bler: float) -> list[dict[str, Any]]:
    """docs/codes.md describes the keys."""
    listed = []
    for (runner, found), chance in zip(
        ranking[:LISTED], chances_of_being_best(ranking), strict=False
    ):
        seen = [point.bler for point in runner.points.values() if point.block_errors]
        area = Design.of(runner.decoder.config).estimate()
        listed.append(
            {
                "options": runner.candidate.options,
                "n": runner.link.n,
                "k": runner.link.structure.k,
                "ebn0_db": round(found.ebn0_db, 3),
                "margin_db": round(SIGMAS * found.spread, 3),
                "errors": found.errors,
                "extrapolated": min(seen) > NEAR_ENOUGH * bler,
                "chance_best": chance,
                "luts": area["luts"],
                "brams": area["brams"],
            }
        )
    return listed


def flags(options: dict[str, Any]) -> str:
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())


def summary(listed: list[dict[str, Any]], tried: int, bler: float) -> str:
    header = ["n", "rate", "Eb/N0, dB", "errors", "best?", "LUT4", "RAMs"]
    rows = [
        [
            f"{x['n']:,}",
            f"{x['k'] / x['n']:.3f}",
            f"{'~' * x['extrapolated']}{x['ebn0_db']:.2f} ± {x['margin_db']:.2f}",
            f"{x['errors']:,}",
            f"{x['chance_best']:.0%}",
            f"{round(x['luts'], -2):,}",
            str(x["brams"]),
        ]
        for x in listed
    ]
    pasted = ["options", *(flags(x["options"]) for x in listed)]
    lines = map("  ".join, zip(table(header, rows).splitlines(), pasted, strict=True))
    return "\n".join(
        [
            f"The best {len(listed)} of {counted(tried, 'product code')} for {listed[0]['k']:,} "
            f"bits, by the Eb/N0 at which fixed has BLER {bler:g} with BPSK on AWGN",
            *lines,
            "Margins are 95% intervals, and best? is the chance that no code tried needs less: "
            "more --seconds may settle it.",
            "LUT4 and block RAMs are rough estimates for the balanced core on an ECP5: sogrand "
            "synth measures them.",
        ]
    )

"""The low error rates at which the paper makes its claim, and the check of the defaults.

`make results` runs these. They use seed 0, and `measure.fit` chose the defaults on another.
"""

import itertools
import json
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from sogrand_model.settings import NEWEST_REVISION
from sogrand_sim.reports import published
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.run import Budget
from sogrand_support.storage import write_text
from sogrand_support.tables import markdown

from . import DATA, DOCS
from .provenance import Measurement, output_digest, run_measurement
from .setups import Chosen, count, curves_of, points


class Claim(NamedTuple):
    figure: int | None  # of the paper
    errors: dict[float, int]  # to wait for, by Eb/N0


CLAIMS = {
    "ebch-32-21": Claim(1, {1.75: 100, 2.0: 100, 2.25: 40}),
    "ebch-32-26": Claim(None, {3.0: 400}),
    "ebch-64-57": Claim(7, {3.0: 100, 3.25: 400}),
}
GLDPC_FIGURE, GLDPC_DB = 10, (2.75, 3.0, 3.25)  # `make figures` runs these points
# None of these had any part in choosing the defaults.
HELD_OUT: dict[str, dict[str, Any]] = {
    "shortened": {"code": "ebch-32-26", "shorten": 8},
    "shortened and long": {"code": "ebch-64-57", "shorten": 14},
    "shortened, of distance 6": {"code": "ebch-32-21", "shorten": 6},
    "mixed lengths": {"code": "ebch-64-57", "column_code": "ebch-16-11"},
    "mixed distances": {"code": "ebch-32-21", "column_code": "ebch-32-26"},
    "odd": {"code": "bch-63-57", "shorten": 20},
    "odd, of distance 5": {"code": "bch-15-7"},
    "random": {"code": "rlc-24-15-3"},
    "an even CRC": {"code": "crc-28-21-62"},
    "short": {"code": "ebch-8-4"},
    "long": {"code": "ebch-128-120", "shorten": 32},
}
HELD_OUT_FILE = DATA / "held-out.json"
HELD_OUT_BLER = 2e-3  # each is run at the first Eb/N0 of a grid where the last revision is under it
HELD_OUT_ERRORS = 200
HELD_OUT_BITS = 5 * 10**8
REVISIONS = (NEWEST_REVISION - 1, NEWEST_REVISION)
LOOKS: dict[str, dict[str, Any]] = {"By default": {}, "`--second-look 0`": {"second_look": 0}}
LOOKS_FILE = DATA / "half-iterations.json"
LOOKS_DB, LOOKS_FRAMES = (2.0, 2.25, 2.5, 2.75, 3.0), 20_000


def measure_claim(code: str) -> None:
    for ebn0, errors in CLAIMS[code].errors.items():
        (point,) = points(Chosen({"code": code}), ["fixed"], ebn0)
        count(point, Budget(errors), DATA / f"claim-{code}.csv")


def _compared(options: dict[str, Any]) -> dict[str, Any]:
    """Run both revisions on the same frames."""
    before, now = (Chosen(options | {"revision": revision}) for revision in REVISIONS)
    most = HELD_OUT_BITS // before.link.n
    step = 1 / 8 if before.link.n < 5000 else 1 / 32  # a long frame's curve is steep
    for ebn0 in itertools.count(1.0, step):
        (point,) = points(before, ["fixed"], ebn0)
        if count(point, Budget(20, round(20 / HELD_OUT_BLER))).bler < HELD_OUT_BLER:
            break
    old = count(point, Budget(HELD_OUT_ERRORS, most))
    new = count(points(now, ["fixed"], ebn0)[0], Budget(frames=old.frames))
    counts = [asdict(x) for x in (old, new)]
    code = before.link.structure.name
    return {"code": code, "ebn0_db": ebn0, "revisions": REVISIONS, "counts": counts}


def measure_held_out() -> None:
    rows = {kind: _compared(options) for kind, options in HELD_OUT.items()}
    write_text(HELD_OUT_FILE, json.dumps(rows) + "\n")


def _held_out_makers() -> dict[str, str]:
    each = {kind: points(Chosen(x), ["fixed"], 2.5)[0] for kind, x in HELD_OUT.items()}
    return {kind: output_digest(point) for kind, point in each.items()}


def _look_point(label: str, ebn0: float) -> Point:
    return points(Chosen({"code": "ebch-32-26"} | LOOKS[label]), ["fixed"], ebn0)[0]


def measure_looks() -> None:
    budget = Budget(frames=LOOKS_FRAMES)
    totals = {
        label: [count(_look_point(label, x), budget).half_iterations for x in LOOKS_DB]
        for label in LOOKS
    }
    write_text(LOOKS_FILE, json.dumps(totals) + "\n")


def _looks_makers() -> dict[str, str]:
    return {label: output_digest(_look_point(label, LOOKS_DB[0])) for label in LOOKS}


def measurements() -> list[Measurement]:
    claims = [
        run_measurement(
            DATA / f"claim-{code}.csv",
            points(Chosen({"code": code}), ["fixed"], min(claim.errors)),
            partial(measure_claim, code),
        )
        for code, claim in CLAIMS.items()
    ]
    return [
        *claims,
        Measurement(HELD_OUT_FILE, _held_out_makers, measure_held_out),
        Measurement(LOOKS_FILE, _looks_makers, measure_looks),
    ]


def _claim_row(code: str, figure: int | None, ebn0: float, ours: Counts) -> list[str]:
    paper = published.curves(figure, "bler") if figure else {}
    theirs = [dict(paper.get(name, ())).get(ebn0) for name in ("ldpc-bp", "float")]
    low, high = ours.interval
    return [
        code,
        f"{ebn0:g}",
        *(f"{bler:.1e}" if bler else "" for bler in theirs),
        f"{ours.bler:.1e} ({low:.1e} to {high:.1e})",
        f"{ours.block_errors} ({ours.ml_errors}) in {ours.frames:,}",
        f"{ours.half_iterations / ours.frames:.2f}",
    ]


def claims_table() -> str:
    rows = [
        _claim_row(f"product of {code}", claim.figure, ebn0, ours)
        for code, claim in CLAIMS.items()
        for ebn0, ours in curves_of(DATA / f"claim-{code}.csv")["fixed"].points.items()
    ]
    gldpc = curves_of(DOCS / "figures" / f"figure-{GLDPC_FIGURE}.csv")["fixed"].points
    rows += [_claim_row("the GLDPC code", GLDPC_FIGURE, x, gldpc[x]) for x in GLDPC_DB]
    header = ["code", "Eb/N0, dB", "5G LDPC, published", "the paper", "`fixed`"]
    return markdown([*header, "errors (ML) in frames", "half-iterations"], rows)


def half_iterations_table() -> str:
    rows = [
        [label, *(f"{total / LOOKS_FRAMES:.1f}" for total in totals)]
        for label, totals in json.loads(LOOKS_FILE.read_text()).items()
    ]
    header = f"over {LOOKS_FRAMES:,} frames, at"
    return markdown([header, *(f"{x:g} dB" for x in LOOKS_DB)], rows)


def held_out_table() -> str:
    rows = []
    for kind, row in json.loads(HELD_OUT_FILE.read_text()).items():
        old, new = (Counts(**counts) for counts in row["counts"])
        rows.append(
            [
                kind,
                row["code"].removeprefix("product of "),
                f"{row['ebn0_db']:g}",
                f"{old.frames:,}",
                f"{old.block_errors}",
                f"{new.block_errors} ({new.ml_errors})",
                f"{new.half_iterations / old.half_iterations - 1:+.0%}",
            ]
        )
    before, after = row["revisions"]
    errors = [f"errors of revision {before}", f"errors (ML) of revision {after}"]
    return markdown(["kind", "product of", "Eb/N0, dB", "frames", *errors, "half-iterations"], rows)

"""`fixed` beside `chase`, and `chase` beside AFF3CT's published points. `make results` runs these.

They use seed 0. Chase's α and β were fitted on other frames.
"""

import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sogrand_sim.choosing.thresholds import threshold
from sogrand_sim.runs.counts import SIGMAS, Counts
from sogrand_sim.runs.curves import Loss
from sogrand_sim.runs.digests import arithmetic_digest
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.run import Budget
from sogrand_support.storage import write_text
from sogrand_support.tables import markdown

from . import DATA
from .provenance import Measurement, output_digest
from .setups import Chosen, count, points

BLER = 1e-2
# Each decoder, with its settings.
RIVALS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("fixed", {}),
    ("chase", {"test_bits": 5}),
    ("chase", {"test_bits": 7}),
)


class Climb(NamedTuple):
    first_db: float
    step_db: float
    errors: int  # at the threshold. A steeper curve needs fewer for the same margin


PRODUCTS = {
    "ebch-32-26": Climb(1.8, 0.15, 120),
    "ebch-32-21": Climb(1.05, 0.15, 100),
    "ebch-64-57": Climb(2.5, 0.08, 60),
}
# From AFF3CT's references, for 5 test bits and 8 iterations: the BLER by Eb/N0.
PUBLISHED = {
    "ebch-128-113": {2.9: 1.67e-1, 3.0: 1.63e-2},
    "ebch-256-247": {4.25: 6.55e-1, 4.375: 1.33e-2},
}
OFEC = {"structure": "ofec"}
OFEC_CODE, OFEC_BER, OFEC_FRAMES = "ebch-256-239", 1e-5, 1000
OFEC_RANGE_DB, OFEC_HALVINGS = (3.5, 3.9), 5
OFEC_FILE = DATA / "chase-ofec.json"
PUBLISHED_FILE = DATA / "chase-published.json"


def _point(code: str, name: str, settings: dict[str, Any], ebn0_db: float) -> Point:
    return points(Chosen({"code": code} | settings), [name], round(ebn0_db, 3))[0]


def _threshold(code: str, name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Climb with few errors until the BLER is near, and then count where it is expected."""
    ebn0_db, step, errors = PRODUCTS[code]
    curve: dict[float, Counts] = {}
    while not curve or min(x.bler for x in curve.values()) > 4 * BLER:
        point = _point(code, name, settings, ebn0_db)
        curve[point.ebn0_db] = count(point, Budget(max(errors // 3, 10), round(errors / BLER)))
        ebn0_db += step
    while not (expected := threshold(curve, BLER)):  # the climb began too high to show a slope
        point = _point(code, name, settings, min(curve) - step)
        curve[point.ebn0_db] = count(point, Budget(errors))
    point = _point(code, name, settings, expected.ebn0_db)
    curve[point.ebn0_db] = last = count(point, Budget(errors, round(2 * errors / BLER)))
    found = threshold(curve, BLER)
    assert found
    return found._asdict() | _effort(point, last)


def _effort(point: Point, counts: Counts) -> dict[str, Any]:
    resolved = json.loads(point.decoder.identity)
    return {
        "decoder": point.decoder.name,
        "patterns": resolved.get("steps") or 2 ** resolved["test_bits"],
        "half_iterations": counts.half_iterations / counts.frames,
    }


def _ofec_threshold(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The curve is too steep to fit, so halve a range. Keep the bit errors at its two ends."""
    ends: list[float] = list(OFEC_RANGE_DB)
    errors: list[int | None] = [None, None]
    for _ in range(OFEC_HALVINGS):
        point = _point(OFEC_CODE, name, OFEC | settings, sum(ends) / 2)
        counts = count(point, Budget(frames=OFEC_FRAMES))
        is_clean = counts.bit_errors < OFEC_BER * counts.frames * point.link.structure.k
        ends[is_clean], errors[is_clean] = point.ebn0_db, counts.bit_errors
    assert None not in errors, f"{name} has no threshold within {OFEC_RANGE_DB} dB"
    return {"ends": ends, "errors": errors} | _effort(point, counts)


def _as_published(code: str, ebn0_db: float) -> Point:
    return _point(code, "chase", {"test_bits": 5, "iterations": 8}, ebn0_db)


def _beside_published(code: str, ebn0_db: float) -> tuple[int, int]:
    """Take enough frames that a decoder as good as theirs would err several times."""
    frames = max(math.ceil(4 / PUBLISHED[code][ebn0_db]), 200)
    return count(_as_published(code, ebn0_db), Budget(frames=frames)).block_errors, frames


def _product_file(code: str) -> Path:
    return DATA / f"chase-{code}.json"


def _store(path: Path, results: Callable[[], Any]) -> None:
    write_text(path, json.dumps(results(), indent=1) + "\n")


def measurements() -> list[Measurement]:
    def product(code: str) -> Measurement:
        def makers() -> dict[str, str]:
            first_db = PRODUCTS[code].first_db
            return {str(rival): output_digest(_point(code, *rival, first_db)) for rival in RIVALS}

        def results() -> Any:
            return [_threshold(code, *rival) for rival in RIVALS]

        return Measurement(
            _product_file(code), makers, partial(_store, _product_file(code), results)
        )

    def published() -> Any:
        return {code: [_beside_published(code, x) for x in xs] for code, xs in PUBLISHED.items()}

    def published_makers() -> dict[str, str]:
        return {code: output_digest(_as_published(code, max(x))) for code, x in PUBLISHED.items()}

    def ofec() -> Any:
        return [_ofec_threshold(*rival) for rival in RIVALS]

    def ofec_makers() -> dict[str, str]:
        each = {
            f"{name} {settings}": _point(OFEC_CODE, name, OFEC | settings, 0)
            for name, settings in RIVALS
        }
        return {rival: arithmetic_digest(x.link, x.decoder) for rival, x in each.items()}

    return [
        Measurement(OFEC_FILE, ofec_makers, partial(_store, OFEC_FILE, ofec)),
        *map(product, PRODUCTS),
        Measurement(PUBLISHED_FILE, published_makers, partial(_store, PUBLISHED_FILE, published)),
    ]


def comparison_table() -> str:
    rows = []
    for code in PRODUCTS:
        results = json.loads(_product_file(code).read_text())
        ours = results[0]
        for each in results:
            margin = SIGMAS * math.hypot(each["spread"], ours["spread"])
            rows.append(
                [
                    f"product of {code}" if each is ours else "",
                    f"`{each['decoder']}`",
                    str(each["patterns"]),
                    f"{each['ebn0_db']:.2f}",
                    "" if each is ours else str(Loss(each["ebn0_db"] - ours["ebn0_db"], margin)),
                    str(each["errors"]),
                    f"{each['half_iterations']:.1f}",
                ]
            )
    header = ["code", "decoder", "test patterns a word", "Eb/N0, dB", "behind `fixed`, dB"]
    return markdown([*header, "errors", "half-iterations"], rows)


def ofec_table() -> str:
    results = json.loads(OFEC_FILE.read_text())
    rows = [
        [
            f"`{each['decoder']}`",
            str(each["patterns"]),
            "{:.3f} to {:.3f}".format(*each["ends"]),
            "{:,} and {:,}".format(*each["errors"]),
            f"{(sum(each['ends']) - sum(results[0]['ends'])) / 2:+.2f}" * (each is not results[0]),
        ]
        for each in results
    ]
    header = ["oFEC by", "test patterns a word", "Eb/N0, dB", "bit errors", "behind `fixed`, dB"]
    return markdown(header, rows)


def published_table() -> str:
    rows = [
        [code, f"{ebn0_db:g}", f"{bler:.2e}", f"{errors} in {frames:,}"]
        for code, results in json.loads(PUBLISHED_FILE.read_text()).items()
        for (ebn0_db, bler), (errors, frames) in zip(PUBLISHED[code].items(), results, strict=True)
    ]
    return markdown(["product of", "Eb/N0, dB", "AFF3CT's BLER", "our `chase`: errors"], rows)

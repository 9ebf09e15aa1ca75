"""The fixed-point loss and the error floors: `make results`. It redoes only what is stale."""

import itertools
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from sogrand_sim.reports.reproduce import CURVES, Setup
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.run import Budget
from sogrand_synth.clocks import LIMITS

from . import DATA, calibration, chase, claims, ofec, ok, receiver
from .hardware import CODES
from .provenance import Measurement, refresh_all, run_measurement
from .setups import Chosen, count, curves_of, points

TARGETS = (1e-1, 1e-2)  # the BLERs at which the loss is read
COMPARED = ("float", "unquantised", "fixed")
LOSS_ERRORS, MOST_LOSS_FRAMES = 500, 50_000  # at each point
MOST_LOSS_BITS = 50_000 * 4096
LINK_TARGET = 1e-4  # and where a link works, which takes `float` far longer to reach
LINK_ERRORS, MOST_LINK_FRAMES = 40, 500_000
# Here it would take from half an hour to a day. The paper's own curve stands in, if it has one.
FLOAT_TOO_SLOW = ("crc-25-15-2b9", "drm-32-21", "ebch-64-57", "bch-31-21", "ebch-128-120")
FLOOR_ERRORS = 100

# The paper's codes, with `float` as each caption sets it; then other families and lengths.
OTHERS = ("bch-31-21", "crc-22-16-21", "crc-40-32-97", "rlc-20-14-7", "rlc-36-27-11", "rlc-48-41-5")
# As links send them: three sizes of IEEE 802.16, GNU Radio's default, and a satellite modem's.
DEPLOYED: dict[str, dict[str, Any]] = {
    "96-72": {"code": "spc-16-15", "shorten": 6, "skip_bits": 4, "zero_bits": 5},
    "288-208": {"code": "spc-9-8", "column_code": "ebch-32-26"},
    "768-464": {"code": "ebch-32-26", "shorten": 4, "skip_bits": 16, "zero_bits": 4},
    "gnu-radio": {
        "code": "crc-27-26-1",
        "column_code": "crc-11-6-15",
        "skip_bits": 9,
        "zero_bits": 3,
    },
    "ebch-128-120": {"code": "ebch-128-120"},
}


LOSSES: dict[str, Setup | Chosen] = {
    "ebch-16-11": CURVES[5],
    "ebch-16-7": CURVES[8],
    "crc-25-15-2b9": CURVES[6],
    "drm-32-21": CURVES[1],
    "ebch-32-26": Setup("ebch-32-26"),
    "ebch-64-57": CURVES[7],
    **{code: Setup(code) for code in OTHERS},
    "gldpc": CURVES[10],
    "rician-32-21": CURVES[11],
    "rician-32-26": CURVES[12],
    "rician-64-57": CURVES[13],
    **{name: Chosen(options) for name, options in DEPLOYED.items()},
}
# For the datasheet: each core's own code at its own Eb/N0, and the main one at lower limits.
RATES = {
    **{
        code: (Chosen({"code": code}), ebn0)
        for code, ebn0 in CODES.items()
        if code not in claims.CLAIMS
    },
    "ebch-128-120": (Chosen({"code": "ebch-128-120"}), 3.75),
    "gldpc": (Chosen({"code": "ebch-32-26", "structure": "gldpc", "shuffle": 1}), 3.0),
    "max-log": (Chosen({"code": "ebch-32-26", "soft_output": "max-log"}), 3.0),
    "crc": (Chosen({"code": "ebch-32-26", "crc": 32}), 3.0),
    **{f"limit-{x}": (Chosen({"code": "ebch-32-26", "iterations": x}), 3.0) for x in LIMITS},
}
RATE_BITS = 4 * 10**9  # the most that are sent for one of those
# Eb/N0, and the most frames a point for each decoder.
FLOORS = {
    "ebch-32-26": ((2, 2.5, 3, 3.5, 4), {"fixed": 40_000_000, "float": 1_000_000}),
    "ebch-16-11": ((2, 2.5, 3, 3.5, 4, 4.5, 5), {"fixed": 100_000_000, "float": 4_000_000}),
}


class Stretch(NamedTuple):
    """A part of a curve: from over one BLER, until every decoder is under another."""

    over: float
    under: float
    decoders: Sequence[str]
    errors: int  # to aim for at each point
    most_frames: int


def measure_stretch(setup: Setup | Chosen, stretch: Stretch, first: int, path: Path) -> int:
    """On a grid of Eb/N0, not before its place `first`. Give the place after the last."""
    link = setup.link
    # Curves are shallow where the channel fades, and steep where the frame is long.
    step = 0.8 if link.channel.fades else 0.2 if link.n < 10_000 else 0.05

    @cache
    def scouted(place: int) -> float:
        """The BLER on other frames than those that the loss is measured on."""
        point = Point(link, setup.decoder("fixed"), round(place * step, 6), seed=1)
        return count(point, Budget(stretch.errors // 4, stretch.most_frames)).bler

    place = next(x for x in itertools.count(first) if scouted(x + 1) < stretch.over)
    while True:
        frames = min(round(stretch.errors / max(scouted(place), 1e-9), -2), stretch.most_frames)
        each = points(setup, stretch.decoders, round(place * step, 6), link)
        # No fewer than a decoder has from an earlier run, so that all see the same frames.
        held = [x.points.get(each[0].ebn0_db, Counts()).frames for x in curves_of(path).values()]
        counts = [count(x, Budget(frames=max(int(frames), 3000, *held)), path) for x in each]
        place += 1
        if all(x.bler < stretch.under for x in counts):
            return place


def measure_loss(name: str, path: Path) -> None:
    setup = LOSSES[name]
    most = min(MOST_LOSS_FRAMES, MOST_LOSS_BITS // setup.link.n)
    waterfall = Stretch(1.3 * TARGETS[0], TARGETS[-1], COMPARED, LOSS_ERRORS, most)
    place = measure_stretch(setup, waterfall, 0, path)
    decoders = ["fixed"] if name in FLOAT_TOO_SLOW else ["float", "fixed"]
    if "float" in decoders or paper_figure(name):
        low = Stretch(1.5 * LINK_TARGET, LINK_TARGET, decoders, LINK_ERRORS, MOST_LINK_FRAMES)
        measure_stretch(setup, low, place, path)


def paper_figure(name: str) -> int | None:
    return next((figure for figure, setup in CURVES.items() if setup is LOSSES[name]), None)


def measure_floor(code: str, path: Path) -> None:
    values, most = FLOORS[code]
    for point in (x for ebn0 in values for x in points(Setup(code), list(most), float(ebn0))):
        count(point, Budget(FLOOR_ERRORS, most[point.decoder.name]), path)


def measure_rate(point: Point, path: Path) -> None:
    count(point, Budget(FLOOR_ERRORS, RATE_BITS // point.link.n), path)


def measurements() -> list[Measurement]:
    found = [calibration.MEASUREMENT, ok.MEASUREMENT, *claims.measurements()]
    found += ofec.measurements() + chase.measurements() + receiver.measurements()
    for name, setup in LOSSES.items():
        path, samples = DATA / f"loss-{name}.csv", points(setup, COMPARED, 2.0)
        found.append(run_measurement(path, samples, partial(measure_loss, name, path)))
    for code, (_, most) in FLOORS.items():
        path, samples = DATA / f"floor-{code}.csv", points(Setup(code), list(most), 2.0)
        found.append(run_measurement(path, samples, partial(measure_floor, code, path)))
    for name, (chosen, ebn0) in RATES.items():
        path, samples = DATA / f"rate-{name}.csv", points(chosen, ["fixed"], ebn0)
        found.append(run_measurement(path, samples, partial(measure_rate, samples[0], path)))
    return found


if __name__ == "__main__":
    refresh_all(measurements())

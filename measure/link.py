"""The default core on a link.

`fixed` decodes each Eb/N0's frames once. The timing model then says which of them each interval
cuts short, and only those are decoded again. A stretch of the same link through the RTL confirms
the model.
"""

import json
from typing import Any, NamedTuple

import numpy as np

from sogrand_hdl.core import shortest_interval
from sogrand_hdl.design import Design
from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.types import Bits, Flags, Ints
from sogrand_sim.decoders.queueing import Demand, run_link
from sogrand_sim.decoders.rtl import Clocks, Rtl
from sogrand_sim.kernels.fixed import FixedKernel, Quantised, quantise
from sogrand_support.storage import digest, write_text

from . import DATA, hardware
from .provenance import Measurement
from .setups import Chosen

STORED = DATA / "link.json"
CODE = {"code": "ebch-32-26"}
HARDWARE = Hardware("balanced", keep_up=True)
RATED = 512  # clocks from frame to frame
RATED_DB = 3.0
INTERVALS = (1024, 768, 640, 576, RATED, 480, 460, 440, 424, 408, 384, 340)
MOST_FRAMES = {RATED_DB: 1_400_000, 2.5: 100_000}
ERRORS = 100  # with no frame cut short, after which no more frames are made
MOST_ERRORS = 500  # at which an interval's count ends
BATCH = 2000  # frames
BURSTS = (1, 4, 16)  # frames of noise in a row
BURST_SPACING = 200  # good frames between bursts, in which the queue forgets the last
BURST_COUNT = 1000
RTL_FRAMES = 3000
SEED = 0


class Stream(NamedTuple):
    """These are frames in the link's order, and what `fixed` makes of them when none is cut."""

    ebn0_db: float
    half_iterations: Ints
    wrong: Flags


class Experiment:
    def __init__(self) -> None:
        self.link = Chosen(CODE).link
        self.config = FixedConfig.of(self.link.structure)
        self.design = Design.of(self.config, HARDWARE)
        assert not self.design.timing.overlaps, "the timing model would need the second looks"
        self.kernel = FixedKernel(self.config)

    def frames(self, ebn0_db: float, first: int, count: int) -> tuple[Bits, Quantised]:
        info, _, llr = self.link.frames(ebn0_db, SEED, first, count)
        return info, quantise(llr, self.config.widths)

    def noise(self, count: int) -> Quantised:
        """Return what the receiver gives at `RATED_DB` when the signal is lost."""
        structure = self.config.structure
        mean = 4 * structure.k / structure.n * 10 ** (RATED_DB / 10)
        llr = np.random.default_rng(SEED).normal(0, np.sqrt(2 * mean), (count, structure.n))
        return quantise(llr, self.config.widths)

    def decode(self, info: Bits, q: Quantised, stops: Ints | None = None) -> tuple[Ints, Flags]:
        out = self.kernel(q, stops)
        return out.half_iterations, (self.link.structure.message(out.bits) != info).any(axis=1)

    def stream(self, ebn0_db: float) -> Stream:
        parts = []
        errors = 0
        for first in range(0, MOST_FRAMES[ebn0_db], BATCH):
            parts.append(self.decode(*self.frames(ebn0_db, first, BATCH)))
            errors += parts[-1][1].sum()
            if errors >= (ERRORS if ebn0_db == RATED_DB else MOST_ERRORS):
                break
        halves, wrong = map(np.concatenate, zip(*parts, strict=True))
        return Stream(ebn0_db, halves, wrong)

    def run(self, half_iterations: Ints, interval: int) -> tuple[Ints, Clocks]:
        demand = Demand(half_iterations, np.zeros_like(half_iterations))
        return run_link(self.design, self.config, demand, interval)

    def wrong_if_stopped(self, stream: Stream, places: Ints, stops: Ints) -> Flags:
        frames = [self.frames(stream.ebn0_db, int(x), 1) for x in places]
        info, q = map(np.vstack, zip(*frames, strict=True))
        return self.decode(info, q, stops[places])[1]

    def point(self, stream: Stream, interval: int) -> dict[str, Any]:
        """Count the errors of one unbroken link, but for its last frames, which nothing hurries."""
        stops, clocks = self.run(stream.half_iterations, interval)
        frames = len(stops) - self.design.slots
        wrong = stream.wrong.copy()
        cut = np.flatnonzero(clocks.cut_frames[:frames])
        for places in (cut[i : i + BATCH] for i in range(0, len(cut), BATCH)):
            wrong[places] = self.wrong_if_stopped(stream, places, stops)
            if wrong[: places[-1]].sum() >= MOST_ERRORS:
                frames = int(places[-1]) + 1
                break
        clocks = clocks.part(slice(frames))
        return {
            "ebn0_db": stream.ebn0_db,
            "interval": interval,
            "frames": frames,
            "block_errors": int(wrong[:frames].sum()),
            "errors_if_none_is_cut": int(stream.wrong[:frames].sum()),
            "cut_frames": int(clocks.cut_frames.sum()),
            "stalls": int(clocks.stalled.sum()),
            "mean_latency": round(float(clocks.link_latency_cycles.mean()), 1),
            "worst_latency": int(clocks.link_latency_cycles.max()),
        }

    def bursts(self, stream: Stream, length: int) -> dict[str, Any]:
        """Put noise in place of some frames, and count the good frames that then go wrong."""
        places = np.arange((BURST_SPACING + length) * BURST_COUNT + BURST_SPACING)
        is_noise = places % (BURST_SPACING + length) >= BURST_SPACING
        halves = stream.half_iterations[places]
        pool = self.kernel(self.noise(BURST_COUNT)).half_iterations
        halves[is_noise] = np.resize(pool, is_noise.sum())
        stops, clocks = self.run(halves, RATED)
        cut = np.flatnonzero(clocks.cut_frames & ~is_noise & ~stream.wrong[places])
        lost = self.wrong_if_stopped(stream, cut, stops).sum() if len(cut) else 0
        return {
            "length": length,
            "noise_frames": int(is_noise.sum()),
            "good_frames_cut": len(cut),
            "good_frames_lost": int(lost),
            "stalls": int(clocks.stalled.sum()),
            "worst_latency": int(clocks.link_latency_cycles[: -self.design.slots].max()),
        }

    def confirm(self, interval: int, frames: int) -> dict[str, Any]:
        """Send good frames and bursts of noise through the RTL, which must do as the models say."""
        q = self.frames(RATED_DB, 0, frames)[1]
        for number, start in enumerate(range(50, frames - 100, 100)):
            length = BURSTS[number % len(BURSTS)]
            q[start : start + length] = self.noise(number + length)[number:]
        rtl = Rtl(self.config, HARDWARE)
        decoded, clocks, _ = rtl.decode(q, interval=interval)
        stops, foretold = self.run(self.kernel(q).half_iterations, interval)
        np.testing.assert_array_equal(clocks, foretold)
        assert not decoded.differs(self.kernel(q, stops), rtl.carried).any()
        return {
            "interval": interval,
            "frames": frames,
            "cut_frames": int(clocks.cut_frames.sum()),
            "stalls": int(clocks.stalled.sum()),
            "worst_latency": int(clocks.link_latency_cycles.max()),
        }


def measure() -> None:
    experiment = Experiment()
    shortest = shortest_interval(experiment.design, experiment.config)
    confirmed = [experiment.confirm(RATED, RTL_FRAMES), experiment.confirm(shortest, 500)]
    streams = {ebn0_db: experiment.stream(ebn0_db) for ebn0_db in MOST_FRAMES}
    intervals = [*(x for x in INTERVALS if x > shortest), shortest]
    found = {
        "k": experiment.config.structure.k,
        "shortest_interval": shortest,
        "points": [experiment.point(x, each) for x in streams.values() for each in intervals],
        "bursts": [experiment.bursts(streams[RATED_DB], length) for length in BURSTS],
        "rtl": confirmed,
    }
    write_text(STORED, json.dumps(found, indent=1) + "\n")


def makers() -> dict[str, str]:
    """The Verilog holds both the arithmetic and the timing."""
    sizes = (INTERVALS, MOST_FRAMES, ERRORS, MOST_ERRORS, BURSTS, BURST_SPACING, BURST_COUNT)
    return {"verilog": hardware.makers(CODE)["verilog"], "options": digest([repr(sizes)])}


MEASUREMENT = Measurement(STORED, makers, measure)

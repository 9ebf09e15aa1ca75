"""The default core on a link.

`fixed` decodes each Eb/N0's frames once. The timing model then says which of them each interval
cuts short, and only those are decoded again. A stretch of the same link through the RTL confirms
the model.
"""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sogrand_hdl.core import shortest_interval
from sogrand_hdl.design import Design
from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.types import Bits, Flags, Ints
from sogrand_sim.decoders.queueing import Demand, run_link
from sogrand_sim.decoders.rtl import Clocks, Rtl
from sogrand_sim.kernels.decoded import Decoded
from sogrand_sim.kernels.fixed import FixedKernel, Quantised, Trace, quantise
from sogrand_support.storage import digest, write_text

from . import DATA, hardware
from .provenance import Measurement
from .setups import Chosen

STORED = DATA / "link.json"
CODE = {"code": "ebch-32-26"}
HARDWARE = Hardware("balanced", keep_up=True)
RATED = 384  # clocks from frame to frame
RATED_DB = 3.0
INTERVALS = (768, 512, 448, 416, RATED)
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
    demand: Demand
    wrong: Flags


class Experiment:
    def __init__(self) -> None:
        self.link = Chosen(CODE).link
        self.config = FixedConfig.of(self.link.structure)
        self.design = Design.of(self.config, HARDWARE)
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

    def wrong(self, info: Bits, out: Decoded) -> Flags:
        return (self.link.structure.message(out.bits) != info).any(axis=1)

    def stream(self, ebn0_db: float) -> Stream:
        demands = []
        wrong = []
        for first in range(0, MOST_FRAMES[ebn0_db], BATCH):
            info, q = self.frames(ebn0_db, first, BATCH)
            trace = Trace.empty(BATCH, self.config.most_half_iterations)
            out = self.kernel(q, trace=trace)
            demands.append((out.half_iterations, *trace))
            wrong.append(self.wrong(info, out))
            if np.sum(wrong) >= (ERRORS if ebn0_db == RATED_DB else MOST_ERRORS):
                break
        demand = Demand(*map(np.concatenate, zip(*demands, strict=True)))
        return Stream(ebn0_db, demand, np.concatenate(wrong))

    def run(self, demand: Demand, interval: int) -> tuple[Ints, Clocks]:
        return run_link(self.design, self.config, demand, interval)

    def wrong_if_stopped(self, stream: Stream, places: Ints, stops: Ints) -> Flags:
        frames = [self.frames(stream.ebn0_db, int(x), 1) for x in places]
        info, q = map(np.vstack, zip(*frames, strict=True))
        return self.wrong(info, self.kernel(q, stops[places]))

    def point(self, stream: Stream, interval: int) -> dict[str, Any]:
        """Count the errors of one unbroken link, but for its last frames, which nothing hurries."""
        stops, clocks = self.run(stream.demand, interval)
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
        pool = Demand.of(self.config, self.noise(BURST_COUNT))
        chosen = np.where(is_noise, (is_noise.cumsum() - 1) % BURST_COUNT, BURST_COUNT + places)
        both: Iterable[tuple[Any, Any]] = zip(pool, stream.demand, strict=True)
        stops, clocks = self.run(Demand(*(np.concatenate(x)[chosen] for x in both)), RATED)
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
        stops, foretold = self.run(Demand.of(self.config, q), interval)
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

"""Latency and throughput in clocks, from the RTL."""

from typing import Any

from sogrand_hdl.design import Hardware
from sogrand_hdl.engine.timing import Timing
from sogrand_model.config import FixedConfig
from sogrand_model.errors import check_int
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.rtl import Rtl
from sogrand_sim.kernels.fixed import quantise
from sogrand_sim.runs.curves import ebn0_values

CLOCK_BUDGET = 2_000_000  # sets the default number of frames
SEED = 0


def check_clocks(ebn0_db: float, frames: int | None) -> None:
    ebn0_values(ebn0_db)
    if frames is not None:
        check_int("frames", frames, 1, 100_000)


def measure_clocks(
    config: FixedConfig, hardware: Hardware, ebn0_db: float, frames: int | None = None
) -> dict[str, Any]:
    """On AWGN. The worst case is a lone frame that runs to the iteration limit."""
    rtl, structure = Rtl(config, hardware), config.structure
    timing = Timing(rtl.design)
    frames = frames or min(max(CLOCK_BUDGET // (timing.latency(3) + structure.n), 100), 2000)
    q = quantise(Link(structure).frames(ebn0_db, SEED, 0, frames)[2], config.widths)
    alone, streamed = rtl.decode(q, isolated=True), rtl.decode(q)
    halves = 1 if structure.kind == "block" else 2 * config.iterations
    return {
        "ebn0_db": ebn0_db,
        "frames": frames,
        "iterations": round(float(alone.decoded.half_iterations.mean()) / 2, 3),
        "latency_cycles": round(float(alone.latency_cycles.mean()), 1),
        "worst_latency_cycles": timing.latency(halves),
        "cycles_per_frame": round(streamed.total_cycles / frames, 1),
        "bits_per_clock": round(structure.k * frames / streamed.total_cycles, 4),
    }

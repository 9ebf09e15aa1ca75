"""Latency and throughput in clocks, from the RTL."""

from dataclasses import replace
from typing import Any

import numpy as np

from sogrand_hdl.core import latency, shortest_interval
from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.errors import check_int
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.rtl import Rtl
from sogrand_sim.kernels.fixed import FixedKernel, quantise
from sogrand_sim.runs.curves import ebn0_values

CLOCK_BUDGET = 2_000_000  # sets the default number of frames
SEED = 0
LIMITS = (2, 4, 8)  # iterations, for which the throughput is given that no frames can lower


def check_clocks(ebn0_db: float, frames: int | None) -> None:
    ebn0_values(ebn0_db)
    if frames is not None:
        check_int("frames", frames, 1, 100_000)


def measure_clocks(
    config: FixedConfig, hardware: Hardware, ebn0_db: float, frames: int | None = None
) -> dict[str, Any]:
    """On AWGN. The worst case is a lone frame that runs to the iteration limit.

    No frame is cut short, which would flatter the throughput.
    """
    rtl = Rtl(config, replace(hardware, keep_up=False))
    structure = config.structure
    frames = frames or min(max(CLOCK_BUDGET // (latency(rtl.design, 3) + structure.n), 100), 2000)
    q = quantise(Link(structure).frames(ebn0_db, SEED, 0, frames)[2], config.widths)
    alone, streamed = rtl.decode(q, isolated=True), rtl.decode(q)
    limits = sorted({*LIMITS, config.iterations})
    halves = structure.most_half_iterations(config.iterations)
    return {
        "ebn0_db": ebn0_db,
        "frames": frames,
        "iterations": round(float(alone.decoded.half_iterations.mean()) / 2, 3),
        "latency_cycles": round(float(alone.clocks.latency_cycles.mean()), 1),
        "worst_latency_cycles": latency(rtl.design, halves, config=config),
        "cycles_per_frame": round(streamed.total_cycles / frames, 1),
        "bits_per_clock": round(structure.k * frames / streamed.total_cycles, 4),
        "guaranteed_bits_per_clock": {str(limit): _guaranteed(rtl, limit) for limit in limits},
        "shortest_interval": shortest_interval(rtl.design, config),
    }


def _guaranteed(rtl: Rtl, limit: int) -> float | None:
    """With the core full, and every frame running to the limit. None if not even noise does."""
    structure, slots = rtl.config.structure, rtl.design.frames_held
    noise = np.random.default_rng(SEED).normal(0, 1, (64, len(structure.sent)))
    q = quantise(structure.spread(noise), rtl.config.widths)
    halves = FixedKernel(replace(rtl.config, iterations=limit))(q).half_iterations
    if halves.max() < structure.most_half_iterations(limit):
        return None
    few, many = (
        rtl.decode(q[[halves.argmax()] * count], iterations=limit).total_cycles
        for count in (slots, 3 * slots)
    )
    return round(structure.k * 2 * slots / (many - few), 4)

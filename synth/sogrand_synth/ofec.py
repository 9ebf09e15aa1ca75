"""What a report says of an oFEC core, beside its area: its sizes, its rate and its latency."""

from typing import Any

import numpy as np

from sogrand_hdl.hardware import Hardware
from sogrand_hdl.ofec.design import OfecDesign
from sogrand_model.config import FixedConfig
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.ofec_rtl import OfecRtl, RtlWay
from sogrand_support.tables import counted

from .clocks import SEED

USUAL_FRAMES = 20


def sizes(design: OfecDesign) -> dict[str, Any]:
    return {name: getattr(design, name) for name in ("lanes", "team", "beat", "prefixes")} | {
        "soft_stages": design.config.iterations,
        "hard_stages": design.config.hard_iterations,
    }


def measure_clocks(
    config: FixedConfig, hardware: Hardware, ebn0_db: float, frames: int | None = None
) -> dict[str, Any]:
    """Send frames at the rate that the core is built for, and see when they come out."""
    frames = max(frames or USUAL_FRAMES, 2)
    way = RtlWay(OfecRtl(config, hardware))
    way.push(Link(config.structure).frames(ebn0_db, SEED, 0, frames)[2])
    way.finish()
    interval = np.diff(way.arrivals).max().item()
    return {
        "ebn0_db": ebn0_db,
        "frames": frames,
        "latency_cycles": round(float(np.mean(way.latencies)), 1),
        "worst_latency_cycles": max(way.latencies),
        "cycles_per_frame": interval,
        "bits_per_clock": round(config.structure.k / interval, 4),
    }


def stages(report: dict[str, Any]) -> str:
    return f"{report['soft_stages']} soft and {counted(report['hard_stages'], 'hard stage')}"


def closing_lines(report: dict[str, Any]) -> list[str]:
    return [
        f"from {report['frames']:,} frames through the RTL, one every "
        f"{report['cycles_per_frame']:,} clocks; no input can change that rate or the latency"
    ]

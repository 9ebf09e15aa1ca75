"""What a report has of a receiver, and of a core's modes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import receiver_verilog
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.link.receiver import Receiver
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.decoders.receivers import receiver_of
from sogrand_sim.decoders.rtl import Timed
from sogrand_sim.runs import framed

from . import clocks

CLEAN_DB, CLEAN_FRAMES = 30.0, 50  # so that only the receiver sets the pace
BY_MODE = ("cycles_per_frame", "bits_per_clock", "latency_cycles")


def as_a_core(design: Design, hardware: Hardware) -> tuple[str, str]:
    """Return the start of the receiver's modules' names, and its Verilog, whose top is named as the
    flows expect."""
    prefix = f"{design.name}_receiver"
    verilog = receiver_verilog(Receiver.of(design, hardware))
    return prefix, verilog.replace(f"module {prefix} (", f"module {prefix}_decoder (")


def measure_clocks(
    config: FixedConfig, hardware: Hardware, ebn0_db: float, frames: int | None = None
) -> dict[str, Any]:
    """With several modes, the first one's figures stand for the core, and `modes` has them all."""
    modes = Design.of(config, hardware).modes
    if len(modes) == 1:
        return _of_one_mode(config, hardware, ebn0_db, frames)
    each = [_of_one_mode(mode, hardware, ebn0_db, frames) for mode in modes]
    listed = [
        {"code": x.structure.name, "n": len(x.structure.sent), "k": x.structure.k}
        | {name: figures[name] for name in BY_MODE}
        for x, figures in zip(modes, each, strict=True)
    ]
    worst = {
        name: max(x[name] for x in each) for name in ("worst_latency_cycles", "shortest_interval")
    }
    return each[0] | worst | {"modes": listed}


def _of_one_mode(
    config: FixedConfig, hardware: Hardware, ebn0_db: float, frames: int | None
) -> dict[str, Any]:
    """A receiver's latency runs from a frame's last sample to its status."""
    core = clocks.measure_clocks(config, hardware, ebn0_db, frames)
    framing, structure = hardware.framing, config.structure
    if not (framing and framing.marker):
        return core
    link = Link(structure, modulation="qpsk" if framing.marker.qpsk else None, framing=framing)
    rtl = Decoder("rtl", structure, config.given, replace(hardware, keep_up=False))

    def run(ebn0_db: float, count: int, interval: int = 0) -> Timed:
        receiver = receiver_of(replace(rtl, interval=interval))
        samples = framed.stream(link, ebn0_db, clocks.SEED, 0, count)[1]
        parts = receiver.push(np.concatenate([samples, receiver.silence]))
        timed = max(parts, key=lambda part: len(part.found)).timed if parts else None
        if not timed:
            raise SograndError(f"the receiver finds no frame at {ebn0_db:g} dB: raise --ebn0")
        return timed

    cycles = run(ebn0_db, core["frames"]).total_cycles / core["frames"]
    few, many = (run(CLEAN_DB, count * CLEAN_FRAMES).total_cycles for count in (1, 2))
    pace = (many - few) / CLEAN_FRAMES
    stretch = max(framing.spans) / framing.spans[framing.modes.index(structure)]
    slow = run(ebn0_db, core["frames"], math.ceil(2 * cycles * stretch))
    latency = float(slow.clocks.latency_cycles.mean())
    guaranteed = core["guaranteed_bits_per_clock"].items()
    return core | {
        "marker": framing.marker.digits,
        "latency_cycles": round(latency, 1),
        "worst_latency_cycles": core["worst_latency_cycles"]
        + max(math.ceil(latency - core["latency_cycles"]), 0),
        "cycles_per_frame": round(cycles, 1),
        "bits_per_clock": round(structure.k / cycles, 4),
        "guaranteed_bits_per_clock": {
            limit: bits and min(bits, round(structure.k / pace, 4)) for limit, bits in guaranteed
        },
        "shortest_interval": max(core["shortest_interval"], math.ceil(pace)),
    }


def closing_lines(report: dict[str, Any]) -> list[str]:
    lines = []
    if marker := report.get("marker"):
        lines.append(f"receiver    for the marker {marker}; the figures include its decoder")
    for number, mode in enumerate(report.get("modes", ())):
        rate = f" ({mode['bits_per_clock'] * mhz:.4g} Mb/s)" if (mhz := report["fmax_mhz"]) else ""
        lines.append(
            f"mode {number}      {mode['code']}: {mode['bits_per_clock']:.3g} bits a clock{rate}"
        )
    return lines

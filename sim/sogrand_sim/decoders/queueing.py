"""This models a core's time under load: its loader, its scheduler and its unloader.

It is exact to the clock, and decodes nothing. It needs only how long each frame would run, so one
decoding of the frames serves for every interval.
"""

from typing import NamedTuple

import numba
import numpy as np

from sogrand_hdl.core import latency
from sogrand_hdl.design import Design
from sogrand_hdl.engine.scheduler import CHOICE_CLOCKS
from sogrand_hdl.engine.timing import LOAD_CLOCKS, MAKE_ROOM_CLOCKS, UNLOAD_CLOCKS
from sogrand_hdl.ports.style import port_style
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.types import Ints

from ..kernels.fixed import Counts, FixedKernel, Quantised, Trace
from .rtl import Clocks

NEVER = 2**62


class Demand(NamedTuple):
    """This is what each frame asks of a core that lets it finish."""

    half_iterations: Ints
    look_after: Ints  # so many of them, its second look begins; or 0
    skipped: Counts  # the settled words in each [frame, half-iteration]

    @classmethod
    def of(cls, config: FixedConfig, q: Quantised) -> "Demand":
        trace = Trace.empty(len(q), config.most_half_iterations)
        return cls(FixedKernel(config)(q, trace=trace).half_iterations, *trace)


def lone_latencies(design: Design, config: FixedConfig, demand: Demand) -> Ints:
    """Return each frame's clocks from its last input beat to its first output beat, if it is alone
    in the core. They are exact on plain ports, and else the most that they can be."""
    halves, looks = demand.half_iterations.tolist(), (demand.look_after > 0).tolist()
    with_every_job = [latency(design, *each, config) for each in zip(halves, looks, strict=True)]
    saved = design.timing.jobs_saved(demand.skipped, config).sum(axis=1)
    return np.array(with_every_job) - saved * design.timing.passes(config)[0].period


def run_link(
    design: Design, config: FixedConfig, demand: Demand, interval: int
) -> tuple[Ints, Clocks]:
    """Return the half-iterations that each frame gets, and its clocks, if the outputs are read.

    A frame is due every `interval` clocks, and its beats come in a burst. `look_after` matters only
    where passes overlap.
    """
    if design.packed or design.engines > 1:
        raise SograndError("the timing model has plain ports, and one engine")
    beats = port_style(design).frame_beats(config.structure) * design.geometry.sub_beats
    passes = np.array(design.timing.passes(config))
    crowd = design.slots - design.timing.spare_slots if design.keep_up else design.slots
    saved = design.timing.jobs_saved(demand.skipped, config)
    wanted = demand.half_iterations, demand.look_after, saved
    halves, first_in, first_out = _run(*wanted, interval, beats, passes, design.slots, crowd)
    first_out += design.geometry.sub_beats - 1
    cut_frames = halves < demand.half_iterations
    return halves, Clocks.of(interval, first_in + beats - 1, first_out, cut_frames)


@numba.njit(nogil=True)
def _run(
    wanted: Ints,
    look_after: Ints,
    saved: Counts,
    interval: int,
    beats: int,
    passes: Ints,
    slots: int,
    crowd: int,
) -> tuple[Ints, Ints, Ints]:
    """Go from each pass to the next. A frame ends early once `crowd` later ones have begun.

    Check results come in the order that their passes start, so each is known as its pass starts.
    """
    frames = len(wanted)
    first_in = np.empty(frames, np.int64)  # the clock of the first input beat
    first_out = np.empty(frames, np.int64)
    ready = np.full(frames, NEVER)  # when it is ready for its next pass
    checked = np.zeros(frames, np.int64)  # when its last pass is checked
    halves = np.zeros(frames, np.int64)
    ended = np.zeros(frames, np.bool_)
    writable = np.zeros(slots, np.int64)  # when each slot can take the LLRs of its next frame
    slot_free = np.zeros(slots, np.int64)
    loader_free = decoder_free = unloader_free = 0
    oldest = unloaded = loaded = 0  # frames: with no pass left, and whose clocks are known

    while unloaded < frames:
        while loaded < min(unloaded + slots, frames):
            first_in[loaded] = max(loaded * interval, loader_free, writable[loaded % slots])
            whole = first_in[loaded] + beats - 1 + LOAD_CLOCKS
            ready[loaded] = max(whole, slot_free[loaded % slots])
            loader_free = ready[loaded] + 1
            loaded += 1

        while ended[oldest] and ready[oldest] == NEVER:
            oldest += 1
        clock = max(decoder_free, ready[oldest:loaded].min() + CHOICE_CLOCKS)
        frame = oldest
        while ready[frame] + CHOICE_CLOCKS > clock:
            frame += 1
        full = passes[halves[frame] % len(passes)]
        sooner = full[3] * saved[frame, min(halves[frame], saved.shape[1] - 1)]
        busy, to_ready, to_check = full[0] - sooner, full[1] - sooner, full[2] - sooner

        # Where passes overlap, a frame is ready before the check result that may cancel its pass.
        looks = 0 < look_after[frame] == halves[frame]
        if clock <= checked[frame] and (ended[frame] or looks):
            decoder_free = clock + busy
            ready[frame] = NEVER if ended[frame] else checked[frame]
        elif ended[frame]:
            if clock < checked[frame] + CHOICE_CLOCKS:  # it was chosen, and is no longer ready
                decoder_free = clock + 1
            ready[frame] = NEVER
        elif looks and clock < checked[frame] + CHOICE_CLOCKS:  # it was chosen, and must wait
            decoder_free = clock + 1
        else:
            decoder_free = clock + busy
            ready[frame] = clock + to_ready
            checked[frame] = clock + to_check
            halves[frame] += 1
            later = frame + crowd
            must_make_room = later < loaded and first_in[later] + MAKE_ROOM_CLOCKS <= checked[frame]
            ended[frame] = must_make_room or halves[frame] == wanted[frame]

        while unloaded < loaded and ended[unloaded]:
            start = max(checked[unloaded] + 1, unloader_free)
            first_out[unloaded] = start - 1 + UNLOAD_CLOCKS
            writable[unloaded % slots] = start + 1
            unloader_free = slot_free[unloaded % slots] = start + beats + 1
            unloaded += 1
    return halves, first_in, first_out

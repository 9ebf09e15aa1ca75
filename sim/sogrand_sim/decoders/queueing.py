"""This models a core's time under load: its loader, its scheduler and its unloader.

It is exact to the clock, and decodes nothing. It needs only how long each frame would run, so one
decoding of the frames serves for every interval.
"""

from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from sogrand_hdl.design import Design
from sogrand_hdl.engine.timing import (
    CHOICE_CLOCKS,
    LOAD_CLOCKS,
    UNLOAD_CLOCKS,
    URGENT_CLOCKS,
    Timing,
)
from sogrand_hdl.ports.style import port_style
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.second_look import SecondLook
from sogrand_model.types import Ints

from ..kernels.fixed import FixedKernel, Quantised
from .rtl import Clocks

NEVER = 2**62


class Demand(NamedTuple):
    """This is what each frame asks of a core that lets it finish."""

    half_iterations: Ints
    look_after: Ints  # so many of them, its second look begins; or 0

    @classmethod
    def of(cls, config: FixedConfig, q: Quantised) -> "Demand":
        halves = FixedKernel(config)(q).half_iterations
        without_look = FixedKernel(replace(config, second_look=SecondLook()))(q).half_iterations
        return cls(halves, np.where(without_look < halves, without_look, 0))


def run_link(
    design: Design, config: FixedConfig, demand: Demand, interval: int
) -> tuple[Ints, Clocks]:
    """Return the half-iterations that each frame gets, and its clocks, if the outputs are read.

    A frame is due every `interval` clocks, and its beats come in a burst. `look_after` matters only
    where the design is `overlapped`.
    """
    if design.packed or design.engines > 1:
        raise SograndError("the timing model has plain ports, and one engine")
    beats = port_style(design).frame_beats(config.structure) * design.pieces
    passes = np.array(Timing(design).passes(config))
    crowd = design.slots - design.spare_slots if design.keep_up else design.slots
    halves, first_in, first_out = _run(*demand, interval, beats, passes, design.slots, crowd)
    first_out += design.pieces - 1
    cut_frames = halves < demand.half_iterations
    return halves, Clocks.of(interval, first_in + beats - 1, first_out, cut_frames)


@numba.njit(nogil=True)
def _run(
    wanted: Ints, look_after: Ints, interval: int, beats: int, passes: Ints, slots: int, crowd: int
) -> tuple[Ints, Ints, Ints]:
    """Go from each pass to the next. A frame ends early once `crowd` later ones have begun.

    Verdicts come in the order that their passes start, so each is settled as its pass starts.
    """
    frames = len(wanted)
    first_in = np.empty(frames, np.int64)  # the clock of the first input beat
    first_out = np.empty(frames, np.int64)
    cue = np.full(frames, NEVER)  # for the next pass
    verdict = np.zeros(frames, np.int64)  # on the last
    halves = np.zeros(frames, np.int64)
    ended = np.zeros(frames, np.bool_)
    slot_free = np.zeros(slots, np.int64)
    loader_free = engine_free = unloader_free = 0
    oldest = unloaded = loaded = 0  # frames: with no cue left, and whose clocks are known

    while unloaded < frames:
        while loaded < min(unloaded + slots, frames):
            first_in[loaded] = max(loaded * interval, loader_free, slot_free[loaded % slots])
            cue[loaded] = first_in[loaded] + beats - 1 + LOAD_CLOCKS
            loader_free = cue[loaded] + 1
            loaded += 1

        while ended[oldest] and cue[oldest] == NEVER:
            oldest += 1
        clock = max(engine_free, cue[oldest:loaded].min() + CHOICE_CLOCKS)
        frame = oldest
        while cue[frame] + CHOICE_CLOCKS > clock:
            frame += 1
        busy, to_cue, to_verdict = passes[halves[frame] % len(passes)]

        # Where passes overlap, a frame has its cue before the verdict that may make it vain.
        looks = 0 < look_after[frame] == halves[frame]
        if clock <= verdict[frame] and (ended[frame] or looks):
            engine_free = clock + busy
            cue[frame] = NEVER if ended[frame] else verdict[frame]
        elif ended[frame]:
            if clock < verdict[frame] + CHOICE_CLOCKS:  # it was chosen, and is no longer ready
                engine_free = clock + 1
            cue[frame] = NEVER
        else:
            engine_free = clock + busy
            cue[frame] = clock + to_cue
            verdict[frame] = clock + to_verdict
            halves[frame] += 1
            later = frame + crowd
            urgent = later < loaded and first_in[later] + URGENT_CLOCKS <= verdict[frame]
            ended[frame] = urgent or halves[frame] == wanted[frame]

        while unloaded < loaded and ended[unloaded]:
            start = max(verdict[unloaded] + 1, unloader_free)
            first_out[unloaded] = start - 1 + UNLOAD_CLOCKS
            unloader_free = slot_free[unloaded % slots] = start + beats + 1
            unloaded += 1
    return halves, first_in, first_out

"""This says how long an engine takes over a pass, and over a frame. All of it is in clocks."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.config import FixedConfig

from .datapath import RESULTS_CLOCK, Datapath
from .scheduler import CHOICE_CLOCKS
from .unloader import GATHER_CLOCKS

START_CLOCKS = 1  # from the clock that begins a pass to the decoder's start pulse
LOAD_CLOCKS = 1  # from a frame's last input beat to the event that makes it ready
UNLOAD_CLOCKS = 4 + GATHER_CLOCKS  # from its last check to its first beat: done, active, queue, out
MAKE_ROOM_CLOCKS = 3  # from a frame's first beat to the first check that it can make the last


class Pass(NamedTuple):
    """These times count from the clock in which the scheduler begins a pass."""

    decoder_free: int  # it can begin another
    ready: int  # the event comes that makes this frame ready again
    checked: int  # the check result comes
    period: int  # each job that the pass does without brings all three forward by this


class Timing:
    def __init__(self, datapath: Datapath) -> None:
        self.datapath = datapath
        self.decoder = datapath.decoder.timing
        self.codes = datapath.codes
        self.overlaps = datapath.overlaps

    @property
    def period(self) -> int:
        """This is the longest time from one job to the next."""
        return self.decoder.period(self.codes.search_clocks_for(self.datapath.decoder.prefixes))

    def _pass(self, jobs: int, search_clocks: int) -> Pass:
        period = self.decoder.period(search_clocks)
        last_job = START_CLOCKS + (jobs - 1) * period
        first_results = last_job + self.decoder.latency(search_clocks)
        checked = first_results + self.decoder.word_clocks - 1 + self.datapath.check_clocks
        ready = first_results - RESULTS_CLOCK if self.overlaps else checked
        return Pass(jobs * period, ready, checked, period)

    def passes(self, config: FixedConfig | None = None) -> list[Pass]:
        """Returns the times of each layer's full pass, while the core decodes as `config` does.

        Without one, this is the longest pass that the core can make.
        """
        geometry = self.datapath.geometry
        prefixes = self.datapath.decoder.prefixes
        if config is None:
            return [self._pass(geometry.groups, self.codes.search_clocks_for(prefixes))]
        search_clocks = self.codes.search_clocks_for(prefixes, config.components)
        return [
            self._pass(math.ceil(len(layer.checks) / geometry.lane_map.teams), search_clocks)
            for layer in config.structure.layers
        ]

    def jobs_saved(self, skipped: NDArray[Any], config: FixedConfig) -> NDArray[Any]:
        """Returns the jobs that each pass does without, from its settled words: [..., pass]."""
        teams = self.datapath.geometry.lane_map.teams
        words = np.array([len(layer.checks) for layer in config.structure.layers], skipped.dtype)
        words = np.resize(words, skipped.shape[-1])
        last_group = np.maximum(words - skipped - 1, 0) // teams
        return ((words - 1) // teams - last_group) * self.datapath.updates

    def latency(self, half_iterations: int, looked: bool, config: FixedConfig | None = None) -> int:
        """Returns the time from a lone frame's last input beat to its first output beat.

        That is if no pass leaves a job out. A second look must wait for the check result that
        calls for it.
        """
        *before, last = itertools.islice(itertools.cycle(self.passes(config)), half_iterations)
        waits = looked and self.codes.has_second_look and before
        waited = last.checked - last.ready if waits else 0
        decoding = half_iterations * CHOICE_CLOCKS + sum(x.ready for x in before) + last.checked
        return LOAD_CLOCKS + decoding + waited + UNLOAD_CLOCKS

    def stopping(self, config: FixedConfig | None = None) -> int:
        """Returns the longest time from when a frame must make room, until it has stopped.

        It may just have missed a check result, and find that another frame's pass has just begun.
        """
        passes = self.passes(config)
        missed = MAKE_ROOM_CLOCKS - 1
        other_begins = missed + CHOICE_CLOCKS - 1
        other_ends = other_begins + max(x.decoder_free for x in passes)
        return other_ends + max(x.checked for x in passes)

    @property
    def spare_slots(self) -> int:
        """To keep up, a frame is stopped once newer ones leave only so many slots, with its own.

        One gives each frame an interval more than two do, and so fewer errors. But the frame must
        then stop within an interval, which would hold back a link whose frames load far faster.
        """
        geometry = self.datapath.geometry
        loading = math.prod(geometry.shape) / geometry.sub_beat
        return 2 if geometry.slots >= 8 and self.stopping() > 1.5 * loading else 1

    def between_stops(self, config: FixedConfig) -> int:
        """Returns the least time between two frames' having to make room, for `stopping` to hold.

        By then, each older frame must have begun its last pass, since it would go first. Where
        passes overlap it may begin a speculative one, so it must have stopped.
        """
        if self.overlaps:
            return self.stopping(config)
        return max(x.decoder_free for x in self.passes(config))

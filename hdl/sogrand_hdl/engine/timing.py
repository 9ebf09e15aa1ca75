"""This says when things happen in the engine, and the latency that follows. All of it is in clocks.

A job goes through three *phases*, each with its own ticks: it is received, searched and emitted.
"""

import itertools
import math
from typing import NamedTuple

from sogrand_model.config import FixedConfig

from ..codes import code_source
from ..design import Design
from ..lane.landslide import PrefixSource
from ..lane.prefixes import prefix_source
from ..lane.team import Team
from .corrections import Corrections
from .memory import READ_CLOCKS, Addressing
from .ticks import Ticker
from .validity import Validity

ISSUE_CLOCKS = 4  # from the scheduler's cue to a pass's first tick: ready, choice, start, tick
CHOICE_CLOCKS = 2  # of those, the ones before the scheduler starts the pass
LOAD_CLOCKS = 1  # from the last input beat to the scheduler's cue
UNLOAD_CLOCKS = 4 + READ_CLOCKS  # from the verdict to the first beat: done, active, queue, beat
URGENT_CLOCKS = 3  # from a frame's first beat to the first verdict that it can make final
READ_SWAP_CLOCKS = 2  # to add the a priori term, and bring each bank's LLR to its lane
PREFIX_CLOCKS = PrefixSource.latency + 1  # to make a prefix, and bring it to every team
WRITE_SWAP_CLOCKS = 1  # to bring each lane's result to its bank


class Pass(NamedTuple):
    """These times count from the clock in which the scheduler starts a pass."""

    engine_free: int  # it can start another
    cue: int  # it gets the cue for this frame's next
    verdict: int


class Timing:
    def __init__(self, design: Design) -> None:
        self.design = design
        team = Team(design)
        prefixes = prefix_source(design)
        self.priming = prefixes.priming
        self.margin = prefixes.gap  # what a search needs beyond its steps, before the next

        # After a tick of the receiving phase: its LLRs leave the memory, and reach the lanes.
        self.read = Addressing.latency + READ_CLOCKS
        self.receive = self.read + READ_SWAP_CLOCKS
        # From the last tick of one phase to the start of the next.
        self.to_search = self.receive + team.sort_latency - Ticker.latency - PREFIX_CLOCKS
        self.to_emit = PREFIX_CLOCKS + team.search_latency - Ticker.latency
        # After a tick of the emitting phase: its bits return to the lanes, and their results leave
        # the lanes and reach the memory.
        self.label = team.soft.label_clock
        self.result = team.soft.latency
        self.write = self.result + WRITE_SWAP_CLOCKS
        # After a pass's last such tick: its checks are summed, and the scheduler hears of them.
        validity = Validity(design)
        self.checked = self.result - validity.lead + validity.latency
        self.counted = self.result + Corrections(design).latency
        self.confidence = team.soft.confidence_latency
        self.verdict = max(self.checked, self.counted, self.confidence - (design.span - 1))
        self.alpha = team.soft.alpha_clock

        # A team holds a word's sorted bits for one period. Its inputs are kept for `buffers`: two
        # periods to receive and search it, and the others for the pipeline's delays.
        delays = self.to_search + self.to_emit + self.label
        self.shortest_period = max(
            design.span, team.search_latency + 1, math.ceil(delays / (design.buffers - 2))
        )

    @property
    def period(self) -> int:
        """This is the time from one job to the next."""
        return self._period(self.design.search_clocks)

    def _period(self, search_clocks: int) -> int:
        return max(self.shortest_period, search_clocks + self.margin)

    def _pass(self, jobs: int, search_clocks: int) -> Pass:
        design = self.design
        period = self._period(search_clocks)
        receive_to_emit = design.span + self.to_search + search_clocks + self.to_emit
        last_emit = ISSUE_CLOCKS - CHOICE_CLOCKS + (jobs - 1) * period + receive_to_emit
        verdict = last_emit + design.span - 1 + self.verdict
        # Where passes overlap, the next may start as this one's first results reach the memory.
        cue = last_emit + self.write - ISSUE_CLOCKS if design.overlapped else verdict
        return Pass(jobs * period, cue, verdict)

    def passes(self, config: FixedConfig | None = None) -> list[Pass]:
        """Returns the times of each layer's pass, while the core decodes as `config` does.

        Without one, this is the longest pass that the core can make.
        """
        design = self.design
        if config is None:
            return [self._pass(design.groups, design.search_clocks)]
        search_clocks = code_source(design).search_clocks_of(config)
        return [
            self._pass(math.ceil(len(layer.checks) / design.teams), search_clocks)
            for layer in config.structure.layers
        ]

    def latency(self, half_iterations: int, looked: bool, config: FixedConfig | None = None) -> int:
        """Returns the time from a lone frame's last input beat to its first output beat.

        A second look must wait for the verdict that calls for it.
        """
        *before, last = itertools.islice(itertools.cycle(self.passes(config)), half_iterations)
        waited = last.verdict - last.cue if looked and self.design.looks and before else 0
        decoding = half_iterations * CHOICE_CLOCKS + sum(x.cue for x in before) + last.verdict
        return LOAD_CLOCKS + decoding + waited + UNLOAD_CLOCKS

    def ending(self, config: FixedConfig) -> int:
        """Returns the longest time from when a frame is told to end, until it has.

        It may just have missed a verdict, and find that another frame's pass has just begun.
        """
        passes = self.passes(config)
        missed = URGENT_CLOCKS - 1
        other_begins = missed + CHOICE_CLOCKS - 1
        return other_begins + max(x.engine_free for x in passes) + max(x.verdict for x in passes)

    def between_endings(self, config: FixedConfig) -> int:
        """Returns the least time from one frame's being told to end to the next's, for which
        `ending` holds.

        By then, each older frame must have started its last pass, since it would go first. Where
        passes overlap it may start another in vain, so it must have ended.
        """
        if self.design.overlapped:
            return self.ending(config)
        return max(x.engine_free for x in self.passes(config))

"""This says when things happen in the component decoder. All of it is in clocks."""

import math

from ..ram import READ_CLOCKS
from .landslide import PrefixSource
from .tags import PhaseCounter
from .team import Team

PREFIX_CLOCKS = PrefixSource.latency + 1  # to make a prefix, and bring it to every team
SYNDROME_CLOCKS = 2  # to add the last decisions to a word's syndrome, and test that for zero


class DecoderTiming:
    """A job goes through three *phases*: it is received, searched and emitted.

    Each phase has a counter that makes its tags. The data follows those by fixed delays.
    """

    def __init__(
        self, team: Team, prefix_source: PrefixSource, input_lead: int, start_lead: int
    ) -> None:
        soft = team.soft_output
        self.word_clocks = team.lane_map.word_clocks
        self.start_lead = start_lead  # from `start` to its descriptor
        self.search_gap = prefix_source.gap

        # After a tag of the receive phase: the LLRs reach the teams.
        self.llrs = input_lead
        # After a tag of the emit phase: the input buffer is read; the soft output takes the list;
        # it takes the buffer's labels and LLRs, and then α; and its results leave.
        self.buffer_read = max(soft.label_clock - READ_CLOCKS, 0)
        self.labels = self.buffer_read + READ_CLOCKS
        self.list_ready = self.labels - soft.label_clock
        self.alpha = self.list_ready + soft.alpha_clock
        self.results = self.list_ready + soft.latency
        # From the last tag of one phase to the start pulse of the next.
        self.to_search = self.llrs + team.sort_latency - PREFIX_CLOCKS - PhaseCounter.latency
        self.to_emit = PREFIX_CLOCKS + team.search_latency - self.list_ready - PhaseCounter.latency

        # From a word's last results to its summary. A confidence stays for the time of a word.
        self.confidence = soft.confidence_latency - soft.latency
        self.summary = max(SYNDROME_CLOCKS, self.confidence - (self.word_clocks - 1))

        # The input buffer holds so many jobs: two periods' worth while a job is received and
        # searched, and the others for the delays between the phases.
        self.buffered_jobs = 4 if team.lane_map.team == 1 else 8
        delays = self.to_search + self.to_emit + self.labels
        self.shortest_period = max(
            self.word_clocks,
            start_lead + 1,
            team.search_latency + 1,  # a team holds a word's sorted bits for one period
            math.ceil(delays / (self.buffered_jobs - 2)),
        )

    def period(self, search_clocks: int) -> int:
        """Returns the least time from the start of one job to the start of the next."""
        return max(self.shortest_period, search_clocks + self.search_gap)

    def latency(self, search_clocks: int) -> int:
        """Returns the time from a job's start to its first results."""
        receiving = self.start_lead + PhaseCounter.latency + self.word_clocks + self.to_search
        return receiving + search_clocks + self.to_emit + self.results

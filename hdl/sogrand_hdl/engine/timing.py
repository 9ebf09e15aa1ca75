"""When things happen in the engine, and the latency that follows. All of it is in clocks."""

from ..design import Design
from ..lane.landslide import Landslide
from ..lane.lane import Lane
from .memory import READ_CLOCKS
from .validity import Validity

ISSUE_CLOCKS = 4  # from the scheduler's cue to a pass's first tick
LOAD_CLOCKS = 1  # from the last input beat to the scheduler's cue
UNLOAD_CLOCKS = 5  # from the verdict to the first output beat


class Timing:
    def __init__(self, design: Design) -> None:
        self.design, lane = design, Lane(design)
        self.priming = Landslide(design).priming
        # After a tick of the reading sweep: the address, the memory, the sum, the swap.
        self.receive = 1 + READ_CLOCKS + 2
        # From the last tick of one sweep to the start of the next. Prefixes take a clock to make.
        self.to_search = self.receive + lane.sort_latency - 2
        self.to_emit = lane.search_latency
        # After a tick of the emitting sweep.
        self.result = lane.soft.latency
        self.write = self.result + 1
        self.verdict = self.result - 1 + Validity(design).latency
        self.confidence = lane.soft.confidence_latency if design.kind == "block" else 0
        self.verdict = max(self.verdict, self.confidence - design.span + 1)
        # What a search needs beyond its steps, before the next may start.
        self.margin = max(self.priming, lane.search_latency + 1)

    @property
    def period(self) -> int:
        """From one job to the next."""
        return max(self.design.span, self.design.search_clocks + self.margin)

    @property
    def _read_to_emit(self) -> int:
        design = self.design
        return design.span + self.to_search + design.search_clocks + self.to_emit

    @property
    def _pass(self) -> int:
        """From the scheduler's cue to the verdict."""
        jobs = (self.design.groups - 1) * self.period
        return ISSUE_CLOCKS + jobs + self._read_to_emit + self.design.span - 1 + self.verdict

    @property
    def half_iteration(self) -> int:
        """From one pass of a lone frame to its next."""
        return self._read_to_emit + self.write if self.design.overlapped else self._pass

    def latency(self, half_iterations: int) -> int:
        """From a lone frame's last input beat to its first output beat, for the largest code."""
        again = (half_iterations - 1) * self.half_iteration
        return LOAD_CLOCKS + again + self._pass + UNLOAD_CLOCKS

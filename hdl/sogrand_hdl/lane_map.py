"""The lane map says which bit of which word each lane of a component decoder carries."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from amaranth import Cat, Const, Value
from amaranth.lib import data

MIN_WORD_CLOCKS = 4  # the counters need so many between two words


class Stagger(Enum):
    """A team's *stagger* is XORed into its positions, so that all teams can share a banked memory.

    The order of a word's bits never changes its result.
    """

    NONE = auto()  # every team takes its word in order
    BY_TEAM = auto()  # it is the number of the team's first lane
    BY_JOB = auto()  # each job's descriptor gives it, as a number under that of the lanes


@dataclass(frozen=True)
class LaneMap:
    """A *lane* carries one bit a clock, and a *team* of neighbouring lanes carries one word.

    In clock `count` of a word, a team's lane i is at the position (count × team + i) ^ stagger.
    With 3 teams of 2 lanes, the positions could be:

        stagger    0       2       5
        clock 0    0, 1    2, 3    5, 4
        clock 1    2, 3    0, 1    7, 6
        clock 2    4, 5    6, 7    1, 0
    """

    lanes: int  # in all; a power of two
    team: int  # lanes in each team; a power of two
    n: int  # the length of the longest word
    stagger: Stagger = Stagger.NONE

    @property
    def teams(self) -> int:
        return self.lanes // self.team

    @property
    def lane_bits(self) -> int:
        """The width of a lane's number."""
        return self.lanes.bit_length() - 1

    @property
    def team_bits(self) -> int:
        """The width of a lane's number within its team."""
        return self.team.bit_length() - 1

    @property
    def word_bits(self) -> int:
        """The width of a team's number, which is that of its word among those side by side."""
        return self.teams.bit_length() - 1

    @property
    def chunk(self) -> int:
        """In any one clock, all the lanes are within one aligned *chunk* of so many positions."""
        return self.team if self.stagger is Stagger.NONE else self.lanes

    @property
    def chunk_clock_bits(self) -> int:
        """So many low bits of the clock's count run within a chunk. The others number it."""
        return self.chunk.bit_length() - 1 - self.team_bits

    @property
    def chunks(self) -> int:
        """The chunks in a word, with its padding."""
        return self.positions // self.chunk

    @property
    def word_clocks(self) -> int:
        """The clocks that a word takes to go in, or to come out."""
        padded = math.ceil(self.n / self.chunk) * self.chunk
        return max(padded // self.team, MIN_WORD_CLOCKS)

    @property
    def positions(self) -> int:
        """The length of a word with its padding."""
        return self.word_clocks * self.team

    @property
    def staggers_layout(self) -> data.ArrayLayout:
        """This is the field of a descriptor that has the teams' staggers, if it gives them."""
        return data.ArrayLayout(self.lane_bits * (self.stagger is Stagger.BY_JOB), self.teams)

    def team_of(self, lane: int) -> int:
        return lane // self.team

    def lanes_of(self, team: int) -> range:
        return range(team * self.team, (team + 1) * self.team)

    def offset(self, lane: int) -> int:
        """Returns the first lane that is always at the same position as this one."""
        return lane % self.chunk

    def stagger_of(self, team: int, job: data.View | None = None) -> Value:
        if self.stagger is Stagger.BY_JOB:
            assert job is not None
            return job.staggers[team]
        return Const(self.offset(team * self.team), range(self.chunk))

    def position(self, lane: int, count: Value, job: data.View | None = None) -> Value:
        """Returns the lane's position in this clock of a word."""
        in_order = Cat(Const(lane % self.team, self.team_bits), count)
        return in_order ^ self.stagger_of(self.team_of(lane), job)


def picks_words(structure: str, lanes: int, team: int, n: int, skips: bool) -> bool:
    """Whether any team can take any word, which costs a RAM for each bank.

    That pays where a pass has over two jobs to save from, and where teams let two banks share one.
    """
    return structure == "product" and (team > 1 or (skips and n > 2 * lanes))

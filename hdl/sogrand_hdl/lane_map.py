"""The lane map says which bit of which word each lane of a component decoder carries."""

import math
from dataclasses import dataclass

from amaranth import Value

MIN_WORD_CLOCKS = 4  # the counters need so many between two words


@dataclass(frozen=True)
class LaneMap:
    """A *lane* carries one bit a clock, and a *team* of neighbouring lanes carries one word.

    A team takes its word in runs of `team` neighbouring bits, one run a clock. The teams are
    staggered, so that they can all read a banked memory at once: team u takes run number
    `count ^ (u // team)` in clock `count`. With 4 teams of 2 lanes, the positions are:

        team       0       1       2       3
        clock 0    0, 1    0, 1    2, 3    2, 3
        clock 1    2, 3    2, 3    0, 1    0, 1
        clock 2    4, 5    4, 5    6, 7    6, 7

    The order of a word's bits never changes its result.
    """

    lanes: int  # in all; a power of two
    team: int  # lanes in each team; a power of two
    n: int  # the length of the longest word

    @property
    def teams(self) -> int:
        return self.lanes // self.team

    @property
    def team_bits(self) -> int:
        """The width of a lane's number within its team."""
        return self.team.bit_length() - 1

    @property
    def word_bits(self) -> int:
        """The width of a team's number, which is that of its word among those side by side."""
        return self.teams.bit_length() - 1

    @property
    def stagger_bits(self) -> int:
        """So many low bits of the clock's count are flipped, differently from team to team."""
        return max(self.word_bits - self.team_bits, 0)

    @property
    def offsets(self) -> int:
        """The number of different positions that the lanes are at, in one clock."""
        return self.team << self.stagger_bits

    @property
    def word_clocks(self) -> int:
        """The clocks that a word takes to go in, or to come out."""
        padded = math.ceil(self.n / self.offsets) * self.offsets
        return max(padded // self.team, MIN_WORD_CLOCKS)

    @property
    def positions(self) -> int:
        """The length of a word with its padding."""
        return self.word_clocks * self.team

    def team_of(self, lane: int) -> int:
        return lane // self.team

    def lanes_of(self, team: int) -> range:
        return range(team * self.team, (team + 1) * self.team)

    def offset(self, lane: int) -> int:
        """Returns the lane's position in a word's first clock."""
        return self.team_of(lane) // self.team * self.team + lane % self.team

    def position(self, lane: int, count: Value) -> Value:
        """Returns the lane's position in this clock of a word."""
        return count.shift_left(self.team_bits) ^ self.offset(lane)

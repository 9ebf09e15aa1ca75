"""oFEC's array of blocks, as the hardware walks through it. Model: `word_maps.ofec`."""

from dataclasses import dataclass

from amaranth import Value
from amaranth.lib import data

from sogrand_model.word_maps import BLOCK, GUARD

from ..lane_map import LaneMap
from ..logic import record

SLACK = 2  # frames by which a stage lags, beyond the span: the one being swept, and the pipeline


def _bits(size: int) -> int:
    return size.bit_length() - 1


@dataclass(frozen=True)
class Blocks:
    """A frame is `columns` block columns, each of two blocks with `side` rows of `side` bits.

    Row r of a block has position p of its word in column p ^ r. That same bit is position p of the
    block in the front of another word, number r ^ p. So a bit never changes its position.
    """

    n: int  # the component's length, a power of two
    k: int

    @property
    def side(self) -> int:
        return min(self.n // 2, BLOCK)

    @property
    def side_bits(self) -> int:
        return _bits(self.side)

    @property
    def columns(self) -> int:
        return self.n // 2 // self.side

    @property
    def words(self) -> int:
        """In a frame. A word's number is its row, under its block's row."""
        return 2 * self.side

    @property
    def frame_bits(self) -> int:
        return self.words * self.n // 2

    @property
    def span(self) -> int:
        """Block column c is in the fronts of the frame that comes `span` - c later."""
        return self.columns + GUARD

    @property
    def message_widths(self) -> list[int]:
        """The bits of the message in a row of each block column."""
        new = self.k - self.n // 2
        return [min(max(new - c * self.side, 0), self.side) for c in range(self.columns)]

    @property
    def row(self) -> data.StructLayout:
        """Counting this up goes through a frame's rows in the order in which they are sent."""
        return record(word=_bits(self.words), column=_bits(self.columns))


@dataclass(frozen=True)
class Array:
    """Every stage decodes a *job*, a word for each team, at the same time as the others.

    A *slot* is the time of one frame's jobs. Each stage works `lag` frames behind the one before.
    """

    blocks: Blocks
    lane_map: LaneMap  # of each stage
    stages: int  # with the one that only checks

    @property
    def lag(self) -> int:
        return self.blocks.span + SLACK

    @property
    def delay(self) -> int:
        """The slots from a frame's first stage to its last."""
        return (self.stages - 1) * self.lag

    @property
    def jobs(self) -> int:
        """In a slot."""
        return self.blocks.words // self.lane_map.teams

    @property
    def ring_bits(self) -> int:
        """A stage's memory holds 2 to this power of frames, which is more than the lag."""
        return self.lag.bit_length()

    @property
    def job(self) -> data.StructLayout:
        """This goes with each job, through every stage."""
        return record(
            number=range(self.jobs),
            slot=self.ring_bits,
            linked=self.stages,  # for each stage: its words have fronts, since no stream opens
            fresh=1,  # the first stage's frame is one that the loader has
            real=1,  # the last stage's frame is one of a stream, and not padding
            final=1,  # and it ends that stream
        )

    def place(self, count: Value) -> data.View:
        """Returns where in their words the lanes are, in this clock of a job."""
        blocks = self.blocks
        runs = blocks.side_bits - self.lane_map.team_bits
        return record(run=runs, column=_bits(blocks.columns), back=1)(count)

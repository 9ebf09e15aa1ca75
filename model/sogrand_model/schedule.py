"""The stages of a frame's decoding. The hardware has an α for each."""

from enum import IntEnum

EARLY_PASSES = 2
LATE_PASSES = 8  # after so many, a frame is late


class Stage(IntEnum):
    """Each half-iteration, or *pass*, belongs to one stage."""

    # The first extrinsics echo almost nothing of the layer that they go to: trust them more.
    EARLY = 0
    USUAL = 1
    # A frame that is still dirty is more likely to stall than to go wrong: push it.
    LATE = 2
    # The first pass of a second look. The doubtful bits' words form short loops: trust them less.
    LOOK = 3

    @classmethod
    def of(cls, passes_done: int, looking: bool = False) -> "Stage":
        if looking:
            return cls.LOOK
        if passes_done < EARLY_PASSES:
            return cls.EARLY
        return cls.USUAL if passes_done < LATE_PASSES else cls.LATE

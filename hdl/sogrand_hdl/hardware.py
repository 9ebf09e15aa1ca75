"""What a user may choose of the hardware."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from sogrand_model.code import Code
from sogrand_model.errors import SograndError, check_choice
from sogrand_model.link.framing import Framing
from sogrand_model.widths import USUAL_LLR_BITS


class Profile(NamedTuple):
    """A profile is a size of core. Each number is a limit, which a small code may not reach."""

    lanes: int
    prefixes: int
    slots: int
    groups: int = 1  # the fewest turns that the lanes may take to cover a layer
    teams: int = 1  # lanes may be added, up to this many teams of the best size
    engines: int = 1


PROFILES = {
    "compact": Profile(lanes=2, prefixes=1, slots=4),
    "balanced": Profile(lanes=8, prefixes=1, slots=8, groups=2, teams=4),
    "fast": Profile(lanes=128, prefixes=4, slots=8),
    "throughput": Profile(lanes=16, prefixes=1, slots=8, groups=2, engines=2),
}


@dataclass(frozen=True)
class Hardware:
    """These choices change area and time, and only `keep_up` can change a result.

    None takes the profile's value. `programmable` loads the code through the registers. It is the
    largest code wanted, or True for the size of the code being decoded.
    """

    profile: str = "balanced"
    lanes: int | None = None
    beat: int | None = None  # LLRs in a beat of the streams
    prefixes: int | None = None  # that a search tries in a clock
    slots: int | None = None  # frames that an engine's memory holds
    programmable: Code | bool = False
    packed: bool = False  # the streams have no padding and no holes
    name: str = "sogrand"
    keep_up: bool = False  # the `KEEP_UP` register, after a reset
    team: int | None = None  # lanes that decode one word together
    engines: int | None = None  # side by side
    dense: bool = False  # a programmable core takes only dense codes, and parity codes
    framing: Framing | None = None  # the modes that the core holds, and the link around it
    sample_clock: bool = False  # the receiver's samples come with a clock of their own

    def __post_init__(self) -> None:
        check_choice("profile", self.profile, tuple(PROFILES))
        if self.dense and not self.programmable:
            raise SograndError("--dense narrows what a programmable core takes: add --programmable")
        if self.sample_clock and not self.has_link:
            raise SograndError("--sample-clock is for the receiver's samples: add --marker")
        # Every module's name goes on with an underscore, so no keyword can result.
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", self.name):
            raise SograndError(
                f"name {self.name!r} cannot start a Verilog module's name: use a letter, then up "
                "to 39 letters, digits or underscores"
            )

    @property
    def has_link(self) -> bool:
        """Whether there are a transmitter and a receiver."""
        return bool(self.framing and self.framing.marker)

    @property
    def usual_settings(self) -> dict[str, Any]:
        """A programmable core has no table of pairs, and its widths cannot follow one code."""
        return {"flips": 1, "llr_bits": USUAL_LLR_BITS} if self.programmable else {}

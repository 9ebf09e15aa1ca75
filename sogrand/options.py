"""The options that the functions and the commands share, and the objects that they make."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from sogrand_hdl.design import PROFILES, Hardware
from sogrand_model import settings
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.grids import warn_of_grids
from sogrand_model.settings import Settings
from sogrand_model.structure import STRUCTURES, Structure
from sogrand_model.widths import USUAL_LLR_BITS

from .readers.matrices import read_code

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link
    from sogrand_sim.decoders.decoder import Decoder


class Option(NamedTuple):
    kind: type | tuple[str, ...]
    help: str


COMPONENT = {
    "generator": Option(bool, "the files hold generator matrices, not H"),
    "shorten": Option(int, "drop this many information bits from each component"),
    "shuffle": Option(int, "a seed: put the component's positions in a random order"),
}
CODE = COMPONENT | {
    "structure": Option(STRUCTURES, "how the components make the long code (default: product)"),
    "column_code": Option(str, "the second layer's component, if it is not --code"),
    "info_bits": Option(int, "have a GLDPC code carry fewer bits than its dimension"),
}
SETTINGS = {
    name: Option(x.values if x.kind is str else x.kind, f"{', '.join(x.readers)}: {x.help}")
    for name, x in settings.SETTINGS.items()
}
FIXED = {name: SETTINGS[name] for name in settings.read_by(settings.FIXED)}
ONE_PASS = {name: SETTINGS[name] for name, x in settings.SETTINGS.items() if not x.iterative}
HARDWARE = {
    "profile": Option(PROFILES, "the hardware's size (default: balanced)"),
    "lanes": Option(int, "component decoders, in place of the profile's"),
    "beat": Option(int, "LLRs in a beat, in place of the profile's"),
    "prefixes": Option(int, "that a lane tries in a clock, in place of the profile's"),
    "slots": Option(int, "frames in the core, in place of the profile's"),
    "programmable": Option(
        object, "load the code through the registers; optionally, the largest code wanted"
    ),
}
NAME = {"name": Option(str, "the start of each module's name (default: sogrand)")}


def channel_options() -> dict[str, Option]:
    """A function, so that only those who send frames import the simulator."""
    from sogrand_sim.channels.channel import CHANNELS, PARAMETERS

    parameters = {
        name: Option(cast(type, each.type), f"{owner}: {each.metadata['help']}")
        for name, (owner, each) in PARAMETERS.items()
    }
    return {
        "channel": Option(tuple(CHANNELS), "default: awgn"),
        **parameters,
        "puncture": Option(int, "leave this many parity bits unsent"),
    }


class Options:
    """A call's keywords, of which None means the default. A `block` has no other structure."""

    def __init__(
        self, code: Any, given: dict[str, Any], *groups: dict[str, Option], block: bool = False
    ) -> None:
        known = {name for group in (COMPONENT if block else CODE, *groups) for name in group}
        if unknown := sorted(given.keys() - known):
            raise SograndError(
                f"there is no option {unknown[0]!r} here, only {', '.join(sorted(known))}"
            )
        self.given = {name: value for name, value in given.items() if value is not None}
        get = self.given.get
        if code is None:
            raise SograndError("a code is needed, such as ebch-32-26")
        row = self._component(code)
        column = self._component(get("column_code")) if "column_code" in self.given else None
        kind = "block" if block else get("structure", "product")
        self.structure = Structure(row, kind, column, get("info_bits"))
        # A programmable core has no table of pairs, and its widths cannot follow one code.
        programmable = get("programmable", False) is not False
        general: dict[str, Any] = {"flips": 1, "llr_bits": USUAL_LLR_BITS} if programmable else {}
        self.settings = Settings(**general | self._of(SETTINGS))
        warn_of_grids(self.structure)

    def _component(self, given: Any) -> Code:
        get = self.given.get
        code = read_code(given, get("generator", False)).shorten(get("shorten", 0))
        return code.shuffle(self.given["shuffle"]) if "shuffle" in self.given else code

    def _of(self, group: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in group}

    @property
    def config(self) -> FixedConfig:
        return FixedConfig.of(self.structure, self.settings)

    @property
    def hardware(self) -> Hardware:
        given = self._of(HARDWARE | NAME)
        if not isinstance(given.get("programmable", False), bool):
            given["programmable"] = read_code(
                given["programmable"], self.given.get("generator", False)
            )
        return Hardware(**given)

    @property
    def link(self) -> "Link":
        from sogrand_sim.channels.channel import PARAMETERS, channel_named
        from sogrand_sim.channels.link import Link

        channel = channel_named(self.given.get("channel", "awgn"), self._of(PARAMETERS))
        return Link(self.structure, channel, self.given.get("puncture", 0))

    def decoders(self, names: str | Iterable[str], isolated: bool = False) -> list["Decoder"]:
        from sogrand_sim.decoders.decoder import Decoder

        names = [x.strip() for x in names.split(",")] if isinstance(names, str) else list(names)
        decoders = [
            Decoder(x, self.structure, self.settings, self.hardware, isolated)
            for x in dict.fromkeys(names or [""])
        ]
        for setting in self._of(SETTINGS):
            if not any(setting in settings.read_by(each.entry.model) for each in decoders):
                flag = setting.replace("_", "-")
                warnings.warn(
                    f"--{flag} has no effect on {' or '.join(names)}", SograndWarning, stacklevel=3
                )
        return decoders

"""The options that the functions and the commands share, and the objects that they make."""

import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple

from sogrand_hdl.design import PROFILES, Hardware
from sogrand_model.config import FixedConfig, Settings
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.structure import STRUCTURES, Structure

from .readers.matrices import read_code

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link
    from sogrand_sim.decoders.registry import Decoder


class Option(NamedTuple):
    kind: type | tuple[str, ...]
    help: str


COMPONENT = {
    "generator": Option(bool, "the files hold generator matrices, not H"),
    "shorten": Option(int, "drop this many information bits from each component"),
}
CODE = COMPONENT | {
    "structure": Option(STRUCTURES, "how the components make the long code (default: product)"),
    "column_code": Option(str, "the second layer's component, if it is not --code"),
    "info_bits": Option(int, "have a GLDPC code carry fewer bits than its dimension"),
}
LISTS = {
    "threshold": Option(
        float, "float: stop when the word sent is this unlikely to be missed (default: 1e-5)"
    ),
    "query_limit": Option(int, "float: the most queries for a word (default: 1,000,000)"),
}
FIXED = {
    "iterations": Option(int, "the most iterations (default: 20)"),
    "alpha": Option(float, "the extrinsic's scale (float: 0.5; fixed: in sixteenths)"),
    "list_size": Option(int, "the codewords kept (float: 4)"),
    "steps": Option(int, "fixed: the prefixes tried for each word"),
    "ranks": Option(int, "fixed: the least reliable bits that prefixes are made of"),
    "offset": Option(float, "fixed: added to the cost of the codewords not found, as an LLR"),
    "llr_bits": Option(int, "fixed: the width of a channel LLR (default: 6)"),
    "fraction_bits": Option(int, "fixed: an LLR step is 2 to the minus this (default: 2)"),
    "extrinsic_bits": Option(int, "fixed: the width of a stored extrinsic"),
    "cost_bits": Option(int, "fixed: the width of a codeword's cost"),
    "app_bits": Option(int, "fixed: the width of an output LLR"),
}
SETTINGS = FIXED | LISTS
ONE_PASS = {name: x for name, x in SETTINGS.items() if name not in ("iterations", "alpha")}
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
CHANNEL = {
    "channel": Option(("awgn", "rician"), "default: awgn"),
    "k_factor": Option(float, "rician: the direct path's power over the scattered power"),
    "fading_blocks": Option(int, "rician: independent fades in a frame"),
    "puncture": Option(int, "leave this many parity bits unsent"),
}
assert set(SETTINGS) == {field.name for field in fields(Settings)}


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
        row, column = (
            None if x is None else read_code(x, get("generator", False)).shorten(get("shorten", 0))
            for x in (code, get("column_code"))
        )
        if row is None:
            raise SograndError("a code is needed, such as ebch-32-26")
        kind = "block" if block else get("structure", "product")
        self.structure = Structure(row, kind, column, get("info_bits"))
        self.settings = Settings(**self._of(SETTINGS))

    def _of(self, group: dict[str, Option]) -> dict[str, Any]:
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
        from sogrand_sim.channels.link import Link

        return Link(self.structure, **self._of(CHANNEL))

    def decoders(self, names: str | Iterable[str], isolated: bool = False) -> list["Decoder"]:
        from sogrand_sim.decoders.registry import READS, Decoder

        names = [x.strip() for x in names.split(",")] if isinstance(names, str) else list(names)
        decoders = [
            Decoder(x, self.structure, self.settings, self.hardware, isolated)
            for x in dict.fromkeys(names or [""])
        ]
        for setting in self.settings.given():
            if not any(setting in READS[name] for name in names):
                flag = setting.replace("_", "-")
                warnings.warn(
                    f"--{flag} has no effect on {' or '.join(names)}", SograndWarning, stacklevel=3
                )
        return decoders

"""The options that the functions and the commands share, and the objects that they make."""

import os
import shlex
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from sogrand_hdl.hardware import PROFILES, Hardware
from sogrand_model import settings
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig
from sogrand_model.constructions import CONSTRUCTIONS
from sogrand_model.errors import SograndError, SograndWarning, check_choice, check_int
from sogrand_model.families import note_on
from sogrand_model.grids import warn_of_grids
from sogrand_model.settings import Settings
from sogrand_model.structure import STRUCTURES, Structure

from .readers.iq import BITS_PER_SYMBOL
from .readers.matrices import is_name, read_code, read_positions
from .readers.raw import RAW
from .readers.shapes import FRAME_AXES

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link
    from sogrand_sim.decoders.decoder import Decoder

MAX_INTERVAL = 10**7  # every idle clock is simulated


class Option(NamedTuple):
    kind: Callable[..., Any] | tuple[str, ...]  # a type, a function that reads it, or its choices
    help: str

    def checked(self, name: str, value: Any) -> Any:
        """A keyword's value, unless it is of a type that would be misread. Its user checks more."""
        if self.kind is bool:
            return checked_flag(name, value)
        if isinstance(value, np.ndarray | np.bool_) and not value.ndim:
            return value.item()
        takes_arrays = self.kind in (str, object)  # a code, or positions
        if not takes_arrays and isinstance(value, np.ndarray | list | tuple | set | dict):
            raise SograndError(f"{name} takes one value, not a whole {type(value).__name__}")
        return value


def checked_flag(name: str, value: Any) -> bool:
    """Python would take any text for True, even "False"."""
    if isinstance(value, str) or np.ndim(value) or value not in (False, True, None):
        shown = f"a whole {type(value).__name__}" if np.ndim(value) else repr(value)
        raise SograndError(f"{name} must be True or False, not {shown}")
    return bool(value)


def number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def count_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)


COMPONENT = {
    "generator": Option(bool, "the files hold G, not H, and a message m is sent as m × G"),
    "info_positions": Option(str, "where the message's bits stand, from 0, as 4,5,6 or 3-6"),
    "shorten": Option(int, "drop the first so many information bits of each component"),
    "shuffle": Option(int, "a seed: put the component's positions in a random order"),
    "puncture": Option(int, "leave this many parity bits of the frame unsent"),
}
CODE = COMPONENT | {
    "structure": Option(STRUCTURES, "how the components make the long code (default: product)"),
    "column_code": Option(str, "the second layer's component, if it is not --code"),
    "info_bits": Option(int, "have a GLDPC code carry fewer bits than its dimension"),
    "column_info_positions": Option(str, "the same as --info-positions, for the second layer"),
    "column_shorten": Option(int, "the same as --shorten, for the second layer alone"),
    "skip_bits": Option(int, "the first so many information bits are zero, and are not sent"),
    "zero_bits": Option(int, "the next so many are zero, and are sent"),
    "crc": Option(int, "16 or 32: the message ends in a CRC of so many bits, which ok needs"),
}
SETTINGS = {
    name: Option(x.values if x.kind is str else x.kind, f"{', '.join(x.readers)}: {x.help}")
    for name, x in settings.SETTINGS.items()
}
FIXED = {name: SETTINGS[name] for name in settings.read_by(settings.FIXED)}
ONE_PASS = {name: SETTINGS[name] for name, x in settings.SETTINGS.items() if not x.iterative}
HARDWARE = {
    "profile": Option(tuple(PROFILES), "the hardware's size (default: balanced)"),
    "lanes": Option(int, "bits decoded in a clock, in place of the profile's"),
    "team": Option(int, "lanes that decode a word together, and share its search"),
    "engines": Option(int, "side by side, each with its own lanes and slots"),
    "beat": Option(int, "LLRs in a beat, in place of the profile's"),
    "prefixes": Option(int, "that a search tries in a clock, in place of the profile's"),
    "slots": Option(int, "frames in an engine, in place of the profile's"),
    "programmable": Option(
        object, "load the code through the registers; optionally, the largest code wanted"
    ),
    "dense": Option(bool, "a smaller programmable core, for extended Hamming and parity codes"),
    "packed": Option(bool, "streams with no padding and no holes, as a DMA engine wants them"),
    "keep_up": Option(bool, "end the oldest frame early, sooner than stall the input"),
}
FRAMING = {
    "raw": Option(
        tuple(RAW),
        "the input is numbers with no header; packed is eight bits a byte, the first at the "
        "top. GNU Radio's soft bits are float32, and need --negate",
    ),
    "frame_axis": Option(FRAME_AXES, "the array's axis that counts the frames (default: first)"),
    "drop_partial": Option(bool, "leave out a part of a frame at the input's end"),
    "start": Option(int, "leave out the first so many values"),
}
READING = FRAMING | {
    "start": Option(
        count_or_auto, "leave out the first so many values; auto finds where the frames begin"
    ),
    "iq": Option(
        tuple(BITS_PER_SYMBOL), "the values are complex symbols, I then Q; bpsk takes I alone"
    ),
    "negate": Option(bool, "positive means 1, as in GNU Radio, Sionna and MATLAB's tpcdec"),
    "scale": Option(number_or_auto, "multiply the values by this; auto finds it, for BPSK samples"),
    "midpoint": Option(
        float, "the values have this offset, and higher means 1: 128 for soft bytes"
    ),
    "hard": Option(bool, "the values are bits"),
}
NAME = {"name": Option(str, "the start of each module's name (default: sogrand)")}


def channel_options() -> dict[str, Option]:
    """A function, so that only those who send frames import the simulator."""
    from sogrand_sim.channels.channel import CHANNELS, PARAMETERS
    from sogrand_sim.channels.modulation import BITS

    parameters = {
        name: Option(cast(type, each.type), f"{owner}: {each.metadata['help']}")
        for name, (owner, each) in PARAMETERS.items()
    }
    return {
        "channel": Option(tuple(CHANNELS), "default: awgn"),
        **parameters,
        "modulation": Option(tuple(BITS), "Gray-mapped (default: bpsk, or qpsk where it fades)"),
    }


class Options:
    """A call's keywords, of which None means the default. A `block` has no other structure."""

    def __init__(
        self, code: Any, given: dict[str, Any], *groups: dict[str, Option], block: bool = False,
        own_message: bool = True,
    ) -> None:  # fmt: skip
        known = dict(ChainMap(COMPONENT if block else CODE, *groups))
        if unknown := sorted(given.keys() - known):
            raise SograndError(
                f"there is no option {unknown[0]!r} here, only {', '.join(sorted(known))}"
            )
        self.given = {
            name: known[name].checked(name, value)
            for name, value in given.items()
            if value is not None
        }
        get = self.given.get
        if code is None:
            raise SograndError("a code is needed, such as ebch-32-26")
        self.code, self._arguments = code, (given, groups, block)
        kind = "block" if block else get("structure", "product")
        check_choice("structure", kind, STRUCTURES)
        follows_g = CONSTRUCTIONS[kind].follows_g
        self._own_message = own_message and follows_g
        named = get("info_positions", get("column_info_positions"))
        if named is not None and not follows_g:
            raise SograndError(f"a GLDPC code chooses its own information positions, not {named}")
        positions = get("info_positions")
        row, column = self._component(code, positions, get("shorten", 0)), None
        if self.given.keys() & {"column_code", "column_shorten", "column_info_positions"}:
            column = self._component(
                get("column_code", code),
                get("column_info_positions", None if "column_code" in self.given else positions),
                get("column_shorten", get("shorten", 0)),
            )
        fitting = (get(name, 0) for name in ("skip_bits", "zero_bits", "puncture", "crc"))
        self.structure = Structure(row, kind, column, get("info_bits"), *fitting)
        self.settings = Settings(**self.hardware.usual_settings | self._of(SETTINGS))
        warn_of_grids(self.structure)

    def without_message(self) -> "Options":
        """The same, but that a G only spans the code."""
        given, groups, block = self._arguments
        return Options(self.code, given, *groups, block=block, own_message=False)

    @property
    def notes(self) -> list[str]:
        """On what the codes' names were taken to mean."""
        given: Any = (self.code, self.given.get("column_code"))
        return list(filter(None, map(note_on, dict.fromkeys(filter(is_name, given)))))

    def _component(self, given: Any, positions: Any, shorten: int) -> Code:
        generator = self.given.get("generator", False)
        code = read_code(given, generator)
        if positions is not None:
            if generator and not is_name(given):
                raise SograndError(
                    f"G says where the message is: leave out the positions {positions}"
                )
            code = code.with_info_positions(read_positions(positions))
        code = (code if self._own_message else Code(code.h, code.name)).shorten(shorten)
        return code.shuffle(self.given["shuffle"]) if "shuffle" in self.given else code

    def _of(self, group: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in group}

    @property
    def flags(self) -> str:
        """The same options on a command line. A matrix that was given as an array has no name."""
        words = []
        # With the revision, so that a later release makes the same of them.
        revision = {"revision": self.settings.revision or settings.NEWEST_REVISION}
        for name, value in ({"code": self.code} | self.given | revision).items():
            if value is not False:
                words.append(f"--{name.replace('_', '-')}")
            if not isinstance(value, bool):
                if name.endswith("info_positions"):
                    value = ",".join(map(str, read_positions(value)))
                named = isinstance(value, str | os.PathLike) or np.isscalar(value)
                words.append(str(value) if named else "ARRAY")
        return shlex.join(words)

    @property
    def config(self) -> FixedConfig:
        return FixedConfig.of(self.structure, self.settings)

    @cached_property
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
        return Link(self.structure, channel, self.given.get("modulation"))

    def decoders(
        self, names: str | Iterable[str], isolated: bool = False, interval: int | None = None
    ) -> list["Decoder"]:
        from sogrand_sim.decoders.decoder import Decoder

        names = [x.strip() for x in names.split(",")] if isinstance(names, str) else list(names)
        isolated = checked_flag("isolated", isolated)
        if interval is not None:
            _check_interval(interval, names, isolated)
        decoders = [
            Decoder(x, self.structure, self.settings, self.hardware, isolated, int(interval or 0))
            for x in dict.fromkeys(names or [""])
        ]
        given = self._of(SETTINGS | HARDWARE) | {"isolated": isolated}
        for option in (name for name, value in given.items() if value is not False):
            if not any(_reads(each, option) for each in decoders):
                flag = option.replace("_", "-")
                warnings.warn(
                    f"--{flag} has no effect on {' or '.join(names)}", SograndWarning, stacklevel=3
                )
        if self.hardware.keep_up and "rtl" not in names:
            warnings.warn(
                f"--keep-up has no effect on {' or '.join(names)}", SograndWarning, stacklevel=3
            )
        elif self.hardware.keep_up and self.structure.iterative and not (interval or isolated):
            warnings.warn(
                "with no --interval the frames come back to back, so --keep-up will cut many "
                "short: give the link's --interval",
                SograndWarning,
                stacklevel=3,
            )
        return decoders


def _check_interval(interval: int, decoders: list[str], isolated: bool) -> None:
    check_int("interval", interval, 1, MAX_INTERVAL)
    if "rtl" not in decoders:
        raise SograndError(
            f"only rtl has clocks for --interval {interval} to count, not {' or '.join(decoders)}: "
            "use --decoder rtl"
        )
    if isolated:
        raise SograndError(
            f"--isolated waits for each frame to leave, and --interval {interval} does not: "
            "choose one"
        )


def _reads(decoder: "Decoder", option: str) -> bool:
    """Whether this setting, or this option of the hardware, can change what the decoder gives."""
    if option in SETTINGS:
        return option in settings.read_by(decoder.entry.model)
    # A programmable core has defaults of its own, which `fixed` follows.
    return decoder.name == "rtl" or (option == "programmable" and decoder.quantised)

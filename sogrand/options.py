"""The options that the functions and the commands share, and the objects that they make."""

import os
import shlex
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from sogrand_hdl.hardware import PROFILES, Hardware
from sogrand_model import settings
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig, shared_widths
from sogrand_model.constructions import Product
from sogrand_model.errors import SograndError, SograndWarning, check_choice, check_int, warn
from sogrand_model.families import note_on
from sogrand_model.grids import warn_of_grids
from sogrand_model.line import TURNS
from sogrand_model.link.framing import Framing
from sogrand_model.link.marker import Marker
from sogrand_model.link.scrambler import SCRAMBLERS
from sogrand_model.settings import Settings
from sogrand_model.structure import CONSTRUCTIONS, STRUCTURES, Structure

from .argument_types import check_type
from .ignored import why_ignored
from .readers.arrays import numbers
from .readers.iq import BITS_PER_SYMBOL
from .readers.matrices import is_name, read_code, read_positions
from .readers.modes import read_modes
from .readers.raw import RAW
from .readers.shapes import FRAME_AXES

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link
    from sogrand_sim.decoders.decoder import Decoder

MAX_INTERVAL = 10**7  # every idle clock is simulated
Matrix = str | os.PathLike[str] | Iterable[Any]  # a name, a file or an array
OneDecoder = str | Callable[..., Any]  # a name, MODULE:NAME, or a user's function itself
Decoders = OneDecoder | Iterable[OneDecoder]
THE_CORE = {"the core": settings.FIXED}


class Option(NamedTuple):
    # A type; its choices; or a function that reads it, whose return type is what Python may give.
    kind: Callable[..., Any] | tuple[str, ...]
    help: str

    def checked(self, name: str, value: Any) -> Any:
        """Return a keyword's value as a plain one, or None for the default, or refuse its type."""
        if value is None:
            return None
        if isinstance(value, np.ndarray | np.generic) and not value.ndim:
            value = value.item()
        if isinstance(value, Fraction):
            value = float(value)
        if isinstance(self.kind, tuple):
            if value is False:  # as in `iq=False`
                return None
            check_choice(name, value, self.kind)
        elif isinstance(self.kind, type):
            check_type(name, value, bool | Matrix if self.kind is object else self.kind)
        else:
            check_type(name, value, self.kind.__annotations__["return"])
        return bool(value) if self.kind is bool else value


def matrix(text: str) -> Matrix:
    return text


def position_list(text: str) -> str | int | Iterable[int]:
    return text


def mode_list(text: str) -> str | os.PathLike[str] | Iterable[Mapping[str, Any]]:
    return text


def mode_number(text: str) -> int | Iterable[int]:
    return int(text)


def number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def count_or_auto(text: str) -> float | str:
    """A start in QPSK symbols may be half-way through one."""
    return text if text == "auto" else float(text) if text.endswith(".5") else int(text)


COMPONENT = {
    "generator": Option(bool, "the files hold G, not H, and a message m is sent as m × G"),
    "info_positions": Option(
        position_list, "where the message's bits stand, from 0, as 4,5,6 or 3-6"
    ),
    "shorten": Option(int, "drop the first so many information bits of each component"),
    "shuffle": Option(int, "a seed: put the component's positions in a random order"),
    "puncture": Option(int, "leave this many parity bits of the frame unsent"),
}
CODE = COMPONENT | {
    "structure": Option(STRUCTURES, "how the components make the long code (default: product)"),
    "column_code": Option(matrix, "the second layer's component, if it is not --code"),
    "info_bits": Option(int, "have a GLDPC code carry fewer bits than its dimension"),
    "column_info_positions": Option(
        position_list, "the same as --info-positions, for the second layer"
    ),
    "column_shorten": Option(int, "the same as --shorten, for the second layer alone"),
    "skip_bits": Option(int, "the first so many information bits are zero, and are not sent"),
    "zero_bits": Option(int, "the next so many are zero, and are sent"),
    "crc": Option(int, "16 or 32: the message ends in a CRC of so many bits, which ok needs"),
    "line": Option(tuple(TURNS), "ofec, in software: four encoders and their interleavers"),
}


def _setting(setting: settings.Setting) -> Option:
    kind = setting.values if setting.kind is str else setting.kind
    if setting.readers == settings.SETTINGS["iterations"].readers:  # which are all that can be
        return Option(kind, setting.help)
    readers = ", ".join(setting.readers).replace(settings.USERS, "your own")
    return Option(kind, f"{setting.help}. For {readers}")


SETTINGS = {name: _setting(x) for name, x in settings.SETTINGS.items()}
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
        "the input is numbers with no header; packed is eight bits a byte, the first at the top",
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
    "negate": Option(
        bool, "positive means 1, as in GNU Radio's float32 soft bits, Sionna and MATLAB's tpcdec"
    ),
    "scale": Option(number_or_auto, "multiply the values by this; auto finds it, for BPSK samples"),
    "midpoint": Option(
        float, "the values have this offset, and higher means 1: 128 for soft bytes"
    ),
    "hard": Option(bool, "the values are bits"),
    "trust_input": Option(
        bool, "ok is the decoder's own: nothing looks for silence, slips or a poor fit"
    ),
}
PAD = {"pad": Option(bool, "fill up the last frame with zeros")}
LINK = {
    "marker": Option(str, "the bits before each frame: ccsds, or 4 to 16 hexadecimal digits"),
    "scrambler": Option(tuple(SCRAMBLERS), "a sequence that is added to each frame's bits"),
    "modes": Option(mode_list, "in place of --code: a TOML file with a [[mode]] for each code"),
}
MODE = {"mode": Option(mode_number, "with --modes: which of them, from 0")}
RECEIVER = LINK | {
    "iq": Option(tuple(BITS_PER_SYMBOL), "qpsk: the receiver's samples are I and Q in turn"),
    "sample_clock": Option(bool, "the receiver's samples have a clock of their own"),
}
PROGRAMMABLE = {"programmable": HARDWARE["programmable"]}  # which has defaults of its own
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
    """A call's keywords, of which None means the default. A `block` has no other structure.

    With `any_length`, a component that is too long for the default product is taken as a block.
    """

    def __init__(
        self, code: Any, given: dict[str, Any], *groups: dict[str, Option], block: bool = False,
        own_message: bool = True, any_length: bool = False,
    ) -> None:  # fmt: skip
        known = dict(ChainMap(COMPONENT if block else CODE, *groups))
        if unknown := sorted(given.keys() - known):
            raise SograndError(
                f"there is no option {unknown[0]!r} here, only {', '.join(sorted(known))}"
            )
        checked = {name: known[name].checked(name, value) for name, value in given.items()}
        self.given = {name: value for name, value in checked.items() if value is not None}
        self.code, self._arguments = code, (given, groups, block)
        if "modes" in self.given:
            modes = self._read_modes()
            self.mode = int(np.ravel(self._checked_mode(len(modes)))[0])
            self.structure = modes[self.mode]
        else:
            if "mode" in self.given:
                raise SograndError(f"--mode {self.given['mode']} chooses from a list: add --modes")
            self.mode = 0
            self.structure = self._structure(block, own_message, any_length)
            modes = (self.structure,)
        self.framing = self._framing(modes)
        self.usual_settings = self._usual_settings(modes)
        self.settings = Settings(**self.usual_settings | self._of(SETTINGS))

    def _structure(self, block: bool, own_message: bool, any_length: bool) -> Structure:
        code, get = self.code, self.given.get
        if code is None:
            raise SograndError("a code is needed, such as ebch-32-26")
        check_type("code", code, Matrix)
        kind = "block" if block else get("structure", "product")
        follows_g = CONSTRUCTIONS[kind].follows_g
        self._own_message = own_message and follows_g
        named = get("info_positions", get("column_info_positions"))
        if named is not None and not follows_g:
            subject = "a GLDPC code" if kind == "gldpc" else kind
            raise SograndError(f"{subject} chooses its own information positions, not {named}")
        positions = get("info_positions")
        row, column = self._component(code, positions, get("shorten", 0)), None
        if self.given.keys() & {"column_code", "column_shorten", "column_info_positions"}:
            column = self._component(
                get("column_code", code),
                get("column_info_positions", None if "column_code" in self.given else positions),
                get("column_shorten", get("shorten", 0)),
            )
        asks_for_more = self.given.keys() & {*CODE.keys() - COMPONENT.keys(), "puncture"}
        if any_length and row.n > Product.longest and not asks_for_more:
            kind = "block"
        fitting = {name: get(name, 0) for name in ("skip_bits", "zero_bits", "puncture", "crc")}
        structure = Structure(row, kind, column, get("info_bits"), **fitting, line=get("line"))
        warn_of_grids(structure)
        codes = (code, get("column_code"), get("programmable"))
        if get("generator") and all(isinstance(x, bool | None) or is_name(x) for x in codes):
            warn_of_no_effect("generator", "a code that is given by its name")
        return structure

    def _read_modes(self) -> tuple[Structure, ...]:
        """A code option that is given beside the list is the default of each of its modes."""
        if self.code is not None:
            raise SograndError("--modes stands in place of --code: give only one of them")
        name, tables = read_modes(self.given["modes"])
        modes: list[Structure] = []
        for number, table in enumerate(tables):
            try:
                mode = Options(table.pop("code", None), self._of(CODE) | table).structure
                if mode.kind != "product":
                    raise SograndError(f"a mode is a product code, not {mode.name}")
                if mode in modes:
                    raise SograndError(f"it is the same as mode {modes.index(mode)}")
            except SograndError as error:
                raise SograndError(f"{name}, mode {number}: {error}") from None
            modes.append(mode)
        return tuple(modes)

    def _checked_mode(self, count: int) -> Any:
        given = self.given.get("mode", 0)
        if isinstance(given, Iterable):
            given = self.given["mode"] = numbers(
                given if hasattr(given, "shape") else list(given), "mode"
            ).ravel()
        for mode in np.unique(given).tolist() or ["an empty list"]:
            check_int("mode", mode, 0, count - 1)
        return given

    def frame_modes(self) -> Any:
        """Return the mode of every frame, or an array with each one's."""
        if self.framing and len(self.framing.modes) > 1 and "mode" not in self.given:
            last = len(self.framing.modes) - 1
            raise SograndError(f"--modes lists several codes: say which --mode, from 0 to {last}")
        return self.given.get("mode", 0)

    def one_mode(self) -> None:
        if isinstance(self.frame_modes(), np.ndarray):
            raise SograndError("this takes one mode, not one for each frame")

    def _framing(self, modes: tuple[Structure, ...]) -> Framing | None:
        get = self.given.get
        if not self.given.keys() & LINK.keys():
            return None
        marker = None
        if "marker" in self.given:
            marker = Marker.of(self.given["marker"], "qpsk" in (get("iq"), get("modulation")))
            if marker.weakness:
                warn(f"the marker {marker.digits} {marker.weakness}, so frames may be misread")
        return Framing(modes, marker, get("scrambler"), "modes" in self.given)

    def _usual_settings(self, modes: tuple[Structure, ...]) -> dict[str, Any]:
        usual = self.hardware.usual_settings
        if len(modes) > 1:
            with suppress(SograndError):  # only a decoder that needs the widths says why not
                return usual | shared_widths(modes, Settings(**usual | self._of(SETTINGS)))
        return usual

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
            if not isinstance(positions, str):
                positions = numbers(positions, "the list of information positions")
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
        code = {} if self.code is None else {"code": self.code}
        for name, value in (code | self.given | revision).items():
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
        return Hardware(
            **given, framing=self.framing, sample_clock=self.given.get("sample_clock", False)
        )

    @property
    def link(self) -> "Link":
        from sogrand_sim.channels.channel import PARAMETERS, channel_named
        from sogrand_sim.channels.link import Link

        channel = channel_named(self.given.get("channel", "awgn"), self._of(PARAMETERS))
        framing = self.framing if self.hardware.has_link else None
        return Link(self.structure, channel, self.given.get("modulation"), framing)

    def decoders(
        self, given: Decoders, isolated: bool = False, interval: int | None = None
    ) -> list["Decoder"]:
        from sogrand_sim.decoders.decoder import Decoder
        from sogrand_sim.decoders.users import users_decoders

        if isinstance(given, str):
            given = [x.strip() for x in given.split(",")]
        listed: list[Any] = []
        for each in [given] if callable(given) else given:
            check_type("decoder", each, OneDecoder)
            listed += [each] * (each not in listed)
        users = list(users_decoders(listed := listed or [""]))
        names = [user.name if user else each for each, user in zip(listed, users, strict=True)]
        check_type("isolated", isolated, bool)
        isolated = bool(isolated)
        if interval is not None:
            _check_interval(interval, names, isolated)
        if self.structure.endless and (isolated or interval):
            raise SograndError(
                f"--{'isolated' if isolated else 'interval'} is for frames that stand alone, but "
                f"{self.structure.name} is decoded at one steady rate"
            )
        pace = isolated, int(interval or 0)
        decoders = [
            Decoder(name, self.structure, self.settings, self.hardware, *pace, user)
            for name, user in zip(names, users, strict=True)
        ]
        self.warn_of_ignored_settings({each.name: each.entry.model for each in decoders})
        of_a_core = self._of(HARDWARE) | {"isolated": isolated}
        for option in (name for name, value in of_a_core.items() if value is not False):
            if not any(_reads(each, option) for each in decoders):
                warn_of_no_effect(option, " or ".join(names))
        if not (self.hardware.keep_up and "rtl" in names):
            return decoders
        if isolated or not self.structure.iterative:
            warn_of_no_effect("keep_up", "isolated frames" if isolated else "a block")
        elif not interval:
            warnings.warn(
                "with no --interval the frames come back to back, so --keep-up will cut many "
                "short: give the link's --interval",
                SograndWarning,
                stacklevel=3,
            )
        return decoders

    def warn_of_ignored_settings(self, models: Mapping[str, str | None] = THE_CORE) -> None:
        """`models` has each decoder's name, and the model whose settings it reads."""
        given = self._of(SETTINGS)
        for name in given:
            others = {other: value for other, value in given.items() if other != name}
            without = Settings(**self.hardware.usual_settings | others)
            reasons = [
                why_ignored(name, model, structure, self.settings, without)
                for model in models.values()
                for structure in (self.framing.modes if self.framing else [self.structure])
            ]
            if None not in reasons:
                warn_of_no_effect(name, " or ".join(models), max(map(str, reasons)))


def warn_of_no_effect(option: str, subject: str, reason: str = "") -> None:
    """Not an error, since programs that give such an option have always run."""
    message = f"--{option.replace('_', '-')} has no effect on {subject}"
    warnings.warn(f"{message}: {reason}" if reason else message, SograndWarning, stacklevel=3)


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
    """Whether this option of the hardware can change what the decoder gives."""
    # A programmable core has defaults of its own, which `fixed` follows.
    return decoder.name == "rtl" or (option == "programmable" and decoder.quantised)

"""A decoder with its code and settings, as a value that can be cached and sent to a worker."""

import json
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.settings import FIXED, Settings
from sogrand_model.stream_defaults import with_stream_defaults
from sogrand_model.structure import Structure
from sogrand_model.types import Floats

from ..kernels.decoded import Decoded
from .baselines import Baseline
from .choices import Choices
from .registry import DECODERS, Decode, Entry, check_name, entry_of
from .users import UsersDecoder

if TYPE_CHECKING:
    from .rtl import Rtl
    from .streams import Stream


@dataclass(frozen=True)
class Decoder:
    name: str
    structure: Structure
    settings: Settings = field(default_factory=Settings)
    hardware: Hardware = field(default_factory=Hardware)
    isolated: bool = False
    interval: int = 0
    users: UsersDecoder | None = None  # where the name is MODULE:NAME

    def __post_init__(self) -> None:
        if not self.users:
            check_name(self.name, tuple(DECODERS))
        if self.structure.endless and not self.entry.way:
            able = ", ".join(name for name, entry in DECODERS.items() if entry.way)
            raise SograndError(f"{self.name} cannot decode {self.structure.name}: use {able}")

    @property
    def entry(self) -> Entry:
        return entry_of(self.name)

    @property
    def choices(self) -> Choices:
        settings = with_stream_defaults(self.structure, self.settings, self.entry.model)
        return Choices(
            self.structure, settings, self.hardware, self.isolated, self.interval, self.users
        )

    @property
    def quantised(self) -> bool:
        return self.entry.model == FIXED

    @property
    def on_a_link(self) -> bool:
        """Whether a frame's result, or its stall, depends on the frames around it."""
        may_cut = self.hardware.keep_up and not self.isolated
        return self.name == "rtl" and bool(self.interval or may_cut)

    @property
    def config(self) -> FixedConfig:
        return self.choices.config

    @property
    def identity(self) -> str:
        """Every setting that decides the result, with defaults filled in, as JSON."""
        choices = self.choices
        described = self.entry.describe(choices)
        if self.structure.endless:
            described = described | {"hard_iterations": choices.settings.hard_iterations}
        return json.dumps(described, sort_keys=True)

    @property
    def source(self) -> str:
        """A digest of the text of a user's decoder. Ours have none."""
        return self.users.source if self.users else ""

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        """Decode [frames, n] LLRs. `fixed` and `rtl` give their APP LLRs as integers.

        The frames of a code without an end are a whole stream.
        """
        if not self.structure.endless:
            return _built(self)(llr)
        stream = self.stream()
        return Decoded.joined([stream.push(llr), stream.finish()])

    def stream(self) -> "Stream":
        """Begin a stream of a code without an end."""
        from .streams import Stream

        code, choices = self.structure.endless, self.choices
        assert code and self.entry.way
        _keep_freed_memory()
        return Stream(
            code, partial(self.entry.way, code, choices), choices.settings.iteration_limit
        )

    def llrs(self, app: NDArray[Any], out: Floats | None = None) -> Floats:
        """This decoder's APP as real numbers."""
        from ..kernels.fixed import dequantise

        out = np.empty(app.shape) if out is None else out
        if self.quantised:
            dequantise(app, self.config.widths.step, out)
        else:
            out[:] = app
        return out

    def prepare(self) -> None:
        """Refuse what cannot be decoded, and compile what can."""
        frames = 1 if self.structure.endless else 0  # with none, no sweep would run
        self(np.full((frames, self.structure.n), 8, np.float32))

    def own_code(self, sent: int) -> Baseline | None:
        """A baseline's code, which sends this many bits. Our own decoders have none."""
        return _own_code(self.name, sent, self.structure.k)

    @property
    def rtl(self) -> "Rtl":
        return self.choices.rtl


@lru_cache(maxsize=64)
def _built(decoder: Decoder) -> Decode:
    if not decoder.entry.build:
        raise SograndError(
            f"{decoder.name} decodes only its own code, not {decoder.structure.name}"
        )
    _keep_freed_memory()
    return decoder.entry.build(decoder.choices)


def _keep_freed_memory() -> None:
    """glibc keeps free memory up to twice the largest block, under 32 MiB, that was ever freed.
    If that is less than a batch needs, each batch spends a fifth of its time on fresh pages."""
    np.empty(30 * 2**20, np.uint8)


@lru_cache(maxsize=32)
def _own_code(name: str, n: int, k: int) -> Baseline | None:
    make = entry_of(name).own_code
    return make(n, k) if make else None

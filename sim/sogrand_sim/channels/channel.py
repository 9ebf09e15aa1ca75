"""Every channel by name. All add Gaussian noise; they differ in each symbol's gain.

A new one is a subclass of `Channel` in `CHANNELS`. Its fields become options of the same names.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice, check_int, check_real

Random = NDArray[np.uint32]


@dataclass(frozen=True)
class Channel(ABC):
    fades: ClassVar[bool] = True

    @property
    @abstractmethod
    def name(self) -> str:
        """For people."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """Equal for equal channels. Stored runs hold its digest, so it may never change."""

    @abstractmethod
    def draws(self, symbols: int) -> int:
        """The random 32-bit words that a frame's gains take. Refuses a frame that is too short."""

    @abstractmethod
    def gains(self, random: Random, symbols: int) -> NDArray[np.float32] | None:
        """[frames, symbols] amplitudes of mean power 1, which the receiver knows; or None if all
        are 1. Each frame's come from its row of `random` alone."""


@dataclass(frozen=True)
class Awgn(Channel):
    fades = False

    @property
    def name(self) -> str:
        return "awgn"

    @property
    def identity(self) -> str:
        return "0.0 None"

    def draws(self, symbols: int) -> int:
        return 0

    def gains(self, random: Random, symbols: int) -> None:
        return None


@dataclass(frozen=True)
class Rician(Channel):
    """Block fading: the symbols fall into equal blocks, each with a fade of its own."""

    k_factor: float = field(metadata={"help": "the direct path's power over the scattered power"})
    fading_blocks: int = field(metadata={"help": "independent fades in a frame"})

    def __post_init__(self) -> None:
        check_real("k-factor", self.k_factor, 0, 1e12)

    @property
    def name(self) -> str:
        return f"rician K={self.k_factor:g} blocks={self.fading_blocks}"

    @property
    def identity(self) -> str:
        return f"{float(self.k_factor)!r} {self.fading_blocks}"

    def draws(self, symbols: int) -> int:
        check_int("fading-blocks", self.fading_blocks, 1, symbols)
        return 2 * self.fading_blocks

    def gains(self, random: Random, symbols: int) -> NDArray[np.float32]:
        from ..kernels.channel import normal

        k, blocks = self.k_factor, self.fading_blocks
        scattered = math.sqrt(0.5 / (k + 1)) * normal(random).astype(np.float64)
        real, imaginary = math.sqrt(k / (k + 1)) + scattered[:, :blocks], scattered[:, blocks:]
        fades = np.sqrt(real * real + imaginary * imaginary).astype(np.float32)
        return np.repeat(fades, np.diff(np.arange(blocks + 1) * symbols // blocks), axis=1)


CHANNELS: dict[str, type[Channel]] = {"awgn": Awgn, "rician": Rician}
PARAMETERS = {each.name: (name, each) for name, kind in CHANNELS.items() for each in fields(kind)}


def channel_named(name: str, parameters: dict[str, Any]) -> Channel:
    check_choice("channel", name, tuple(CHANNELS))
    for parameter, (owner, _) in PARAMETERS.items():
        flag = f"--{parameter.replace('_', '-')}"
        if owner != name and parameter in parameters:
            raise SograndError(
                f"{flag} {parameters[parameter]} is not for {name}: add --channel {owner}"
            )
        if owner == name and parameter not in parameters:
            raise SograndError(f"--channel {name} needs {flag}")
    return CHANNELS[name](**parameters)

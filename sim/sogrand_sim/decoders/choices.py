"""What a user chose for a decoder, apart from its name."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure

from .users import UsersDecoder

if TYPE_CHECKING:  # which load Numba and Amaranth
    from sogrand_hdl.link.receiver import Receiver

    from ..kernels.fixed import Quantised
    from .ofec_rtl import OfecRtl
    from .rtl import Rtl, Timed


@dataclass(frozen=True)
class Choices:
    """These are all that an entry of the registry needs to describe or build its decoder."""

    structure: Structure
    settings: Settings
    hardware: Hardware
    isolated: bool
    interval: int  # the clocks from frame to frame, or 0 for back to back
    users: UsersDecoder | None = None

    @property
    def config(self) -> FixedConfig:
        return _config(self.structure, self.settings)

    @property
    def rtl(self) -> "Rtl":
        return _rtl(self.config, self.hardware)

    @property
    def ofec_rtl(self) -> "OfecRtl":
        return _ofec_rtl(self.config, self.hardware)

    @property
    def receiver(self) -> "Receiver":
        from sogrand_hdl.link.receiver import Receiver

        return Receiver.of(self.rtl.design, self.hardware)

    def stream(self, q: "Quantised", waveform: Path | None = None) -> "Timed":
        """Send the frames through one core, at the pace that was chosen."""
        return self.rtl.decode(q, self.isolated, waveform, interval=self.interval)


_config = lru_cache(maxsize=64)(FixedConfig.of)


@lru_cache(maxsize=16)
def _rtl(config: FixedConfig, hardware: Hardware) -> "Rtl":
    from .rtl import Rtl

    return Rtl(config, hardware)


@lru_cache(maxsize=16)
def _ofec_rtl(config: FixedConfig, hardware: Hardware) -> "OfecRtl":
    from .ofec_rtl import OfecRtl

    return OfecRtl(config, hardware)

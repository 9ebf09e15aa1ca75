"""What a user chose for a decoder, apart from its name."""

from dataclasses import dataclass
from functools import lru_cache

from sogrand_hdl.hardware import Hardware
from sogrand_model.config import FixedConfig
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure

from .rtl import Rtl


@dataclass(frozen=True)
class Choices:
    """These are all that an entry of the registry needs to describe or build its decoder."""

    structure: Structure
    settings: Settings
    hardware: Hardware
    isolated: bool

    @property
    def config(self) -> FixedConfig:
        return _config(self.structure, self.settings)

    @property
    def rtl(self) -> Rtl:
        return _rtl(self.config, self.hardware)


_config = lru_cache(maxsize=64)(FixedConfig.of)
_rtl = lru_cache(maxsize=16)(Rtl)

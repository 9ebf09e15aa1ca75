"""Every decoder by name, as a value that can be compared, cached and sent to a worker."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_hdl.design import Hardware
from sogrand_model.config import (
    FixedConfig,
    ListConfig,
    Search,
    Settings,
    by_layer,
    unquantised_alpha,
)
from sogrand_model.errors import check_choice
from sogrand_model.fixed import dequantise
from sogrand_model.structure import Structure
from sogrand_model.types import Floats

from ..kernels.decoded import Decoded
from ..kernels.fixed import FixedKernel, quantise
from ..kernels.floating import FloatKernel
from . import baselines
from .rtl import Rtl

_SEARCH = {"iterations", "alpha", "steps", "ranks"}
_WIDTHS = {"llr_bits", "fraction_bits", "extrinsic_bits", "cost_bits", "app_bits"}
_LIST = {"iterations", "list_size", "threshold", "query_limit"}
# The settings that each decoder reads.
READS = {
    "float": _LIST | {"alpha"},
    "fixed": _SEARCH | _WIDTHS | {"list_size", "offset"},
    "rtl": _SEARCH | _WIDTHS | {"list_size", "offset"},
    "unquantised": _SEARCH,
    "pyndiah": _LIST,
} | {name: set[str]() for name in baselines.BASELINES}


@dataclass(frozen=True)
class Decoder:
    name: str
    structure: Structure
    settings: Settings = field(default_factory=Settings)
    hardware: Hardware = field(default_factory=Hardware)
    isolated: bool = False

    def __post_init__(self) -> None:
        check_choice("decoder", self.name, tuple(READS))

    @property
    def quantised(self) -> bool:
        return self.name in ("fixed", "rtl")

    @property
    def config(self) -> FixedConfig:
        return _config(self.structure, self.settings)

    @property
    def identity(self) -> str:
        """Every setting that decides the result, with defaults filled in, as JSON."""
        settings, codes = self.settings, self.structure.codes
        values: dict[str, Any] = {"iterations": settings.iteration_limit}
        if self.quantised:
            values = self.config.settings
        elif self.name == "unquantised":
            values |= by_layer([
                asdict(Search.of(code, settings)) | {"alpha": unquantised_alpha(code, settings)}
                for code in codes
            ])  # fmt: skip
        elif self.name in baselines.BASELINES:
            values = baselines.SETTINGS[self.name]
        else:
            config = asdict(ListConfig.of(settings, self.name))
            values |= {name: config[name] for name in config if name in READS[self.name]}
        return json.dumps(values, sort_keys=True)

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        """Decode [frames, n] LLRs. `fixed` and `rtl` give their APP LLRs as integers."""
        return _engine(self)(llr)

    def llrs(self, app: NDArray[Any]) -> Floats:
        """This decoder's APP as real numbers."""
        return dequantise(app, self.config.widths) if self.quantised else app

    def prepare(self) -> None:
        """Refuse what cannot be decoded, and compile what can."""
        self(np.zeros((0, self.structure.n), np.float32))

    @property
    def rtl(self) -> Rtl:
        return _rtl(self.config, self.hardware)


_config = lru_cache(maxsize=64)(FixedConfig.of)
_rtl = lru_cache(maxsize=16)(Rtl)
baseline = lru_cache(maxsize=8)(baselines.Baseline)


@lru_cache(maxsize=64)
def _engine(decoder: Decoder) -> Callable[[NDArray[Any]], Decoded]:
    if not decoder.quantised:
        floating = FloatKernel(decoder.name, decoder.structure, decoder.settings)
        return lambda llr: floating(np.ascontiguousarray(llr, np.float64))
    widths = decoder.config.widths
    if decoder.name == "rtl":
        rtl = decoder.rtl
        return lambda llr: rtl.decode(quantise(llr, widths), decoder.isolated).decoded
    fixed = FixedKernel(decoder.config)
    return lambda llr: fixed(quantise(llr, widths))

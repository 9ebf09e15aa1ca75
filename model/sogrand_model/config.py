"""The frozen configurations that a user's settings and a code's shape resolve to."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from .code import Code
from .errors import SograndError, check_int
from .settings import Settings
from .structure import Structure

MAX_HARDWARE_LENGTH = 64
MAX_HARDWARE_REDUNDANCY = 11
MAX_HARDWARE_RANKS = 16
MAX_HARDWARE_LIST = 16
ALPHA_BITS = 4  # the hardware's α is a number of sixteenths

T = TypeVar("T")


@dataclass(frozen=True)
class ListConfig:
    """The paper's decoder, and Pyndiah's on the same lists."""

    list_size: int = 4
    threshold: float = 1e-5
    query_limit: int = 1_000_000
    alpha: float = 0.5

    @classmethod
    def of(cls, settings: Settings) -> "ListConfig":
        given = settings.given()
        return cls(**{x.name: given[x.name] for x in fields(cls) if x.name in given})

    @classmethod
    def for_pyndiah(cls, settings: Settings) -> "ListConfig":
        """His rule needs competitors, so by default it always fills the list."""
        return replace(cls.of(settings), threshold=settings.threshold or 0.0)


@dataclass(frozen=True)
class Search:
    """The hardware's search: T prefixes (`steps`), made of the K least reliable bits (`ranks`)."""

    steps: int
    ranks: int

    @classmethod
    def of(cls, code: Code, settings: Settings, max_ranks: int = 24) -> "Search":
        return cls.for_shape(code.n, code.r, code.even, settings, max_ranks)

    @classmethod
    def for_shape(cls, n: int, r: int, even: bool, settings: Settings, max_ranks: int) -> "Search":
        # A step finds a codeword with probability n / 2^syndrome bits; about 16 are wanted.
        usual = min(max(16, math.ceil(2 ** min(r - even, 32) * 16 / n)), 2**16)
        steps = _default(settings.steps, usual)
        ranks = min(max(round(1.3 * math.log2(steps)) + even, 6), round(0.75 * n))
        if settings.steps is not None:
            ranks = max(ranks, (steps - 1).bit_length() + even)
        limit = min(n, max_ranks)
        ranks = _default(settings.ranks, min(ranks, limit))
        check_int(f"ranks, for n = {n},", ranks, 2, limit)
        return cls(min(steps, 2 ** (ranks - even)), ranks)


def unquantised_alpha(code: Code, settings: Settings) -> float:
    return _default(settings.alpha, 1 / 2 if _sparse(code) else 9 / 16)


@dataclass(frozen=True)
class Widths:
    """Every word width of the hardware, in bits. docs/formats.md has the rule for each."""

    llr_bits: int
    fraction_bits: int
    extrinsic_bits: int
    cost_bits: int
    app_bits: int

    @classmethod
    def of(cls, settings: Settings) -> "Widths":
        llr = _default(settings.llr_bits, 6)
        extrinsic = _default(settings.extrinsic_bits, llr)
        magnitude = max(llr, extrinsic)
        cost = _default(settings.cost_bits, magnitude + 1)
        if cost < magnitude:
            raise SograndError(
                f"cost bits ({cost}) must be at least the LLR and extrinsic bits ({magnitude})"
            )
        # The range is ±8, and ±16 once there are bits to spare.
        fraction = _default(settings.fraction_bits, llr - 4 if llr <= 6 else llr - 5)
        return cls(llr, fraction, extrinsic, cost, _default(settings.app_bits, llr + 1))

    @property
    def step(self) -> float:
        return 2.0**-self.fraction_bits

    @property
    def magnitude_bits(self) -> int:
        """Enough for |channel + extrinsic|, which therefore never saturates."""
        return max(self.llr_bits, self.extrinsic_bits)

    @property
    def max_cost(self) -> int:
        """The cost of a codeword that was not found."""
        return (1 << self.cost_bits) - 1

    @property
    def max_extrinsic(self) -> int:
        return (1 << self.extrinsic_bits - 1) - 1


@dataclass(frozen=True)
class Component:
    """How the hardware decodes one layer's code. All of it is integers."""

    code: Code
    search: Search
    list_size: int
    offset: int  # of the unsearched mass's cost, in LLR steps
    alpha: int  # in sixteenths

    @classmethod
    def of(cls, code: Code, settings: Settings, widths: Widths) -> "Component":
        _check_hardware_can_decode(code)
        search = Search.of(code, settings, MAX_HARDWARE_RANKS)
        list_size = _default(settings.list_size, cls.usual_list_size(code.n, code.r, code.even))
        check_int("list size, in hardware,", list_size, 1, MAX_HARDWARE_LIST)
        # The more bits lie beyond the sorter, the fewer of them are as weak as its last.
        offset = math.log(code.n / search.ranks) + (1 if _sparse(code) else 0.25)
        offset = min(round(_default(settings.offset, offset) / widths.step), widths.max_cost)
        alpha = _default(settings.alpha, 7 / 16 if _sparse(code) else 1 / 2)
        return cls(code, search, list_size, offset, round(alpha * 2**ALPHA_BITS))

    @staticmethod
    def usual_list_size(n: int, r: int, even: bool) -> int:
        return 4 if even and 2 ** (r - 1) <= 2 * n else 6


@dataclass(frozen=True)
class FixedConfig:
    """All that decides the hardware's result. The model and the RTL both read it."""

    structure: Structure
    widths: Widths
    components: tuple[Component, ...]  # one for each layer
    iterations: int

    @classmethod
    def of(cls, structure: Structure, settings: Settings | None = None) -> "FixedConfig":
        settings = settings or Settings()
        widths = Widths.of(settings)
        components = tuple(Component.of(code, settings, widths) for code in structure.codes)
        return cls(structure, widths, components, settings.iteration_limit)

    @property
    def settings(self) -> dict[str, Any]:
        """As a user would give them, with every default filled in."""
        layers = [
            vars(part.search)
            | {"list_size": part.list_size, "alpha": part.alpha / 2**ALPHA_BITS}
            | {"offset": part.offset * self.widths.step}
            for part in self.components
        ]
        return {"iterations": self.iterations} | by_layer(layers) | vars(self.widths)


def by_layer(layers: list[dict[str, Any]]) -> dict[str, Any]:
    """Each setting once where the layers agree, and else as a list."""
    each = {name: [layer[name] for layer in layers] for name in layers[0]}
    return {name: values[0] if len(set(values)) == 1 else values for name, values in each.items()}


def _default(value: T | None, default: T) -> T:
    return default if value is None else value


def _sparse(code: Code) -> bool:
    """Whether few syndromes are columns of H. The codewords found then lie far from the input,
    their soft output overstates, and a lower α decodes better."""
    return bool(2**code.syndrome_bits >= 8 * code.n)


def _check_hardware_can_decode(code: Code) -> None:
    if code.n > MAX_HARDWARE_LENGTH or code.r > MAX_HARDWARE_REDUNDANCY:
        raise SograndError(
            f"{code.name} is too large for the hardware: it has n = {code.n} and n - k = {code.r}, "
            f"and the limits are {MAX_HARDWARE_LENGTH} and {MAX_HARDWARE_REDUNDANCY}"
        )
    for i, column in enumerate(code.columns):
        first = code.columns.index(column)
        if first < i or not code.h[:, i].any():
            cause = f"repeats column {first + 1}" if first < i else "is zero"
            raise SograndError(
                f"{code.name} has distance under 3, which the hardware cannot decode: "
                f"column {i + 1} of H {cause}"
            )

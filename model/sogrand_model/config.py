"""The frozen configurations that a user's settings and a code's shape resolve to."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from .code import Code
from .defaults import PARITY_ALPHA, Shape
from .errors import SograndError, check_int
from .search import Search, mean_reach
from .settings import SOGRAND, Settings, given_or
from .structure import Structure
from .widths import Widths

MAX_HARDWARE_LENGTH = 128
MAX_HARDWARE_REDUNDANCY = 15
MAX_HARDWARE_RANKS = 16
MAX_HARDWARE_LIST = 16
ALPHA_BITS = 4  # the hardware's α is a number of sixteenths


@dataclass(frozen=True)
class ListConfig:
    """The paper's decoder, and Pyndiah's on the same lists."""

    list_size: int = 4
    threshold: float = 1e-5
    query_limit: int = 1_000_000
    alpha: float = 0.5

    @classmethod
    def of(cls, settings: Settings, code: Code | None = None) -> "ListConfig":
        given = settings.given()
        if code and code.is_parity:
            given.setdefault("alpha", PARITY_ALPHA)
        return cls(**{x.name: given[x.name] for x in fields(cls) if x.name in given})

    @classmethod
    def for_pyndiah(cls, settings: Settings, code: Code | None = None) -> "ListConfig":
        """His rule needs competitors, so by default it always fills the list."""
        return replace(cls.of(settings, code), threshold=settings.threshold or 0.0)


@dataclass(frozen=True)
class Component:
    """How the hardware decodes one layer's code. All of it is integers."""

    code: Code
    search: Search
    rule: str  # of the soft output
    list_size: int
    offset: int  # added to the cost of the codewords missed, in LLR steps
    alpha: int  # in sixteenths
    boost: int  # the same

    @classmethod
    def of(
        cls, code: Code, kind: str, settings: Settings, widths: Widths, mixed: bool = False
    ) -> "Component":
        """`mixed` says that one layer has a parity code, and the other has not."""
        _check_hardware_can_decode(code)
        shape, rule = Shape.of(code), settings.rule
        if code.is_parity:  # it needs only its two weakest bits, whatever the other layer does
            settings = Settings(
                alpha=settings.alpha, boost=settings.boost, steps=1, ranks=2, list_size=1, offset=0
            )
        search = search_of(code, settings, MAX_HARDWARE_RANKS)
        list_size = given_or(settings.list_size, shape.list_size(rule))
        check_int("list size, in hardware,", list_size, 1, MAX_HARDWARE_LIST)
        offset = round(given_or(settings.offset, shape.offset(rule, search)) / widths.step)
        offset = min(offset + _shape_cost(code, search, rule, widths), widths.max_cost)
        alpha = given_or(settings.alpha, shape.alpha(rule, search, kind, mixed))
        boost = given_or(
            settings.boost, 0 if mixed or settings.alpha is not None else shape.boost(rule, search)
        )
        sixteenths = (round(x * 2**ALPHA_BITS) for x in (alpha, boost))
        return cls(code, search, rule, list_size, offset, *sixteenths)

    @property
    def alphas(self) -> tuple[int, int]:
        """In the first iteration, and in the others. A frame's first extrinsics echo almost
        nothing of the layer that they go to, so they deserve more trust."""
        return min(self.alpha + self.boost, 2**ALPHA_BITS), self.alpha

    def alpha_at(self, half: int) -> int:
        return self.alphas[half >= 2]

    @cached_property
    def depth(self) -> int:
        """The ranks that count as within the search's reach."""
        return depth_of(self.search, self.code.even)

    def settings(self, widths: Widths) -> dict[str, Any]:
        built_in = _shape_cost(self.code, self.search, self.rule, widths)
        offset = max(self.offset - built_in, 0) * widths.step
        alpha, boost = (x / 2**ALPHA_BITS for x in (self.alpha, self.boost))
        return self.search._asdict() | {
            "soft_output": self.rule, "list_size": self.list_size, "alpha": alpha, "boost": boost,
            "offset": offset,
        }  # fmt: skip


def depth_of(search: Search, even: bool) -> int:
    """A little beyond the mean reach, since the table overrates a tail that one bit dominates."""
    return min(math.ceil(mean_reach(search, even) + 0.25), search.ranks)


def _shape_cost(code: Code, search: Search, rule: str, widths: Widths) -> int:
    """The part of the missed cost that the code decides. The offset of max-log holds it already.

    It is the cost of a pattern's being a codeword, less that of the ranks between the mean reach
    and the depth. One rank adds about 1 / √n to the tail's sum, in each of m + 1 factors.
    """
    beyond = depth_of(search, code.even) - mean_reach(search, code.even)
    lost = beyond * (search.flips + 1) / math.sqrt(code.n)
    cost = round((code.syndrome_bits * math.log(2) - lost) / widths.step)
    return max(cost, 0) if rule == SOGRAND else 0


@dataclass(frozen=True)
class FixedConfig:
    """All that decides the hardware's result. The model and the RTL both read it."""

    structure: Structure
    widths: Widths
    components: tuple[Component, ...]  # one for each layer
    iterations: int
    given: Settings = field(compare=False)  # what it was resolved from

    @classmethod
    def of(cls, structure: Structure, settings: Settings | None = None) -> "FixedConfig":
        settings, codes = settings or Settings(), structure.codes
        shapes = [Shape.of(code) for code in codes]
        large_llrs = any(x.parity for x in shapes) or all(x.near_one for x in shapes)
        widths = Widths.of(settings, large_llrs and settings.rule == SOGRAND)
        mixed = len({code.is_parity for code in codes}) > 1
        components = tuple(Component.of(x, structure.kind, settings, widths, mixed) for x in codes)
        return cls(structure, widths, components, settings.iteration_limit, settings)

    @property
    def settings(self) -> dict[str, Any]:
        """As a user would give them, with every default filled in."""
        layers = [part.settings(self.widths) for part in self.components]
        return {"iterations": self.iterations} | by_layer(layers) | vars(self.widths)


def by_layer(layers: list[dict[str, Any]]) -> dict[str, Any]:
    """Each setting once where the layers agree, and else as a list."""
    each = {name: [layer[name] for layer in layers] for name in layers[0]}
    return {name: values[0] if len(set(values)) == 1 else values for name, values in each.items()}


def search_of(code: Code, settings: Settings, max_ranks: int = 24) -> Search:
    refusal = _refusal_of_two_flips(code, settings)
    if refusal and settings.flips == 2 and not code.is_parity:
        raise SograndError(f"--flips 2 needs {refusal}")
    return Shape.of(code).search(1 if refusal else settings.flips or 2, settings, max_ranks)


def unquantised_alpha(code: Code, settings: Settings) -> float:
    usual = PARITY_ALPHA if code.is_parity else 1 / 2 if Shape.of(code).sparse else 9 / 16
    return given_or(settings.alpha, usual)


def _refusal_of_two_flips(code: Code, settings: Settings) -> str | None:
    if code.n > MAX_HARDWARE_LENGTH or code.r > MAX_HARDWARE_REDUNDANCY:
        return f"a code that the hardware takes, but {code.name} is too large"
    if settings.steps == 1 and not code.even:
        return "2 steps or more, not 1"
    if code.distance is None or code.distance < 5:
        return (
            f"distance 5 or more, for one pair to a syndrome, but {code.name} has {code.distance}"
        )
    return None


def _check_hardware_can_decode(code: Code) -> None:
    if code.n > MAX_HARDWARE_LENGTH or code.r > MAX_HARDWARE_REDUNDANCY:
        raise SograndError(
            f"{code.name} is too large for the hardware: it has n = {code.n} and n - k = {code.r}, "
            f"and the limits are {MAX_HARDWARE_LENGTH} and {MAX_HARDWARE_REDUNDANCY}"
        )
    for i, column in enumerate(() if code.is_parity else code.columns):
        first = code.columns.index(column)
        if first < i or not code.h[:, i].any():
            cause = f"repeats column {first + 1}" if first < i else "is zero"
            raise SograndError(
                f"{code.name} has distance under 3, which the hardware takes only of a parity "
                f"code: column {i + 1} of H {cause}"
            )

"""The frozen configurations that a user's settings and a code's shape resolve to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .code import Code
from .component import ALPHA_BITS, Component
from .defaults import MAX_HARDWARE_LENGTH, MAX_HARDWARE_REDUNDANCY
from .errors import SograndError, check_int
from .revisions import defaults_under
from .search import Search, query_count
from .second_look import SecondLook
from .settings import FIXED, Settings
from .shape import Shape
from .stream_defaults import with_stream_defaults
from .structure import Structure
from .widths import Widths

MAX_HARDWARE_RANKS = 16
MAX_HARDWARE_LIST = 16
# A parity code needs only its two weakest bits, whatever the other layer does.
PARITY_SEARCH = Search(steps=1, ranks=2)


@dataclass(frozen=True)
class ListConfig:
    """These are the settings of the paper's decoder, and of Pyndiah's on the same lists."""

    list_size: int = 4
    threshold: float = 1e-5
    query_limit: int = 1_000_000
    alpha: float = 0.5

    @classmethod
    def of(cls, settings: Settings, code: Code | None = None) -> "ListConfig":
        given = settings.given()
        if code:
            given["alpha"] = defaults_under(settings).float_alpha(code)
        return cls(**{x.name: given[x.name] for x in fields(cls) if x.name in given})

    @classmethod
    def for_pyndiah(cls, settings: Settings, code: Code | None = None) -> "ListConfig":
        """His rule needs competitors, so by default it always fills the list."""
        return replace(cls.of(settings, code), threshold=settings.threshold or 0.0)


@dataclass(frozen=True)
class FixedConfig:
    """This is all that decides the hardware's result. The model and the RTL both read it."""

    structure: Structure
    widths: Widths
    components: tuple[Component, ...]  # one for each layer
    iterations: int
    second_look: SecondLook
    given: Settings = field(compare=False)  # what it was resolved from
    hard_iterations: int = 0  # of a code without an end

    @classmethod
    def of(cls, structure: Structure, settings: Settings | None = None) -> "FixedConfig":
        settings = with_stream_defaults(structure, settings or Settings(), FIXED)
        defaults = defaults_under(settings)
        searches = [_hardware_search(code, settings) for code in structure.codes]
        widths = defaults.widths(structure, searches)
        looks = defaults.wants_second_look(structure, searches)
        components = tuple(
            _component(structure, code, search, settings, widths, looks)
            for code, search in zip(structure.codes, searches, strict=True)
        )
        skips = any(x.settled for x in components)
        # A saturated APP LLR is never in doubt.
        doubt = round(defaults.doubt(structure, skips) / widths.step)
        doubt = min(doubt, 2 ** (widths.app_bits - 1) - 1)
        look = _second_look(structure, defaults.second_look(structure, looks, skips), doubt)
        hard = (settings.hard_iterations or 0) if structure.endless else 0
        return cls(structure, widths, components, settings.iteration_limit, look, settings, hard)

    def for_another(self, structure: Structure, **settings: Any) -> "FixedConfig":
        """Return the defaults of another code, with this one's rule, widths and iterations."""
        kept = {"revision": self.given.revision, "iterations": self.iterations}
        kept |= vars(self.widths)
        rule = self.components[0].rule.name
        return FixedConfig.of(structure, Settings(soft_output=rule, **kept, **settings))

    @property
    def most_half_iterations(self) -> int:
        return self.structure.most_half_iterations(self.iterations)

    def queries(self, half_iterations: Any) -> tuple[Any, Any]:
        """Return the queries of so many passes: in all, and with a layer's words side by side.

        Every word takes the same steps. Settled words count too, as a core does not report them.
        """
        total = in_parallel = 0
        for index, part in enumerate(self.components):
            each = (half_iterations + 1 - index) // 2 * query_count(part.code, part.search)
            in_parallel += each
            total += each * (self.structure.n // part.code.n)
        return total, in_parallel

    @property
    def settings(self) -> dict[str, Any]:
        """As a user would give them, with every default filled in."""
        layers = [part.settings(self.widths) for part in self.components]
        loop = {"iterations": self.iterations} | self.second_look.settings(self.widths.step)
        loop |= {"hard_iterations": self.hard_iterations} if self.structure.endless else {}
        return loop | by_layer(layers) | vars(self.widths)


def shared_widths(modes: Sequence[Structure], settings: Settings) -> dict[str, int]:
    """One core decodes all the modes, so each of its widths is the largest that any would have."""
    each = [vars(FixedConfig.of(mode, settings).widths) for mode in modes]
    return {name: max(widths[name] for widths in each) for name in each[0]}


def _hardware_search(code: Code, settings: Settings) -> Search:
    _check_hardware_can_decode(code)
    return PARITY_SEARCH if code.is_parity else search_of(code, settings, MAX_HARDWARE_RANKS)


def _component(
    structure: Structure,
    code: Code,
    search: Search,
    settings: Settings,
    widths: Widths,
    looks: bool,
) -> Component:
    defaults = defaults_under(settings)
    shape = Shape.of(code)
    list_size = (
        1 if code.is_parity else defaults.list_size(shape, defaults.stalls(structure, shape))
    )
    check_int("list size, in hardware,", list_size, 1, MAX_HARDWARE_LIST)
    offset = 0 if code.is_parity else round(defaults.offset(shape, search) / widths.step)
    offset = min(offset + defaults.rule.shape_cost(code, search, widths), widths.max_cost)
    alpha = defaults.alpha(structure, shape, search, looks)
    boost = defaults.boost(structure, shape, search, looks)
    late_boost = defaults.late_boost(shape, search, looks)
    alpha, boost, late_boost = (round(x * 2**ALPHA_BITS) for x in (alpha, boost, late_boost))
    settled = defaults.settled(shape, looks) if structure.iterative else 0
    settled = min(math.ceil(settled / widths.step), widths.max_extrinsic)
    return Component(
        code, search, defaults.rule, list_size, offset, alpha, boost, late_boost, settled
    )


def _second_look(structure: Structure, first: int, doubt: float) -> SecondLook:
    """Where there is none, it has one form, so that equal decoders look equal."""
    return SecondLook(first, doubt) if first and structure.iterative else SecondLook()


def floating_second_look(structure: Structure, settings: Settings) -> SecondLook:
    """The floating-point decoders have none, unless it is asked for."""
    doubt = defaults_under(settings).doubt(structure)
    return _second_look(structure, settings.second_look or 0, doubt)


def by_layer(layers: list[dict[str, Any]]) -> dict[str, Any]:
    """Give each setting once where the layers agree, and else as a list."""
    each = {name: [layer[name] for layer in layers] for name in layers[0]}
    return {name: values[0] if len(set(values)) == 1 else values for name, values in each.items()}


def search_of(code: Code, settings: Settings, max_ranks: int = 24) -> Search:
    defaults = defaults_under(settings)
    refusal = _refusal_of_two_flips(code, settings)
    if refusal and settings.flips == 2 and not code.is_parity:
        raise SograndError(f"--flips 2 needs {refusal}")
    flips = 1 if refusal else settings.flips or defaults.most_flips
    return defaults.search(Shape.of(code), flips, max_ranks)


def unquantised_alpha(code: Code, settings: Settings) -> float:
    return defaults_under(settings).unquantised_alpha(code)


def _refusal_of_two_flips(code: Code, settings: Settings) -> str | None:
    length, redundancy = defaults_under(settings).largest_with_two_flips
    if code.n > length or code.r > redundancy:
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

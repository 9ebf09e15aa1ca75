"""Every decoder by name. A new one needs an entry in `DECODERS`, and nothing else.

The builders import their kernels on use, so that the command line can list the names at once.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from sogrand_model.chase import USUAL_TEST_BITS, ChaseConfig
from sogrand_model.code import Code
from sogrand_model.config import (
    ListConfig,
    by_layer,
    floating_second_look,
    search_of,
    unquantised_alpha,
)
from sogrand_model.errors import SograndError
from sogrand_model.settings import (
    CHASE,
    FIXED,
    FLOAT,
    PYNDIAH,
    UNQUANTISED,
    USERS,
    Settings,
    read_by,
)
from sogrand_model.structure import Structure
from sogrand_support.storage import digest

from ..kernels.decoded import Decoded
from . import baselines
from .by_words import Turbo, WordDecoder, chase_decoder
from .choices import Choices
from .users import is_users

if TYPE_CHECKING:
    from sogrand_model.endless import Endless

    from .streams import Way

Decode = Callable[[NDArray[Any]], Decoded]  # from [frames, n] LLRs


class Entry(NamedTuple):
    colour: str  # in every plot: Okabe and Ito's, which colour-blind readers can tell apart
    describe: Callable[[Choices], dict[str, Any]]  # all that decides its result
    build: Callable[[Choices], Decode] | None = None
    model: str | None = None  # the model's decoder whose settings it reads
    equals: str | None = None  # a decoder that every frame of a run is compared with
    # In place of `build`: a code of its own, for the bits sent and the bits carried.
    own_code: Callable[[int, int], baselines.Baseline] | None = None
    way: Callable[["Endless", Choices], "Way"] | None = None  # begins a stream that has no end


def _describe_loop(choices: Choices) -> dict[str, Any]:
    look = floating_second_look(choices.structure, choices.settings)
    return {"iterations": choices.settings.iteration_limit} | look.settings()


def _describe_lists(
    model: str, resolve: Callable[..., ListConfig], choices: Choices
) -> dict[str, Any]:
    layers = [asdict(resolve(choices.settings, code)) for code in choices.structure.codes]
    values = by_layer(layers) | _describe_loop(choices)
    return {name: value for name, value in values.items() if name in read_by(model)}


def _describe_unquantised(choices: Choices) -> dict[str, Any]:
    settings = choices.settings
    layers = [
        search_of(code, settings)._asdict() | {"alpha": unquantised_alpha(code, settings)}
        for code in choices.structure.codes
    ]
    return _describe_loop(choices) | by_layer(layers)


def _describe_rtl(choices: Choices) -> dict[str, Any]:
    if choices.hardware.has_link:
        from sogrand_hdl.export.verilog import receiver_verilog

        core = [f"receiver, Verilog {digest([receiver_verilog(choices.receiver)])[:8]}"]
    else:
        core = [(choices.ofec_rtl if choices.structure.endless else choices.rtl).label]
    core += ["isolated"] if choices.isolated else []
    core += [f"interval {choices.interval}"] if choices.interval else []
    core += ["keep-up"] if choices.hardware.keep_up else []
    return choices.config.settings | {"core": ", ".join(core)}


def _floating(constructor: str, choices: Choices) -> Decode:
    from ..kernels.floating import FloatKernel

    return getattr(FloatKernel, constructor)(choices.structure, choices.settings)


def _floating_way(constructor: str, code: "Endless", choices: Choices) -> "Way":
    from .streams import FloatingWay, rule_of_blocks

    blocks = _floating(constructor, replace(choices, structure=Structure(code.code, "block")))
    return FloatingWay(code, rule_of_blocks(blocks, choices.settings.alpha or 0), choices.settings)


def _fixed_way(code: "Endless", choices: Choices) -> "Way":
    from .streams import FixedWay

    return FixedWay(code.map, choices.config)


def _fixed(choices: Choices) -> Decode:
    from ..kernels.fixed import FixedKernel, quantise

    kernel = FixedKernel(choices.config)
    widths = choices.config.widths
    return lambda llr: kernel(quantise(llr, widths))


def _rtl(choices: Choices) -> Decode:
    from ..kernels.fixed import quantise

    widths = choices.config.widths
    return lambda llr: choices.stream(quantise(llr, widths)).decoded


def _by_words(component: Callable[[Choices, Code], WordDecoder], choices: Choices) -> Decode:
    """Build a decoder of frames from one of a component's words."""
    structure = choices.structure
    decoders = {code: component(choices, code) for code in dict.fromkeys(structure.codes)}
    limit = structure.most_half_iterations(choices.settings.iteration_limit)
    return Turbo(structure, [decoders[code] for code in structure.codes], limit)


def _describe_chase(choices: Choices) -> dict[str, Any]:
    settings = choices.settings
    test_bits = settings.test_bits or USUAL_TEST_BITS
    return {"iterations": settings.iteration_limit, "test_bits": test_bits, "alpha": settings.alpha}


def _chase(choices: Choices, code: Code) -> WordDecoder:
    return chase_decoder(ChaseConfig.of(code, choices.settings, bool(choices.structure.endless)))


def _users_alpha(choices: Choices, code: Code) -> float:
    """It is that of today's `float`."""
    return ListConfig.of(Settings(alpha=choices.settings.alpha), code).alpha


def _describe_users(choices: Choices) -> dict[str, Any]:
    layers = [{"alpha": _users_alpha(choices, code)} for code in choices.structure.codes]
    return {"iterations": choices.settings.iteration_limit} | by_layer(layers)


def _users(choices: Choices, code: Code) -> WordDecoder:
    assert choices.users
    return choices.users.on(code, _users_alpha(choices, code))


def _way_by_words(
    component: Callable[[Choices, Code], WordDecoder], code: "Endless", choices: Choices
) -> "Way":
    from .streams import FloatingWay, rule_of_words

    return FloatingWay(code, rule_of_words(component(choices, code.code)), choices.settings)


def _rtl_way(code: "Endless", choices: Choices) -> "Way":
    from .ofec_rtl import RtlWay

    return RtlWay(choices.ofec_rtl)


def _baseline(colour: str, code: type[baselines.Baseline]) -> Entry:
    return Entry(colour, lambda _: code.settings, own_code=code)


DECODERS = {
    "float": Entry(
        "#0072B2",
        partial(_describe_lists, FLOAT, ListConfig.of),
        partial(_floating, "sogrand"),
        FLOAT,
        way=partial(_floating_way, "sogrand"),
    ),
    "fixed": Entry(
        "#D55E00", lambda choices: choices.config.settings, _fixed, FIXED, way=_fixed_way
    ),
    "rtl": Entry("#000000", _describe_rtl, _rtl, FIXED, equals="fixed", way=_rtl_way),
    "unquantised": Entry(
        "#56B4E9",
        _describe_unquantised,
        partial(_floating, "unquantised"),
        UNQUANTISED,
        way=partial(_floating_way, "unquantised"),
    ),
    "pyndiah": Entry(
        "#CC79A7",
        partial(_describe_lists, PYNDIAH, ListConfig.for_pyndiah),
        partial(_floating, "pyndiah"),
        PYNDIAH,
    ),
    "chase": Entry(
        "#882255",
        _describe_chase,
        partial(_by_words, _chase),
        CHASE,
        way=partial(_way_by_words, _chase),
    ),
    "ldpc-bp": _baseline("#009E73", baselines.LdpcBeliefPropagation),
    "ldpc-min-sum": _baseline("#E69F00", baselines.LdpcMinSum),
    "polar-scl": _baseline("#7F7F7F", baselines.PolarList),
}
USERS_ENTRY = Entry(
    "#332288",
    _describe_users,
    partial(_by_words, _users),
    USERS,
    way=partial(_way_by_words, _users),
)


def entry_of(name: str) -> Entry:
    return USERS_ENTRY if is_users(name) else DECODERS[name]


def check_name(name: Any, names: tuple[str, ...]) -> None:
    if not isinstance(name, str) or name not in names:
        raise SograndError(
            f"decoder must be one of {', '.join(names)}, or your own as {USERS}, not {name!r}"
        )


def of_our_codes() -> tuple[str, ...]:
    """The decoders that can take a user's frames."""
    return tuple(name for name, entry in DECODERS.items() if entry.build)

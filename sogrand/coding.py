"""Codes, and their frames. The simulator is imported on use, so that `info` answers at once."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_int
from sogrand_model.types import Bits

from .argument_types import check_arguments
from .options import FIXED, PROGRAMMABLE, Options, channel_options
from .readers.values import MAX_VALUES

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link

PathLike = str | os.PathLike[str]
Ebn0 = str | float | Iterable[float]


def info(code: Any, **options: Any) -> dict[str, Any]:
    """The component's `n`, `k`, `even`, `distance`, `H` and `G`, and the hardware's settings.

    Those are what the other functions use, given the same options.
    """
    chosen = Options(code, options, FIXED, PROGRAMMABLE, any_length=True)
    chosen.warn_of_ignored_settings()
    component, structure = chosen.structure.code, chosen.structure
    facts: dict[str, Any] = {
        name: getattr(component, name) for name in ("name", "n", "k", "even", "distance")
    }
    facts["info_positions"] = component.info_positions.tolist()
    facts |= {"H": component.h.tolist(), "G": component.g.tolist()}
    facts["notes"] = chosen.notes
    if structure.kind == "block" and "structure" not in chosen.given:
        facts["notes"].append(f"{component.name} is too long for a product: use --structure block")
    if structure.kind != "block":
        facts["long_code"] = {"name": structure.name, "n": len(structure.sent), "k": structure.k}
        facts["unsent"] = structure.unsent.tolist()
    try:
        return facts | {"hardware": chosen.config.settings, "hardware_refusal": None}
    except SograndError as error:
        return facts | {"hardware": None, "hardware_refusal": str(error)}


def transmit(
    code: Any, ebn0: Ebn0, frames: int, *, seed: int = 0, **options: Any
) -> tuple[Bits, Bits, NDArray[np.float32]]:
    """The frames that `bler` sees: information bits, their codewords and the channel's LLRs."""
    check_arguments(transmit, locals())
    from sogrand_sim.channels.link import as_transmitted

    link = Options(code, options, channel_options()).link
    structure = link.structure
    check_int("frames", frames, 1, MAX_VALUES // structure.n)
    bits, words, llr = link.frames(one_ebn0(ebn0), checked_seed(seed), 0, frames)
    info = bits.reshape(frames, *structure.info_shape)
    return info, as_transmitted(structure, words), as_transmitted(structure, llr)


def ebn0s_of(link: "Link", ebn0: Ebn0 | None, input_ber: Ebn0 | None) -> list[float]:
    """Return the points that a user gave in one of these two ways."""
    from sogrand_sim.channels.input_ber import ebn0_for
    from sogrand_sim.runs.curves import ebn0_values, values_of

    if ebn0 is not None and input_ber is None:
        return ebn0_values(ebn0)
    if input_ber is None or ebn0 is not None:
        raise SograndError("give one of --ebn0 and --input-ber")
    bers = values_of(input_ber, "input BER", "0.02:0.001:0.024")
    return ebn0_values([ebn0_for(link, ber) for ber in bers])


def one_ebn0(given: Any) -> float:
    from sogrand_sim.runs.curves import ebn0_values

    values = ebn0_values(given)
    if len(values) > 1:
        raise SograndError(f"this takes one Eb/N0, not {given}")
    return values[0]


def checked_seed(seed: int) -> int:
    check_int("seed", seed, 0, 2**63 - 1)
    return int(seed)

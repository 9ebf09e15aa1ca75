"""The turbo loop, and each decoder as a rule for one half-iteration of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import fixed, pyndiah, search
from .config import FixedConfig, ListConfig, search_of, unquantised_alpha
from .orbgrand import orbgrand
from .settings import Settings
from .soft_output import Soft
from .structure import Structure
from .types import Bits, Floats, Ints

# From the half-iteration's number, its layer's number and that layer's [word, bit] inputs.
Rule = Callable[[int, int, NDArray[Any]], list[Soft]]


class Frame(NamedTuple):
    """One decoded frame, flat."""

    bits: Bits
    app: NDArray[Any]
    ok: bool
    half_iterations: int
    queries: int
    parallel_queries: int  # with all of a layer's words decoded at once
    p_correct: float  # for a block alone


def turbo(structure: Structure, channel: NDArray[Any], rule: Rule, iterations: int) -> Frame:
    """Decode the layers in turn, until all checks pass. Each extrinsic replaces the last."""
    apriori, app = np.zeros_like(channel), np.zeros_like(channel)
    queries = parallel_queries = 0
    for half in range(structure.most_half_iterations(iterations)):
        layer = half % 2
        checks = structure.layers[layer].checks
        outputs = rule(half, layer, (channel + apriori)[checks])
        app[checks] = [soft.app for soft in outputs]
        apriori[checks] = [soft.apriori for soft in outputs]
        queries += sum(soft.queries for soft in outputs)
        parallel_queries += max(soft.queries for soft in outputs)
        bits = (app < 0 if structure.iterative else outputs[0].best).astype(np.uint8)
        if ok := bool(structure.is_codeword(bits)):
            break
    p_correct = 0.0 if structure.iterative else outputs[0].p_correct
    return Frame(bits, app, ok, half + 1, queries, parallel_queries, p_correct)


def decode_float(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    def rule(half: int, layer: int, inputs: Floats) -> list[Soft]:
        config = ListConfig.of(settings, structure.codes[layer])
        return [orbgrand(structure.codes[layer], x, config).soft(config.alpha) for x in inputs]

    return turbo(structure, llr, rule, settings.iteration_limit)


def decode_pyndiah(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    config, unit = ListConfig.for_pyndiah(settings), pyndiah.unit_llr(llr)

    def rule(half: int, layer: int, inputs: Floats) -> list[Soft]:
        lists = [orbgrand(structure.codes[layer], x, config) for x in inputs]
        return pyndiah.soft_outputs(lists, half, unit)

    return turbo(structure, llr, rule, settings.iteration_limit)


def decode_unquantised(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    def rule(half: int, layer: int, inputs: Floats) -> list[Soft]:
        code = structure.codes[layer]
        budget, alpha = search_of(code, settings), unquantised_alpha(code, settings)
        return [search.unquantised(code, x, budget).soft(alpha) for x in inputs]

    return turbo(structure, llr, rule, settings.iteration_limit)


def decode_fixed(config: FixedConfig, q: Ints) -> Frame:
    """From quantised channel LLRs to quantised APP LLRs."""

    def rule(half: int, layer: int, inputs: Ints) -> list[Soft]:
        component = config.components[layer]
        return [fixed.decode_word(x, component, config.widths, half) for x in inputs]

    return turbo(config.structure, q, rule, config.iterations)

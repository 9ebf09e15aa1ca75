"""The turbo loop, and each decoder as a rule for one half-iteration of it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import fixed, pyndiah, search
from .chase import ChaseConfig, chase
from .config import FixedConfig, ListConfig, floating_second_look, search_of, unquantised_alpha
from .orbgrand import orbgrand
from .schedule import Stage
from .second_look import SecondLook, agreeing_with
from .settings import Settings
from .settled import settled_apriori, settled_words
from .soft_output import Soft
from .structure import Structure
from .types import Bits, Floats, Ints

# From the half-iteration's number, its stage, and its layer's [word, bit] inputs.
Rule = Callable[[int, Stage, NDArray[Any]], list[Soft]]


class Frame(NamedTuple):
    """One decoded frame, flat."""

    bits: Bits
    app: NDArray[Any]
    ok: bool
    half_iterations: int
    queries: int
    parallel_queries: int  # with all of a layer's words decoded at once
    p_correct: float  # for a block alone


def turbo(
    structure: Structure,
    channel: NDArray[Any],
    rule: Rule,
    limit: int,
    look: SecondLook,
    settled: Sequence[int] = (0, 0),
) -> Frame:
    """Decode the layers in turn, until all checks pass or `limit` half-iterations are done.

    Each extrinsic replaces the last. `settled` has each layer's X, or 0 to decode all its words.
    """
    apriori = np.zeros_like(channel)
    app = np.zeros_like(channel)
    bits = np.zeros(len(channel), np.uint8)
    decoded = np.zeros(len(channel), np.bool_)  # the bits that the last pass decoded
    queries = parallel_queries = 0
    first_codeword = None  # once a second look has begun
    looking = False
    for half in range(limit):
        layer, x = structure.layers[half % 2], settled[half % 2]
        skipped = np.zeros(len(layer.checks), np.bool_)
        if half and x:
            in_doubt = decoded & look.very_doubtful(app) & look.may_follow(half + 1)
            skipped = settled_words(layer, bits, in_doubt)
        checks, left_out = layer.checks[~skipped], layer.checks[skipped]
        outputs = rule(half, Stage.of(half, looking), (channel + apriori)[checks])
        for word, soft in zip(checks, outputs, strict=True):
            app[word], apriori[word] = soft.app, soft.apriori
        apriori[left_out] = settled_apriori(bits[left_out], x)
        decoded[checks], decoded[left_out] = True, False
        queries += sum(soft.queries for soft in outputs)
        parallel_queries += max((soft.queries for soft in outputs), default=0)

        bits = (app < 0 if structure.iterative else outputs[0].best).astype(np.uint8)
        ok = bool(structure.is_codeword(bits))
        looking = ok and first_codeword is None and look.is_due(half + 1, app[decoded])
        if looking:
            first_codeword = bits
            apriori[decoded & look.doubtful(app)] = 0
        elif ok:
            break
    if not ok and first_codeword is not None:  # a look that runs out of time costs nothing
        bits = first_codeword
        app = agreeing_with(bits, app)
        ok = True
    p_correct = 0.0 if structure.iterative else outputs[0].p_correct
    if not structure.passes_crc(bits[None]).all():
        ok, p_correct = False, 0.0
    return Frame(bits, app, ok, half + 1, queries, parallel_queries, p_correct)


def decode_float(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        code = structure.codes[half % 2]
        config = ListConfig.of(settings, code)
        return [orbgrand(code, x, config).soft(config.alpha) for x in inputs]

    limit = structure.most_half_iterations(settings.iteration_limit)
    return turbo(structure, llr, rule, limit, floating_second_look(structure, settings))


def decode_pyndiah(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    config = ListConfig.for_pyndiah(settings)
    unit = pyndiah.unit_llr(llr)

    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        lists = [orbgrand(structure.codes[half % 2], x, config) for x in inputs]
        return pyndiah.soft_outputs(lists, half, unit)

    limit = structure.most_half_iterations(settings.iteration_limit)
    return turbo(structure, llr, rule, limit, SecondLook())


def decode_chase(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        config = ChaseConfig.of(structure.codes[half % 2], settings)
        return [chase(x, config, half) for x in inputs]

    limit = structure.most_half_iterations(settings.iteration_limit)
    return turbo(structure, llr, rule, limit, SecondLook())


def decode_unquantised(structure: Structure, llr: Floats, settings: Settings) -> Frame:
    def rule(half: int, stage: Stage, inputs: Floats) -> list[Soft]:
        code = structure.codes[half % 2]
        budget = search_of(code, settings)
        alpha = unquantised_alpha(code, settings)
        return [search.unquantised(code, x, budget).soft(alpha) for x in inputs]

    limit = structure.most_half_iterations(settings.iteration_limit)
    return turbo(structure, llr, rule, limit, floating_second_look(structure, settings))


def decode_fixed(config: FixedConfig, q: Ints, stop: int | None = None) -> Frame:
    """Go from quantised channel LLRs to quantised APP LLRs. `stop` is an earlier limit."""

    def rule(half: int, stage: Stage, inputs: Ints) -> list[Soft]:
        component = config.components[half % 2]
        return [fixed.decode_word(x, component, config.widths, stage) for x in inputs]

    structure = config.structure
    limit = stop or config.most_half_iterations
    settled = [part.settled for part in config.components]
    frame = turbo(structure, q, rule, limit, config.second_look, settled)
    queries, in_parallel = config.queries(frame.half_iterations)
    return frame._replace(queries=queries, parallel_queries=in_parallel)

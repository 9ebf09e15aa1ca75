"""The constants and the working memory of the `fixed` kernel."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model import log_domain, mass
from sogrand_model.component import ALPHA_BITS
from sogrand_model.config import MAX_HARDWARE_RANKS, FixedConfig
from sogrand_model.defaults import MAX_HARDWARE_LENGTH
from sogrand_model.landslide import Pattern
from sogrand_model.search import bases, last_flips, prefixes
from sogrand_model.types import Ints

from .lookups import MOST_SELECTED, Rows, table_of
from .simd import rows

LABEL_BITS = (MAX_HARDWARE_LENGTH - 1).bit_length()
LABELS = 1 << LABEL_BITS
STEP_BITS = MAX_HARDWARE_RANKS
MOST_COMPARED = 128  # past so many columns of H, looking a syndrome up is faster than comparing
MAP_BITS = 16  # the labels in one row of a word's map of flips


class Layer(NamedTuple):
    checks: NDArray[np.uint16]  # each word's bits, by label
    columns: Ints  # by label
    column_table: Rows
    # Where the syndromes are few, keys are kept by column. `end_table` gives the last flips' labels
    # by their syndrome: one label, or n for none; or two in a byte each, which are equal for none.
    key_rows: Ints
    key_count: int
    by_column: bool
    end_table: Rows
    mask_table: Rows
    # By step: the prefix for an even hard decision, with rank 1 in bit 0; the base's highest rank;
    # and the step whose base lacks only that.
    masks: Ints
    tops: Ints
    parents: Ints
    alphas: Ints
    tail_costs: Rows
    base_costs: Rows
    even: bool
    is_parity: bool
    true_sums: bool
    flips: int
    ranks: int
    depth: int
    list_size: int
    offset: int
    settled: int
    knee: int
    dropped_credit: int
    octave_shift: int
    tail_octaves: int
    base_octaves: int
    absent: int
    max_cost: int
    max_extrinsic: int
    max_app: int

    @classmethod
    def of(cls, config: FixedConfig, index: int, checks: Ints | None = None) -> "Layer":
        """`checks` takes the place of the structure's own."""
        checks = config.structure.layers[index].checks if checks is None else checks
        part, widths = config.components[index], config.widths
        code, search = part.code, part.search
        order = np.argsort(code.columns, kind="stable")
        columns, labels, dtype = (
            np.array(code.columns)[order],
            np.argsort(order),
            element_type(config),
        )
        by_column = search.flips == 1 and 2**code.syndrome_bits <= MOST_SELECTED
        ends = np.full(2**code.syndrome_bits, code.n if search.flips == 1 else 0)
        for syndrome, (positions, *_) in last_flips(code, search.flips).items():
            ends[syndrome] = sum(labels[x] << LABEL_BITS * i for i, x in enumerate(positions))
        steps = {base: step for step, base in enumerate(bases(search, code.even))}
        masks = rank_masks(prefixes(search, 0 if code.even else None))
        return cls(
            np.ascontiguousarray(checks[:, order], np.uint16),
            columns.astype(np.int64),
            table_of(columns, dtype),
            columns if by_column else np.arange(code.n),
            2**code.syndrome_bits if by_column else code.n + 1,
            by_column,
            table_of(ends, dtype),
            table_of(masks, dtype),
            masks,
            np.array([max(base, default=0) for base in steps]),
            np.array([steps[base[:-1]] for base in steps]),
            np.array(part.alphas),
            table_of(mass.tail_costs(search.flips, widths), dtype),
            table_of(mass.base_costs(search.steps, widths), dtype),
            code.even,
            code.is_parity,
            part.rule.true_sums,
            search.flips,
            search.ranks,
            part.depth,
            part.list_size,
            part.offset,
            part.settled,
            log_domain.knee(widths),
            log_domain.dropped_credit(widths),
            log_domain.octave_shift(widths),
            mass.tail_octaves(widths),
            mass.BASE_OCTAVES,
            widths.max_cost + 3 * log_domain.knee(widths),
            widths.max_cost,
            widths.max_extrinsic,
            2 ** (widths.app_bits - 1) - 1,
        )


def rank_masks(patterns: tuple[Pattern, ...]) -> Ints:
    return np.array([sum(1 << rank - 1 for rank in pattern) for pattern in patterns], np.int64)


class Work(NamedTuple):
    """Room for one vector of words."""

    sign: Rows  # by label
    key: Rows
    found_key: Rows  # by `key_rows`; -1 in the others
    ranked: Rows  # the keys, by rank
    column: Rows
    base_cost: Rows  # by step, in half steps
    base_syndrome: Rows
    wanted: Rows  # the syndrome that the last flips must have
    first: Rows  # their keys
    second: Rows
    cost: Rows  # by place in the list
    term: Rows  # the cost, for a sum
    pair: Rows  # the sum of two neighbours' terms
    stack: Rows  # of sums that wait for their other halves
    maps: Rows  # for each place, a bit for each label that its word flips
    rank_maps: Rows  # the same for each rank
    missed: Rows
    scratch: Rows
    entry: Rows  # these two have 32 bits
    sums: Rows

    @classmethod
    def of(cls, config: FixedConfig) -> "Work":
        steps = max(part.search.steps for part in config.components)
        places = max(part.list_size for part in config.components) + 1
        counts = [LABELS + 8] * 5 + [steps + 8] * 5 + [places] * 4
        ranks = max(part.search.ranks for part in config.components)
        counts += [places * LABELS // MAP_BITS, ranks * LABELS // MAP_BITS, 1, 2]
        return cls(
            *(rows(count, element_type(config)) for count in counts),
            entry=rows(places, np.int32),  # type: ignore[misc]
            sums=rows(2, np.int32),
        )


def element_type(config: FixedConfig) -> type[np.signedinteger[Any]]:
    """16 bits while a key, α × extrinsic, a step's number and a syndrome fit, and LLRs fit in 8."""
    widths = config.widths
    costs = max(widths.max_cost, 4 * log_domain.knee(widths)).bit_length() + 1
    need = max(widths.magnitude_bits + LABEL_BITS, costs + ALPHA_BITS + 1)
    steps = max(part.search.steps for part in config.components)
    syndrome_bits = max(part.code.syndrome_bits for part in config.components)
    narrow = need < 16 and steps < 2**15 and syndrome_bits <= 16 and widths.app_bits <= 8
    return np.int16 if narrow else np.int32

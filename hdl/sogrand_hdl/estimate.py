"""Rough ECP5 area, to within a third or so, without any synthesis."""

import math

from sogrand_model.widths import Widths

from .capacity import Capacity

ENGINE_LUTS = 1000  # of its scheduler and ports
FLIP_FLOPS_A_LUT = {False: 1.15, True: 1.35}  # by whether the engine picks its words
SOLVER_RAMS = 2
RAM_BITS = 2**14  # of data in a block RAM


def team_luts(capacity: Capacity, prefixes: int, team: int = 1) -> int:
    """Estimate a team's LUT4, with its share of the engine. The terms are fitted to results."""
    s = capacity.syndrome_bits
    matching = 2 * capacity.n * s // 5 if 2**s > capacity.n and capacity.flips == 1 else 0
    checker = capacity.ranks * (s + 11) + 4 * capacity.n * capacity.flips + matching
    ranking = capacity.list_size * (capacity.ranks + s + 16) * (5 * prefixes - 3) // 2
    sums = 150 + 35 * capacity.list_size if capacity.true_sums else 0
    search = (
        12 * capacity.list_size + prefixes * checker + ranking + sums if capacity.searches else 0
    )
    merging = (team - 1) * capacity.ranks * (s + 10)
    return team * (300 + capacity.ranks * (3 * s + 14)) + merging + search


def picking_luts(lanes: int) -> int:
    """Estimate what it takes to let any team have any word: mostly networks of swaps."""
    return 50 * lanes * (lanes.bit_length() - 1)


def table_rams(capacity: Capacity) -> int:
    """Count the block RAMs that a checker's table of pairs takes, or its solver's tables."""
    if capacity.flips == 1:
        return 0
    bits = 2**capacity.tabled_bits * (2 * capacity.label_bits + 1)
    return max(
        math.ceil(bits / RAM_BITS), SOLVER_RAMS * (capacity.tabled_bits < capacity.syndrome_bits)
    )


def frame_rams(bits: int, widths: Widths, beat: int, addresses: int) -> int:
    """Count the block RAMs that hold this many bits of frames.

    Each of the lanes' `addresses` has a RAM of its own in each memory. So has each value of a beat,
    for its LLRs and its results.
    """
    at_ports = max(beat, addresses)
    memories = [(x, at_ports) for x in (widths.llr_bits, widths.app_bits)]
    memories.append((widths.extrinsic_bits, addresses))
    return sum(max(bits * width // RAM_BITS, rams) for width, rams in memories)

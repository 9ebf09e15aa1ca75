"""The hardware's probability accumulator: the mass of the patterns that its search leaves out.

The paper's is 1 less the patterns queried, which cancels. `search.unsearched` has the same mass as
a sum of positive terms, one for each step. With f = exp(-|LLR|), and m last flips:

    U = Σ over the steps' bases B of  f(B) × Σ over j > m of e_j(the bits above B's reach)

Here f(B) is the product of B's f, and e_j sums such products over all sets of j bits. The hardware
takes three short cuts, each of which keeps its soft output calibrated:

- Every base has the same reach, their mean, which is called the *depth*. The inner sum is then one
  factor, and the search need only add up f(B) as it goes.
- That factor is a table of S, the sum of f above the depth, as if 12 equal bits made up S.
- In an even code, rank 1's part is taken as a constant, which the offset holds.

The codewords missed have the mass U / 2^s, for s bits of syndrome.
"""

import math
from functools import cache

from .component import Component
from .log_domain import level, level_value, weight
from .search import bases
from .types import Ints
from .widths import Widths

EQUAL_BITS = 12
BASE_OCTAVES = 6  # a base that is less likely than 2^-6 is left out


def tail_octaves(widths: Widths) -> int:
    """Weights reach a little below the surest channel LLR's, as far as a sum fits in 31 bits."""
    return min(math.ceil(2 ** (widths.llr_bits - 1) * widths.step / math.log(2)) + 1, 22)


def tail_weight(m: int, widths: Widths) -> int:
    """A bit's f. The magnitude of all ones is kept for padding, which has none."""
    real = m < 2**widths.magnitude_bits - 1
    return weight(2 * m + 1, tail_octaves(widths), widths) * real


@cache
def tail_costs(flips: int, widths: Widths) -> tuple[int, ...]:
    """For each level of S, the cost of flipping more than `flips` bits of the tail."""
    costs = [widths.max_cost] * 2  # no S has level 1
    for number in range(2, 2 * (tail_octaves(widths) + 9)):
        f = level_value(number, tail_octaves(widths)) / EQUAL_BITS
        mass = sum(math.comb(EQUAL_BITS, j) * f**j for j in range(flips + 1, EQUAL_BITS + 1))
        cost = round(-math.log(mass) / widths.step)
        costs.append(min(max(cost, -widths.max_cost // 2), widths.max_cost))
    return tuple(costs)


@cache
def base_costs(steps: int, widths: Widths) -> tuple[int, ...]:
    """For each level of the sum of f(B), its cost. That sum is 1 or more, by the empty base."""
    levels = range(level(steps << BASE_OCTAVES) + 1)
    costs = (round(-math.log(level_value(x, BASE_OCTAVES)) / widths.step) for x in levels)
    return tuple(min(max(cost, -widths.max_cost // 4), 0) for cost in costs)


def tail_level(ascending: Ints, component: Component, widths: Widths) -> int:
    return level(sum(tail_weight(int(m), widths) for m in ascending[component.depth :]))


def base_weights(ascending: Ints, component: Component, widths: Widths) -> list[int]:
    """f(B), for each step."""
    return [
        weight(sum(2 * int(ascending[rank - 1]) + 1 for rank in base), BASE_OCTAVES, widths)
        for base in bases(component.search, component.code.even)
    ]


def unsearched_cost(ascending: Ints, component: Component, widths: Widths) -> int:
    """Of U / 2^s, from a word's magnitudes. It is negative where that outweighs no noise."""
    search = component.search
    tail = tail_costs(search.flips, widths)[tail_level(ascending, component, widths)]
    searched = base_costs(search.steps, widths)[
        level(sum(base_weights(ascending, component, widths)))
    ]
    return tail + searched + component.offset

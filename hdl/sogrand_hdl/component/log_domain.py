"""Probabilities are summed here as the model's `log_domain` sums them."""

import bisect
from collections.abc import Callable, Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value

from sogrand_model import log_domain
from sogrand_model.widths import Widths

from ..logic import below, delay, gate, reg, select

LOG_ADD_CLOCKS = 2  # the difference and the lesser; then the correction
PLACES_AT_ONCE = 8  # among which a leading one is found in the first of two clocks
LONGEST_TABLE = 32  # a correction that reaches further is computed


class Parts(NamedTuple):
    """A sum's cost is the lesser of its terms' costs, less a drop."""

    least: Value
    drop: Value


def true_sum_shape(widths: Widths, list_size: int) -> Shape:
    """Returns the shape of a true sum's cost, which may be negative."""
    sums = list_size.bit_length() + 2  # that a term can pass through
    lowest = -widths.max_cost // 2 + -widths.max_cost // 4 - log_domain.dropped_credit(widths)
    return Shape.cast(range(lowest - sums * (log_domain.knee(widths) >> 2), widths.max_cost + 1))


def correction(gap: Value, widths: Widths, credit: int = 0) -> Value:
    """Returns what `log_add` takes from the lesser of two costs that differ by this signed gap, and
    any further `credit`."""
    knee = log_domain.knee(widths)
    if knee > LONGEST_TABLE:
        spare = knee - abs(gap)
        return gate(spare[2 : knee.bit_length()], ~spare[-1]) + credit
    bits = min(max(knee - 4, 0).bit_length() + 1, len(gap))
    gaps = (*range(1 << bits - 1), *range(-(1 << bits - 1), 0))
    near = gap[bits - 1 :].all() | ~gap[bits - 1 :].any()
    drops = [credit - int(log_domain.log_add(0, abs(x), widths)) for x in gaps]
    return Mux(near, select(drops, gap[:bits]), credit)


def log_add_parts(
    m: Module,
    a: Value,
    b: Value,
    both: Value,
    widths: Widths,
    shape: Shape,
    name: str,
    credit: int = 0,
) -> Parts:
    """Returns the sum a clock later. Where `both` is low, nothing drops."""
    difference = a - b
    least = Signal(shape, reset_less=True, name=f"{name}_least")
    m.d.sync += least.eq(Mux(difference[-1], a, b))
    drop = correction(reg(m, difference, name=f"{name}_gap"), widths, credit)
    return Parts(least, gate(drop, delay(m, both, 1, f"{name}_both")))


def finish_sum(m: Module, parts: Parts, shape: Shape, name: str) -> Value:
    """Takes off the correction, in the second clock of a sum."""
    total = Signal(shape, reset_less=True, name=name)
    m.d.sync += total.eq(parts.least - parts.drop)
    return total


def weight(cost: Value, weights: Sequence[int]) -> Value:
    """Returns `weights[cost]`, where they are powers of two that never rise, and then zeros."""
    falling = [-each for each in weights]
    # For each bit of the result, the costs under its limit have that bit or a higher one.
    limits = [bisect.bisect_right(falling, -(1 << bit)) for bit in range(weights[0].bit_length())]
    under = [below(cost, limit) for limit in limits]
    return Cat(this & ~higher for this, higher in zip(under, [*under[1:], Const(0)], strict=True))


def level(total: Value, register: Callable[[Value], Value] = Value.cast) -> Value:
    """Returns the place of the leading one, above the bit that follows it.

    With a `register`, that takes a clock more. Model: `log_domain.level`.
    """
    bits = Cat(Const(0, 2), total)  # so that a total of zero has a place, and each a next bit

    def leading(low: int, size: int, late: Callable[[Value], Value]) -> Value:
        """Finds it among these places, as if one of them were set."""
        if size <= PLACES_AT_ONCE and late is not Value.cast:
            return late(leading(low, size, Value.cast))
        if size == 1:
            return bits[low]
        half = 1 << (size - 1).bit_length() - 1
        upper = late(bits[low + half + 1 : low + size + 1].any())
        above = leading(low + half, size - half, late) | half << 1
        return Mux(upper, above, leading(low, half, late))

    return leading(0, len(total) + 1, register)

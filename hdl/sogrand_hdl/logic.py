"""Small pieces of logic that the blocks share."""

import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from .naming import variable_name


def reg(m: Module, value: Value, enable: Value = None, name: str | None = None) -> Value:
    """A datapath register, which has no reset. It is named after the variable it goes to."""
    name = name or variable_name()
    held = Signal(value.shape(), reset_less=True, name=name)
    if enable is None:
        m.d.sync += held.eq(value)
    else:
        with m.If(enable):
            m.d.sync += held.eq(value)
    return held


def wire(m: Module, value: Value, name: str | None = None) -> Value:
    """The same value under a name, by which the Verilog and its waveforms show it."""
    named = Signal(value.shape(), name=name or variable_name())
    m.d.comb += named.eq(value)
    return named


def delay(m: Module, value: Value, clocks: int, name: str | None = None) -> Value:
    """A chain of registers, named after the signal and how late each is."""
    assert clocks >= 0
    name = name or getattr(Value.cast(value), "name", None)
    name = name or variable_name()
    for clock in range(1, clocks + 1):
        value = reg(m, value, name=f"{name}_late{clock}")
    return value


def less(a: Value, b: Value) -> Value:
    """As a borrow. Yosys builds half of all `<` as "neither greater nor equal", which is larger."""
    return (a - b)[-1]


def below(value: Value, limit: int) -> Value:
    """value < limit in plain gates, which for a few bits are faster than a carry chain."""
    result = Const(0)
    for i, bit in enumerate(value):
        result = result | ~bit if limit >> i & 1 else result & ~bit
    return Const(1) if limit >> len(value) else result


def minimum(a: Value, b: Value) -> Value:
    return Mux(less(a, b), a, b)


def saturate(value: Value, bits: int) -> Value:
    """A signed value, clipped to this width."""
    if len(value) <= bits:
        return value
    top, sign = value[bits - 1 :], value[-1]
    fits = top.all() | ~top.any()
    return Cat(Mux(fits, value[: bits - 1], (~sign).replicate(bits - 1)), sign).as_signed()


def fold(combine: Callable[[Any, Any], Any], values: Sequence[Value]) -> Value:
    """Reduce as a balanced tree."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return combine(fold(combine, values[:half]), fold(combine, values[half:]))


def xor_of(values: Sequence[Value]) -> Value:
    return fold(operator.xor, values)


def or_of(values: Sequence[Value]) -> Value:
    return fold(operator.or_, values)


def gate(value: Value, enable: Value) -> Value:
    return Mux(enable, value, 0)


def select(values: Sequence[Value | int], index: Value) -> Value:
    """values[index]. An index past the end gives one of the values."""
    if len(values) == 1 or len(index) == 0:
        return Value.cast(values[0])
    pairs = [values[i : i + 2] for i in range(0, len(values), 2)]
    return select([Mux(index[0], p[1], p[0]) if len(p) > 1 else p[0] for p in pairs], index[1:])


def highest_one(mask: Value) -> Value:
    """Its index, or zero."""
    if len(mask) == 1:
        return Const(0)
    half = 1 << (len(mask) - 1).bit_length() - 1
    return Mux(mask[half:].any(), highest_one(mask[half:]) | half, highest_one(mask[:half]))


def swap(values: Sequence[Value], turn: Value, first: int = 0) -> list[Value]:
    """Output i is input i ^ (turn << first)."""
    for level, bit in enumerate(turn, first):
        values = [Mux(bit, values[i ^ 1 << level], value) for i, value in enumerate(values)]
    return list(values)


def sum_clock(ready: Sequence[int]) -> int:
    """When `sum_pipelined` has its result, for terms that are ready at these clocks."""
    return (sum(1 << clock for clock in ready) - 1).bit_length()


def sum_pipelined(m: Module, terms: Sequence[Value], ready: Sequence[int], name: str) -> Value:
    """Add the terms in pairs, each as soon as it is ready, with one adder to a clock."""
    waiting = defaultdict(list)
    for term, clock in zip(terms, ready, strict=True):
        waiting[clock].append(term)
    end = sum_clock(ready)
    for clock in range(end):
        now = waiting[clock]
        pairs = [fold(operator.add, now[i : i + 2]) for i in range(0, len(now), 2)]
        waiting[clock + 1] += [reg(m, pair, name=f"{name}{clock + 1}") for pair in pairs]
    (total,) = waiting[end]
    return total

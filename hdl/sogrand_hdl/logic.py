"""The blocks share these small pieces of logic."""

import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from .naming import variable_name


def record(**fields: Any) -> data.StructLayout:
    """Lays the fields out side by side, with the first in the lowest bits."""
    return data.StructLayout(fields)


def reg(
    m: Module, value: Value, enable: Value = None, name: str | None = None, resets: bool = False
) -> Value:
    """Returns a register, which as a rule has no reset. It is named after where it goes."""
    name = name or variable_name()
    held = Signal(value.shape(), reset_less=not resets, name=name)
    if enable is None:
        m.d.sync += held.eq(value)
    else:
        with m.If(enable):
            m.d.sync += held.eq(value)
    return held


def wire(m: Module, value: Value, name: str | None = None) -> Value:
    """Returns the same value under a name, by which the Verilog and its waveforms show it."""
    named = Signal(value.shape(), name=name or variable_name())
    m.d.comb += named.eq(value)
    return named


class DelayLine:
    """A delay line grows on demand: `line[i]` is the value i clocks ago, and is named `NAME_di`.

    It moves only while `enable` is high. Only the lowest `flag_bits` of each tap have a reset.
    """

    def __init__(
        self, m: Module, value: Value, name: str, enable: Value = None, flag_bits: int = 0
    ) -> None:
        self.m = m
        self.name = name
        self.enable = enable
        self.flag_bits = flag_bits
        self.taps = [value]

    def __getitem__(self, clocks: int) -> Value:
        assert clocks >= 0
        while len(self.taps) <= clocks:
            self.taps.append(self._next(self.taps[-1], f"{self.name}_d{len(self.taps)}"))
        return self.taps[clocks]

    def _next(self, value: Value, name: str) -> Value:
        bits = Value.cast(value)
        if self.flag_bits in (0, len(bits)):
            return reg(self.m, value, self.enable, name, resets=self.flag_bits > 0)
        flags = reg(self.m, bits[: self.flag_bits], self.enable, f"{name}_flags", resets=True)
        rest = reg(self.m, bits[self.flag_bits :], self.enable, f"{name}_rest")
        return wire(self.m, value.shape()(Cat(flags, rest)), name)


def delay(
    m: Module, value: Value, clocks: int, name: str | None = None, enable: Value = None
) -> Value:
    """Returns the value that many clocks later. A constant needs no registers for that."""
    if isinstance(value, Const):
        return value
    name = name or getattr(Value.cast(value), "name", None)
    name = name or variable_name()
    return DelayLine(m, value, name, enable)[clocks]


def capture(m: Module, value: Value, strobe: Value, clocks: int, period: int, name: str) -> Value:
    """Returns the value that came with the strobe, from that many clocks later.

    Strobes are a period apart or more, so it needs one register for each period, not each clock.
    """
    value = reg(m, value, strobe, name)
    for waited in range(1, clocks, period):
        strobe = delay(m, strobe, min(clocks - waited, period), f"{name}_strobe")
        value = reg(m, value, strobe, name)
    return value


def less(a: Value, b: Value) -> Value:
    """Returns a < b as a borrow.

    Yosys builds half of all `<` as "neither greater nor equal", which is larger.
    """
    return (a - b)[-1]


def below(value: Value, limit: int) -> Value:
    """Returns value < limit in plain gates, which for a few bits are faster than a carry chain."""
    result = Const(0)
    for i, bit in enumerate(value):
        result = result | ~bit if limit >> i & 1 else result & ~bit
    return Const(1) if limit >> len(value) else result


def ones_under(count: Value, places: int) -> Value:
    """Returns a mask of the lowest `count` places."""
    return Cat(~below(count, place + 1) for place in range(places))


def one_hot(index: Value, places: int, enable: Value) -> Value:
    """Returns a mask that has a one at this index, while `enable` is high."""
    return Cat(enable & (index == place) for place in range(places))


def minimum(a: Value, b: Value) -> Value:
    return Mux(less(a, b), a, b)


def saturate(value: Value, bits: int) -> Value:
    """Clips a signed value to this width."""
    if len(value) <= bits:
        return value
    top = value[bits - 1 :]
    sign = value[-1]
    fits = top.all() | ~top.any()
    return Cat(Mux(fits, value[: bits - 1], (~sign).replicate(bits - 1)), sign).as_signed()


def wrap(value: Value, n: int) -> Value:
    """Returns value mod n, for a value under 2n."""
    return (value if n & n - 1 == 0 else Mux(value >= n, value - n, value))[: (n - 1).bit_length()]


def fold(combine: Callable[[Any, Any], Any], values: Sequence[Value]) -> Value:
    """Reduces the values as a balanced tree."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return combine(fold(combine, values[:half]), fold(combine, values[half:]))


def count_ones(mask: Value) -> Value:
    return fold(operator.add, list(mask))[: len(mask).bit_length()] if len(mask) else Const(0, 0)


def xor_of(values: Sequence[Value]) -> Value:
    return fold(operator.xor, values)


def or_of(values: Sequence[Value]) -> Value:
    return fold(operator.or_, values)


def gate(value: Value, enable: Value) -> Value:
    return Mux(enable, value, 0)


def select(values: Sequence[Value | int], index: Value) -> Value:
    """Returns values[index]. An index past the end gives one of the values."""
    if len(values) == 1 or len(index) == 0:
        return Value.cast(values[0])
    pairs = [values[i : i + 2] for i in range(0, len(values), 2)]
    return select([Mux(index[0], p[1], p[0]) if len(p) > 1 else p[0] for p in pairs], index[1:])


def highest_one(mask: Value) -> Value:
    """Returns the index of the highest one, or zero."""
    if len(mask) == 1:
        return Const(0)
    half = 1 << (len(mask) - 1).bit_length() - 1
    return Mux(mask[half:].any(), highest_one(mask[half:]) | half, highest_one(mask[:half]))


def lowest_one(mask: Value) -> Value:
    """Returns the mask with only its lowest one."""
    return Cat(bit & ~mask[:place].any() for place, bit in enumerate(mask))


def swap(values: Sequence[Value], setting: Value, first: int = 0) -> list[Value]:
    """Builds a butterfly network, whose output i is input i ^ (setting << first)."""
    for level, bit in enumerate(setting, first):
        values = [Mux(bit, values[i ^ 1 << level], value) for i, value in enumerate(values)]
    return list(values)


def sum_clock(ready: Sequence[int]) -> int:
    """Returns when `sum_pipelined` has its result, for terms that are ready at these clocks."""
    return (sum(1 << clock for clock in ready) - 1).bit_length()


def sum_pipelined(m: Module, terms: Sequence[Value], ready: Sequence[int], name: str) -> Value:
    """Adds the terms in pairs, each as soon as it is ready, with one adder to a clock."""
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

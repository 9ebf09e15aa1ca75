"""What the writer needs to know of a block that Amaranth's netlist would lose."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from amaranth import Const, Fragment, Signal, Value
from amaranth.hdl._ast import Assign, Slice

from .netlist import unwritable


class Constant(NamedTuple):
    """A signal that is only ever given a constant, by these statements."""

    signal: Signal
    value: int
    statements: list[Any]


def _registers(fragment: Fragment, domains: Iterable[str] | None = None) -> list[Signal]:
    names = fragment.statements.keys() - {"comb"} if domains is None else domains
    clocked = (fragment.statements.get(domain, ()) for domain in sorted(names))
    return [x for statement in itertools.chain(*clocked) for x in statement._lhs_signals()]


def check_power_up(fragment: Fragment, module: str) -> None:
    """The Verilog has no initial values, so only a reset can give a register its `init`."""
    for name, domain in fragment.domains.items():
        for signal in _registers(fragment, [name]):
            if signal.init and (signal.reset_less or domain.rst is None):
                what = f"`{signal.name}`, which has an initial value and no reset"
                raise unwritable(module, what)


def mark_states(fragment: Fragment) -> None:
    """Give the register of each `m.FSM()` the attributes that an enumeration's has."""
    for signal in _registers(fragment):
        if signal.name.endswith("_state") and callable(signal.decoder):
            with suppress(KeyError):  # past the last state
                for value in range(2 ** len(signal)):
                    state = signal.decoder(value).partition("/")[0]
                    signal.attrs.setdefault(f"enum_value_{value:0{len(signal)}b}", state)


def find_constants(fragment: Fragment, ports: list[Value]) -> list[Constant]:
    signals, drivers = {}, defaultdict(list)
    for statement in fragment.statements.get("comb", ()):
        for signal in statement._lhs_signals():
            signals[id(signal)] = signal
            drivers[id(signal)].append(statement)
    for other in ports + _registers(fragment):
        signals.pop(id(other), None)

    constants = []
    for key, signal in signals.items():
        # One bit is a switch, which is better folded away. `__` marks another module's port.
        is_own_word = len(signal) > 1 and signal.name and "__" not in signal.name
        if is_own_word and (value := _constant_value(signal, drivers[key])) is not None:
            constants.append(Constant(signal, value, drivers[key]))
    return constants


def leave_undriven(fragment: Fragment, constants: list[Constant]) -> None:
    dropped = {id(statement) for constant in constants for statement in constant.statements}
    statements = fragment.statements.get("comb", [])
    statements[:] = [statement for statement in statements if id(statement) not in dropped]


def _constant_value(signal: Signal, statements: list[Any]) -> int | None:
    value = signal.init % 2 ** len(signal)
    for statement in statements:
        if not isinstance(statement, Assign):
            return None
        part = statement.lhs
        whole, low = (part.value, part.start) if isinstance(part, Slice) else (part, 0)
        if whole is not signal:
            return None
        try:
            given = Const.cast(statement.rhs).value
        except TypeError:
            return None
        mask = 2 ** len(part) - 1 << low
        value = value & ~mask | given << low & mask
    return value

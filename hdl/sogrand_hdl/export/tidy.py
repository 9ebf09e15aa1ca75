"""Changes to a netlist that keep its function, and make its Verilog easier to read."""

import operator
from collections.abc import Callable
from dataclasses import replace

from .netlist import (
    CASE,
    COMPARISONS,
    CONSTANT,
    MUX,
    REGISTER,
    Bit,
    Bits,
    Netlist,
    Node,
    bits_of,
    is_constant,
    value_of,
)
from .tables import find_cases

COMPARE: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
NEUTRAL = {"&": -1, "|": 0, "^": 0, "+": 0, "-": 0}  # the operand that leaves the other as it is
ABSORBING = {"&": 0, "|": -1}  # the operand that is the result, whatever the other


def tidy(netlist: Netlist) -> None:
    for step in (_part_constant_choices, _fold, _widen_choices, find_cases, _fold_truths):
        step(netlist)
        netlist.sweep()


def _part_constant_choices(netlist: Netlist) -> None:
    """A choice between two records of constants becomes a choice of each field that is read."""

    def part(run: Bits) -> Bits:
        node = netlist.node_at(run[0])
        if not node or node.kind != MUX or not is_constant(node.operands[1] + node.operands[2]):
            return run
        if netlist.nets_of(run) or (run == node.result and len(netlist.readers[node]) == 1):
            return run
        low = netlist.driver[run[0]][1]
        values = [bits[low : low + len(run)] for bits in node.operands[1:]]
        operands = [node.operands[0], *values]
        return netlist.add(replace(node, operands=operands, result=netlist.fresh(len(run)))).result

    for node in list(netlist.nodes):
        node.operands = [
            tuple(bit for run in netlist.runs(bits) for bit in part(run)) for bits in node.operands
        ]


def _fold(netlist: Netlist) -> None:
    """Remove the operators that do nothing, such as a range check that this code always passes."""
    while True:
        others: dict[Bit, Bit] = {}
        for node in netlist.nodes:
            if (same := _folded(netlist, node)) is not None:
                others |= {a: b for a, b in zip(node.result, same, strict=True) if a != b}
        read = {bit for node in netlist.nodes for bits in node.operands for bit in bits}
        if not others.keys() & read:
            return
        netlist.replace(others)


def _folded(netlist: Netlist, node: Node) -> Bits | None:
    """Other bits that always equal the node's result, if there are any."""
    kind, operands = node.kind, node.operands
    if kind == REGISTER and not node.value:  # a bit that is never written keeps its zero
        return tuple("0" if a == b else a for a, b in zip(node.result, operands[0], strict=True))
    if kind == MUX:
        condition, then, otherwise = operands
        if condition == ("1",) or then == otherwise:
            return then
        return otherwise if condition == ("0",) else None
    if kind == "~" and is_constant(operands[0]):
        return bits_of(~value_of(operands[0]), len(node.result))
    if kind in COMPARISONS:
        return _certain(netlist, node)
    if kind in ABSORBING and (absorbing := bits_of(ABSORBING[kind], len(node.result))) in operands:
        return absorbing
    if kind in NEUTRAL:
        neutral = bits_of(NEUTRAL[kind], len(node.result))
        if operands[1] == neutral:
            return operands[0]
        if operands[0] == neutral and kind != "-":
            return operands[1]
    return None


def _certain(netlist: Netlist, comparison: Node) -> Bits | None:
    """The comparison's result, if its operands' ranges settle it."""
    if comparison.signed:
        return None
    (least_a, most_a), (least_b, most_b) = (_span(netlist, x) for x in comparison.operands)
    if comparison.kind in ("==", "!=") and least_a <= most_b and least_b <= most_a:
        return None
    compare = COMPARE[comparison.kind]
    extremes = {compare(least_a, most_b), compare(most_a, least_b)}
    return bits_of(extremes.pop(), 1) if len(extremes) == 1 else None


def _span(netlist: Netlist, bits: Bits) -> tuple[int, int]:
    """The least and the greatest value that these bits could have."""
    known = []
    for bit in bits:
        node, place = netlist.driver.get(bit, (None, 0))
        known.append("01"[node.value >> place & 1] if node and node.kind == CONSTANT else bit)
    return value_of(tuple(known)), value_of(tuple("0" if bit == "0" else "1" for bit in known))


def _widen_choices(netlist: Netlist) -> None:
    """Yosys takes the top bits that both values share out of a choice. Put them back."""

    def widened(bits: Bits) -> Bits:
        node = netlist.node_at(bits[0])
        if not node or node.kind != MUX or len(netlist.readers[node]) != 1:
            return bits
        low, top = bits[: len(node.result)], bits[len(node.result) :]
        if low != node.result or not top or not is_constant(top) or netlist.nets_of(low):
            return bits
        if len(low) == 1 and not is_constant(node.operands[1] + node.operands[2]):
            return bits  # one bit reads better as a condition, or by its index
        operands = [node.operands[0], *(value + top for value in node.operands[1:])]
        return netlist.add(replace(node, operands=operands, result=netlist.fresh(len(bits)))).result

    for node in netlist.from_the_sinks():
        values = node.operands[1:] if node.kind in (MUX, CASE) else node.operands
        node.operands[len(node.operands) - len(values) :] = map(widened, values)


def _fold_truths(netlist: Netlist) -> None:
    """`c ? 1 : 0` is `c`, and `c ? x : 0` of single bits is `c & x`."""
    others: dict[Bit, Bit] = {}
    for node in netlist.nodes:
        if node.kind == MUX and not node.is_statement:
            condition, then, otherwise = node.operands
            if (then, otherwise) == (("1",), ("0",)):
                others[node.result[0]] = condition[0]
            elif (then, otherwise) == (("0",), ("1",)):
                node.kind, node.operands = "~", [condition]
            elif otherwise == ("0",):
                node.kind, node.operands = "&", [condition, then]
    netlist.replace(others)

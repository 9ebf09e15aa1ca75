"""A module of Yosys's JSON netlist, as operators whose operands all have the result's width.

Verilog widens an operand by its context. With no widening left to do, one operator can be written
inside another and keep its meaning.
"""

from dataclasses import dataclass, field
from typing import Any

Bit = int | str  # a net's number, or the constant "0", "1" or "x"
Bits = tuple[Bit, ...]  # the lowest first

# Each operator's Verilog, and a noun for its result.
ARITHMETIC = {
    "$not": ("~{}", "not"), "$neg": ("-{}", "negative"), "$and": ("{} & {}", "and"),
    "$or": ("{} | {}", "or"), "$xor": ("{} ^ {}", "xor"), "$xnor": ("{} ~^ {}", "xnor"),
    "$add": ("{} + {}", "sum"), "$sub": ("{} - {}", "difference"), "$mul": ("{} * {}", "product"),
}  # fmt: skip
COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
REDUCTIONS = {
    "$reduce_and": ("&{}", "all"), "$reduce_or": ("|{}", "any"), "$reduce_bool": ("|{}", "any"),
    "$reduce_xor": ("^{}", "parity"), "$logic_not": ("~|{}", "none"),
}  # fmt: skip
SHIFTS = {"$shr": "{} >> {}", "$shift": "{} >> {}", "$shl": "{} << {}"}
MUX, REGISTER = "{} ? {} : {}", "register"


@dataclass(eq=False)
class Node:
    """Whatever drives some bits: an operator, a register, or a port of something else."""

    form: str  # an operator's Verilog, REGISTER, or empty
    noun: str
    operands: list[Bits]
    result: Bits
    name: str = ""
    readers: list["Node"] = field(default_factory=list)


def parameter(cell: dict[str, Any], name: str) -> int:
    return int(cell["parameters"].get(name, "0"), 2)


def node_of(cell: dict[str, Any]) -> Node:
    kind = cell["type"]
    port = {name: tuple(bits) for name, bits in cell["connections"].items()}
    if kind == "$dff":
        return Node(REGISTER, "held", [port["D"]], port["Q"])
    if kind == "$mux":
        return Node(MUX, "mux", [port["S"], port["B"], port["A"]], port["Y"])
    given = [name for name in "AB" if name in port]
    signed = all(parameter(cell, f"{name}_SIGNED") for name in given)

    def sized(width: int, names: list[str] = given) -> list[Bits]:
        return [(port[x] + (port[x][-1:] if signed else ("0",)) * width)[:width] for x in names]

    if kind in ARITHMETIC:
        return Node(*ARITHMETIC[kind], sized(len(port["Y"])), port["Y"])
    if kind in SHIFTS and not any(parameter(cell, f"{name}_SIGNED") for name in given):
        width = max(len(port["A"]), len(port["Y"]))
        result = (port["Y"] + ("x",) * width)[:width]
        return Node(SHIFTS[kind], "shifted", [*sized(width, ["A"]), port["B"]], result)
    if kind in REDUCTIONS and len(port["Y"]) == 1:
        return Node(*REDUCTIONS[kind], [port["A"]], port["Y"])
    if kind in COMPARISONS and len(port["Y"]) == 1:
        side = "$signed({})" if signed else "{}"
        operands = sized(max(len(port["A"]), len(port["B"])))
        return Node(f"{side} {COMPARISONS[kind]} {side}", "test", operands, port["Y"])
    raise NotImplementedError(f"the Verilog writer has no form for this {kind}")

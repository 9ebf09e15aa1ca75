"""The statements of an `always` block. Registers that wait on one condition share its `if`."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

from .expressions import Expressions, Style
from .layout import COLUMNS, Text, enclosed, joined, lines_of
from .netlist import CASE, MUX, Bit, Bits, Node, bits_of, is_constant

STEP = "  "
LARGEST_UNMARKED = 1024  # bits in a table, beyond which a tool might give it a block RAM
SPARSEST_ROM = 1 / 5  # Yosys makes logic of a `case` that names a smaller share of its addresses
AS_LOGIC = '(* rom_style = "logic" *)'


@dataclass(frozen=True)
class Assignment:
    start: str  # the target and the operator
    value: Text
    note: str = ""
    constants: tuple[tuple[Bit, Bit], ...] = ()  # each bit of the target, if it is given one


@dataclass(frozen=True)
class If:
    condition: Bits
    then: "Block"
    otherwise: "Block"


@dataclass(frozen=True)
class Case:
    subject: Bits
    branches: tuple["Block", ...]  # for each of the subject's values
    table_bits: int  # how many constants it holds that are meant to be logic
    rom_bits: int  # and how many that are meant to be a ROM


Block = tuple[Assignment | If | Case, ...]


def merged(block: Block) -> Block:
    """Join the choices that test the same thing. No two statements may assign the same bit."""
    joint: dict[object, Assignment | If | Case] = {}
    for i, new in enumerate(block):
        match new:
            case If():
                old = joint.get(("if", new.condition))
                if isinstance(old, If):
                    new = If(new.condition, old.then + new.then, old.otherwise + new.otherwise)
                joint["if", new.condition] = new
            case Case() if not new.table_bits:
                old = joint.get(("case", new.subject))
                if isinstance(old, Case):
                    pairs = zip(old.branches, new.branches, strict=True)
                    branches = tuple(a + b for a, b in pairs)
                    new = Case(new.subject, branches, 0, old.rom_bits + new.rom_bits)
                joint["case", new.subject] = new
            case _:
                joint[i] = new
    return tuple(joint.values())


class Statements:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.netlist = expressions.netlist

    def update(self, target: Bits, value: Bits) -> Block:
        """The statements that give a register's bits their value. Holding needs none."""
        if value == target:
            return ()
        runs = self.netlist.runs(value)
        if len(runs) > 1 and any(map(self._choice, runs)):
            ends = itertools.pairwise(itertools.accumulate(map(len, runs), initial=0))
            return tuple(x for a, b in ends for x in self.update(target[a:b], value[a:b]))
        choice = self._choice(value)
        if not choice:
            return (self._assignment(target, value),)
        branches = [self.update(target, bits) for bits in choice.operands[1:]]
        if choice.kind == MUX:
            return (If(choice.operands[0], *branches),)
        return (_case(choice, branches),)

    def _assignment(self, target: Bits, value: Bits) -> Assignment:
        field = None if self.netlist.whole(target) else self.expressions.field(target)
        return Assignment(
            f"{self.expressions.slice(target)} <= ",
            self.expressions.text(value, self.expressions.style_of(target)),
            f"  // {field.partition('.')[2]}" if field else "",
            tuple(zip(target, value, strict=True)) if is_constant(value) else (),
        )

    def _tidied(self, block: Block) -> Block:
        """Merged, and with one statement for a register whose parts are all given constants."""
        given = {a: b for x in block if isinstance(x, Assignment) for a, b in x.constants}
        statements: list[Assignment | If | Case] = []
        for statement in merged(block):
            if isinstance(statement, Assignment) and statement.constants:
                whole = self.netlist.driver[statement.constants[0][0]][0].result
                if given.keys() >= set(whole):
                    statement = self._assignment(whole, tuple(given[bit] for bit in whole))
            statements.append(statement)
        return tuple(dict.fromkeys(statements))

    def selection(self, node: Node) -> Case:
        """The statement that drives a `case` which has a signal of its own."""
        style = self.expressions.style_of(node.result)
        values = [self.expressions.text(bits, style) for bits in node.operands[1:]]
        return _case(node, [(Assignment(f"{node.name} = ", value),) for value in values])

    def _choice(self, value: Bits) -> Node | None:
        node = self.expressions.inlined(value)
        return node if node and (node.kind == CASE or node.is_statement) else None

    def lines(self, block: Block, indent: str) -> list[str]:
        lines = []
        for statement in block:
            match statement:
                case Assignment(start, value, note):
                    lines += lines_of(indent + start, value, f";{note}")
                case If():
                    lines += self._if_lines(statement, indent)
                case Case():
                    lines += self._case_lines(statement, indent)
        return lines

    def _if_lines(self, statement: If, indent: str, word: str = "if") -> list[str]:
        then, otherwise = self._tidied(statement.then), self._tidied(statement.otherwise)
        test = self.expressions.text(statement.condition, Style())
        if not then or test == "aresetn":
            inner = self.expressions.inlined(statement.condition)
            if inner and inner.kind == "~":
                test = self.expressions.text(inner.operands[0], Style())
            else:
                test = enclosed("!", self.expressions.operand(statement.condition, Style(), ()))
            then, otherwise = otherwise, then
        lines = self._headed(lines_of(f"{indent}{word} (", test, ")"), then, indent)
        if len(otherwise) == 1 and isinstance(otherwise[0], If):
            rest = self._if_lines(otherwise[0], indent, "else if")
        else:
            rest = self._headed([f"{indent}else"], otherwise, indent) if otherwise else []
        if rest and lines[-1] == f"{indent}end" and len(rest[0]) + len("end ") <= COLUMNS:
            return [*lines[:-1], f"{indent}end {rest[0].lstrip()}", *rest[1:]]
        return lines + rest

    def _case_lines(self, case: Case, indent: str) -> list[str]:
        values = defaultdict(list)
        for value, branch in enumerate(case.branches):
            values[branch].append(value)
        default = max(reversed(values), key=lambda branch: len(values[branch]))
        enumeration = self.expressions.style_of(case.subject).enumeration
        if enumeration:  # Its states are named, and the default is for the other values.
            spare = [x for x in values if not set(values[x]) <= enumeration.states.keys()]
            default = spare[0] if spare else ()
        elif case.rom_bits > LARGEST_UNMARKED:
            named = len(case.branches) - len(values[default])
            if named < SPARSEST_ROM * len(case.branches):
                default = min(values, key=lambda branch: len(values[branch]))

        subject = self.expressions.text(case.subject, Style())
        lines = [indent + AS_LOGIC] if case.table_bits > LARGEST_UNMARKED else []
        lines += lines_of(f"{indent}case (", subject, ")")
        inner = indent + STEP
        style = Style(enumeration=enumeration)
        for branch, own in values.items():
            if branch == default and enumeration and branch:
                own = [value for value in own if value in enumeration.states]
            elif branch == default:
                continue
            labels = [self.expressions.constant(bits_of(x, len(case.subject)), style) for x in own]
            if labels:
                lines += self._headed(
                    lines_of(inner, joined(",", labels), ":"), self._tidied(branch), inner
                )
        if default in values:
            lines += self._headed([f"{inner}default:"], self._tidied(default), inner)
        return [*lines, f"{indent}endcase"]

    def _headed(self, head: list[str], block: Block, indent: str) -> list[str]:
        """A block after its `if`, `else` or label: on the same line, if it is short."""
        if not block:
            return [*head[:-1], f"{head[-1]} ;"]
        body = self.lines(block, indent + STEP)
        line = f"{head[-1]} {body[0].lstrip()}"
        if len(body) == 1 and isinstance(block[0], Assignment) and len(line) <= COLUMNS:
            return [*head[:-1], line]
        return [*head[:-1], f"{head[-1]} begin", *body, f"{indent}end"]


def _case(node: Node, blocks: list[Block]) -> Case:
    branches = tuple(blocks[i - 1] for i in node.outcomes)
    bits = len(node.outcomes) * len(node.result)
    if node.memory:
        return Case(node.operands[0], branches, table_bits=0, rom_bits=bits)
    is_table = not node.is_statement and all(map(is_constant, node.operands[1:]))
    return Case(node.operands[0], branches, table_bits=bits if is_table else 0, rom_bits=0)

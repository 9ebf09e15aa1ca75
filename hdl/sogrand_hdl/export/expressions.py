"""The Verilog for a value: operators, slices, and constants in the base that suits their use."""

import itertools
from functools import cache
from typing import NamedTuple

from .layout import Phrase, Text, enclosed, joined
from .names import Names, plain
from .netlist import (
    ALL,
    ANY,
    BITWISE,
    CASE,
    COMPARISONS,
    INDEX,
    MUX,
    NEGATIVE,
    PARITY,
    READ,
    REGISTER,
    SINK,
    Bit,
    Bits,
    Net,
    Netlist,
    Node,
    is_constant,
    value_of,
)

PREFIXES = {"~": "~", NEGATIVE: "-", ALL: "&", ANY: "|", PARITY: "^"}
CHAINED = ("&", "|", "^", "+")  # a run of one of these needs no brackets
LONGEST_NUMBER = 256  # bits, since a number cannot go on in the next line
LARGEST_COUNT = 2**16  # a constant beyond it is a pattern of bits, whatever it goes to


class Style(NamedTuple):
    """How the constants of one value are written."""

    is_pattern: bool = False  # in hexadecimal
    signed: bool = False
    enumeration: Net | None = None


def number(value: int, width: int, style: Style) -> Text:
    if width == 1:
        return f"1'b{value}"
    if value >> LONGEST_NUMBER:
        lows = reversed(range(0, width, LONGEST_NUMBER))
        sizes = {low: min(width - low, LONGEST_NUMBER) for low in lows}
        pieces = [
            number((value >> low) % 2**size, size, Style(True)) for low, size in sizes.items()
        ]
        return joined(",", pieces, "{", "}")
    if style.signed and value >> width - 1:
        return f"-{width}'d{2**width - value}"
    if style.is_pattern or value > LARGEST_COUNT:
        digits = -(-min(width, LONGEST_NUMBER) // 4) if value or width <= 32 else 1
        return f"{width}'h{value:0{digits}x}"
    return f"{width}'d{value}"


class Expressions:
    """Writes one module's values, and notes the bits, fields and states that they need."""

    def __init__(self, netlist: Netlist, names: Names) -> None:
        self.netlist = netlist
        self.names = names
        self.read: set[Bit] = set()
        self.fields: dict[Bits, str] = {}
        self.states: dict[tuple[int, int, str], str] = {}  # by width, value and the source's name
        self._is_pattern = cache(self._find_is_pattern)

    def style_of(self, bits: Bits) -> Style:
        """The style for constants that are given to these bits, or compared with them."""
        nets = self.netlist.nets_of(bits)
        node = self.netlist.node_at(bits[0])
        enumeration = next((net for net in nets if net.states), None)
        signed = bool(nets) and nets[0].signed
        return Style(bool(node and self._is_pattern(bits)), signed, enumeration)

    def _find_is_pattern(self, bits: Bits) -> bool:
        """Whether these bits go to bitwise logic, and never to arithmetic."""
        start = self.netlist.driver[bits[0]][0]
        if start.kind == CASE and _is_one_hot(start):
            return True
        makers = self.netlist.in_order([start], lambda node: node.is_statement or node.kind == CASE)
        if any(node.memory and node.kind == CASE for node in makers):
            return True  # a ROM's words are records
        uses, waiting = set(), [start]
        for node in waiting:
            for reader, run in self.netlist.readers[node]:
                if len(run) == 1 or (node is start and not set(run) & set(bits)):
                    continue
                if reader.kind not in (MUX, CASE, REGISTER):
                    uses.add(reader.kind)
                elif reader not in waiting:
                    waiting.append(reader)
        telling = {"&", "^", PARITY}  # `|` also gathers counts, and `~` counts from the top
        return bool(uses & telling) and uses <= {*telling, *BITWISE, SINK, ALL, ANY, "==", "!="}

    def constant(self, bits: Bits, style: Style) -> Text:
        value, net = value_of(bits), style.enumeration
        if not net or value not in net.states:
            return number(value, len(bits), style)
        key = (len(bits), value, net.states[value])
        if key not in self.states:
            name = plain(net.states[value]).upper()
            is_free = name[:1].isalpha() and name not in self.names.taken
            self.states[key] = self.names.new(name if is_free else f"{net.name}_{name}".upper())
        return self.states[key]

    def text(self, bits: Bits, style: Style) -> Text:
        """The value, with no brackets round it."""
        runs = self.netlist.runs(bits)
        if len(runs) == 1:
            return self._run(bits, style)
        parts = []
        for run, copies in itertools.groupby(reversed(runs)):
            is_padding = set(run) == {"0"}
            part = self._run(run, Style(style.is_pattern and not is_padding))
            count = len(list(copies))
            parts.append(part if count == 1 else enclosed(f"{{{count}{{", part, "}}"))
        return parts[0] if len(parts) == 1 else joined(",", parts, "{", "}")

    def inlined(self, bits: Bits) -> Node | None:
        node = self.netlist.whole(bits)
        return node if node and not node.name else None

    def operand(self, bits: Bits, style: Style, bare: tuple[str, ...] = ("~",)) -> Text:
        """The value, in brackets if it is an operator's that is not among `bare`."""
        text, node = self.text(bits, style), self.inlined(bits)
        is_negative = isinstance(text, str) and text.startswith("-")
        if is_negative or (node and node.kind not in (READ, INDEX, ">>>", *bare)):
            return enclosed("(", text, ")")
        return text

    def _run(self, run: Bits, style: Style) -> Text:
        if is_constant(run):
            return self.constant(run, style)
        node = self.netlist.driver[run[0]][0]
        if not node.name:
            return self.operator(node, style)
        self.read.update(run)
        if run != node.result and run not in self.fields and (field := self.field(run)):
            self.fields[run] = self.names.new(field)
        return self.fields.get(run) or self.slice(run)

    def field(self, run: Bits) -> str | None:
        """What the source calls these bits, if they are a field of a record."""
        owner = self.netlist.driver[run[0]][0].name
        ports = self.netlist.ports.items()
        outputs = tuple(f"{plain(port)}_" for port, node in ports if node.kind == SINK)
        fields = [net.name for net in self.netlist.nets_of(run) if "." in net.name]
        own = [name for name in fields if plain(name).startswith(owner)]
        # They are not named after an output that merely passes them on.
        others = [name for name in fields if not plain(name).startswith(outputs)]
        return next(iter(own + others), None)

    def slice(self, run: Bits) -> str:
        node, low = self.netlist.driver[run[0]]
        if run == node.result:
            return node.name
        return f"{node.name}[{low + len(run) - 1}:{low}]" if len(run) > 1 else f"{node.name}[{low}]"

    def operator(self, node: Node, style: Style) -> Text:
        kind, first = node.kind, node.operands[0]
        if kind == READ and node.memory:
            return enclosed(f"{node.memory.name}[", self.text(first, Style()), "]")
        if kind == INDEX:
            self.read.update(first)
            return enclosed(f"{self.slice(first)}[", self.text(node.operands[1], Style()), "]")
        if kind == MUX:
            condition = self.operand(first, Style())
            then = self.operand(node.operands[1], style)
            otherwise = self.operand(node.operands[2], style, bare=("~", MUX))
            return Phrase((("", condition), ("?", then), (":", otherwise)))
        if kind in PREFIXES:
            return enclosed(PREFIXES[kind], self.operand(first, Style(), bare=()))
        second = node.operands[1]
        if kind in COMPARISONS:
            return self._comparison(node)
        if kind == ">>>":  # The outer cast keeps its neighbours from making it unsigned.
            value = enclosed("$signed(", self.text(first, Style()), ")")
            return joined(kind, [value, self.operand(second, Style())], "$unsigned(", ")")
        style = Style(kind in BITWISE)
        left = self.operand(first, Style(True) if kind in ("<<", ">>") else style)
        right = self.operand(second, style)
        inner = self.inlined(first)
        if inner and inner.kind == kind and kind in CHAINED:
            assert isinstance(left, Phrase)
            return Phrase((*left.parts, (kind, right)))
        return joined(kind, [left, right])

    def _comparison(self, node: Node) -> Text:
        if node.signed:
            sides = [self.text(bits, Style(signed=True)) for bits in node.operands]
            return joined(node.kind, [enclosed("$signed(", side, ")") for side in sides])
        style = Style()
        if node.kind in ("==", "!="):
            style = self.style_of(min(node.operands, key=is_constant))
        return joined(node.kind, [self.operand(bits, style) for bits in node.operands])


def _is_one_hot(case: Node) -> bool:
    outcomes = case.operands[1:]
    return len(outcomes) > 4 and all(is_constant(x) and x.count("1") <= 1 for x in outcomes)

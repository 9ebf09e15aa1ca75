"""Write a module as Verilog-2005 for a reviewer to read.

Amaranth's back end is Yosys's, which gives every operator a numbered wire and every register an
initial value. Here a result that is used once stands where it is used, and any other has the
source's name. Nothing has an initial value, so nothing can depend on power-up contents.
tb/equivalence.py proves that what is written equals Amaranth's netlist.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

from .expressions import Expressions, Style, number
from .interfaces import Attributes
from .layout import comment, enclosed, lines_of
from .names import plain
from .netlist import (
    CASE,
    CONSTANT,
    INPUT,
    REGISTER,
    RETURNED,
    SINK,
    Bits,
    Clocking,
    Instance,
    Memory,
    Netlist,
    Node,
    bits_of,
)
from .statements import Assignment, Block, If, Statements, merged
from .wires import name_wires

Comments = dict[str, str]  # for a module's ports, in their order
KEEP_HIERARCHY = '(* keep_hierarchy = "yes" *)  // so that each instance keeps its own registers'
WIDEST_COUNT = 16  # a named constant of more bits is a word of fields


def write_module(
    netlist: Netlist,
    doc: str,
    ports: dict[str, Comments],
    keep_hierarchy: bool,
    attributes: Attributes,
) -> str:
    """The module's text. `ports` has those of every module. It leaves the nodes named."""
    heading = [KEEP_HIERARCHY] if keep_hierarchy else []
    heading.append(f"module {netlist.module} (")
    lines = [f"// {line}".rstrip() for line in doc.replace("`", "").splitlines()]
    lines += _waived(heading, "DECLFILENAME", "one file holds a top module and all that it uses")
    return "\n".join([*lines, *_Module(netlist, ports, attributes).lines()]) + "\n"


def _waived(lines: list[str], rule: str, reason: str) -> list[str]:
    indent = lines[0][: -len(lines[0].lstrip())]
    start = f"{indent}/* verilator lint_off {rule} */"
    remark = comment(reason, f"{start}  ")
    opening = remark if len(remark) == 1 else [*comment(reason, indent), start]
    return [*opening, *lines, f"{indent}/* verilator lint_on {rule} */"]


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _attribute(name: str, value: str) -> str:
    """Yosys gives a number as its bits, and adds a space to text that would look like one."""
    if set(value) <= set("01"):
        return f"(* {name} *)" if int(value, 2) == 1 else f"(* {name} = {int(value, 2)} *)"
    return f'(* {name} = "{value.removesuffix(" ")}" *)'


def _paragraphs(*paragraphs: list[str]) -> list[str]:
    return [line for lines in paragraphs if lines for line in ("", *lines)][1:]


class _Module:
    def __init__(
        self, netlist: Netlist, ports: dict[str, Comments], attributes: Attributes
    ) -> None:
        self.attributes = attributes
        self.netlist = netlist
        self.ports = ports
        self.values = Expressions(netlist, name_wires(netlist))
        self.statements = Statements(self.values)
        self.registers = [node for node in netlist.nodes if node.kind == REGISTER]
        ends = self.registers + [node for node in netlist.nodes if node.kind == SINK]
        logic = netlist.in_order(ends, lambda node: node.kind != REGISTER)
        self.logic = [x for x in logic if x.name and x.operands and x.kind not in (REGISTER, SINK)]

    def lines(self) -> list[str]:
        # The body comes first, since it finds what is read, and which fields and states there are.
        body = _paragraphs(
            *map(self._instance, self.netlist.instances),
            *self._logic(),
            *(block for memory in self.netlist.memories for block in self._memory(memory)),
            *self._registers(),
        )
        returned = [node for node in self.netlist.nodes if node.kind == RETURNED]
        declarations = (
            list(self._constants()),
            [*self._signals(self.registers), *self._arrays()],
            self._signals(returned + self.logic),
            list(self._fields()),
        )
        return [*self._ports(), ");", *_paragraphs(*declarations, body), "endmodule"]

    def _ports(self) -> Iterator[str]:
        comments = self.ports[self.netlist.module]
        for i, (port, meaning) in enumerate(comments.items(), 1):
            node = self.netlist.ports[port]
            comma = "," if i < len(comments) else ""
            yield from comment(meaning, "    ")
            for name, value in self.attributes.get(port, {}).items():
                yield f"    {_attribute(name, value)}"
            if node.kind == INPUT:
                yield from self._declared(node, "    input ", comma)
            elif driver := self._namesake(node):
                self.values.read.update(driver.result)
                yield from self._declared(driver, "    output ", comma)
            else:
                yield f"    output wire {_range(len(node.operands[0]))}{node.name}{comma}"

    def _namesake(self, output: Node) -> Node | None:
        """The node that is itself this output port."""
        driver = self.netlist.whole(output.operands[0])
        return driver if driver and driver.name == output.name else None

    def _declared(self, node: Node, start: str, end: str) -> list[str]:
        kind = "reg" if node.kind in (REGISTER, CASE) else "wire"
        lines = [f"{start}{kind} {_range(len(node.result))}{node.name}{end}"]
        reason = self._why_unread(node)
        return _waived(lines, "UNUSEDSIGNAL", reason) if reason else lines

    def _why_unread(self, node: Node) -> str | None:
        """The reason for a waiver, which says just which bits nothing reads."""
        places = [i for i, bit in enumerate(node.result) if bit not in self.values.read]
        if not places:
            return None
        if len(places) == len(node.result):
            return "this configuration has no use for it"
        spans = []
        for _, group in itertools.groupby(enumerate(places), lambda pair: pair[1] - pair[0]):
            low, *rest = (place for _, place in group)
            spans.append(f"[{rest[-1]}:{low}]" if rest else f"[{low}]")
        unread = ", ".join(reversed(spans))
        if node.kind in ("+", "-") and places[0] == 0:
            return f"only the carry out of {unread} is needed"
        return f"this module does not need {unread}"

    def _constants(self) -> Iterator[str]:
        for node in self.netlist.nodes:
            if node.kind == CONSTANT:
                width = len(node.result)
                style = self.values.style_of(node.result)
                value = number(node.value, width, Style(True) if width > WIDEST_COUNT else style)
                yield from lines_of(f"  localparam {_range(width)}{node.name} = ", value, ";")
        for (width, state, _), name in sorted(self.values.states.items()):
            yield f"  localparam [{width - 1}:0] {name} = {number(state, width, Style())};"

    def _signals(self, nodes: list[Node]) -> list[str]:
        ports = {node.name for node in self.netlist.ports.values()}
        inner = [node for node in nodes if node.name not in ports]
        return [line for node in inner for line in self._declared(node, "  ", ";")]

    def _arrays(self) -> Iterator[str]:
        for memory in self.netlist.memories:
            yield from (f"  {_attribute(*each)}" for each in sorted(memory.attributes.items()))
            yield f"  reg [{memory.width - 1}:0] {memory.name}[0:{memory.depth - 1}];"

    def _fields(self) -> Iterator[str]:
        for bits, name in sorted(self.values.fields.items(), key=self._place):
            yield f"  wire {_range(len(bits))}{name} = {self.values.slice(bits)};"

    def _place(self, field: tuple[Bits, str]) -> tuple[str, int]:
        node, low = self.netlist.driver[field[0][0]]
        return node.name, low

    def _instance(self, instance: Instance) -> list[str]:
        lines = [f"  {instance.module} {instance.name} ("]
        ports = self.ports[instance.module]
        for i, port in enumerate(ports, 1):
            node = instance.ports[port]
            value = self.values.text(node.operands[0], Style()) if node.operands else node.name
            lines += lines_of(f"      .{plain(port)}(", value, ")," if i < len(ports) else ")")
        return [*lines, "  );"]

    def _logic(self) -> list[list[str]]:
        """Each signal stands after those that it needs. A `case` is a paragraph of its own."""
        paragraphs: list[list[str]] = [[]]
        for node in self.logic:
            if node.kind == CASE:
                case = self.statements.lines((self.statements.selection(node),), "    ")
                paragraphs += [["  always @* begin", *case, "  end"], []]
            else:
                value = self.values.operator(node, self.values.style_of(node.result))
                paragraphs[-1] += lines_of(f"  assign {node.name} = ", value, ";")
        for port in self.ports[self.netlist.module]:
            node = self.netlist.ports[port]
            if node.kind == SINK and not self._namesake(node):
                value = self.values.text(node.operands[0], Style())
                paragraphs[-1] += lines_of(f"  assign {node.name} = ", value, ";")
        return paragraphs

    def _registers(self) -> Iterator[list[str]]:
        """Yields an `always` block for each clock, and for each asynchronous reset."""
        by_clocking = defaultdict(list)
        for register in self.registers:
            assert register.clocking
            by_clocking[register.clocking].append(register)
        for clocking, registers in by_clocking.items():
            block = self._updates((x.result, x.operands[0]) for x in registers)
            if clocking.reset:
                resets = self._updates(
                    (x.result, bits_of(x.value, len(x.result))) for x in registers
                )
                block = (If(clocking.reset.operands[0], resets, block),)
            yield self._clocked(clocking, block)

    def _updates(self, values: Iterable[tuple[Bits, Bits]]) -> Block:
        blocks = (self.statements.update(target, value) for target, value in values)
        return merged(tuple(itertools.chain.from_iterable(blocks)))

    def _clocked(self, clocking: Clocking, block: Block) -> list[str]:
        if not (lines := self.statements.lines(block, "    ")):
            return []
        edges = (f"posedge {self.values.text(x.operands[0], Style())}" for x in clocking if x)
        return [f"  always @({' or '.join(edges)}) begin", *lines, "  end"]

    def _memory(self, memory: Memory) -> Iterator[list[str]]:
        blocks: dict[Clocking, Block] = defaultdict(tuple)
        for write in memory.writes:
            (enable,) = write.enable.operands
            (address,) = write.address.operands
            (data,) = write.data.operands
            target = str(enclosed(f"{memory.name}[", self.values.text(address, Style()), "]"))
            if len(data) < memory.width:
                target += f"[{write.low + len(data) - 1}:{write.low}]"
            store = Assignment(f"{target} <= ", self.values.text(data, Style()))
            blocks[write.clocking] += (store if enable == ("1",) else If(enable, (store,), ()),)
        return (self._clocked(clocking, block) for clocking, block in blocks.items())

"""Verilog-2005 for a reviewer to read, from a module of Yosys's netlist.

Yosys's own writer gives every operator a numbered wire. Here a result that is used once stands
where it is used, and any other has the source's name, or else that of the signal which it feeds.
Nothing gets an initial value, so nothing can depend on power-up contents or pay for setting them.
"""

import itertools
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from .names import Names, plain
from .netlist import MUX, REGISTER, Bit, Bits, Node, node_of, parameter

COLUMNS = 100
MOST_INLINED = 8  # operators in one expression
CONSTANT_BITS = 256  # in one number
Comments = dict[str, str]  # for a module's ports, in their order
KEPT_APART = '(* keep_hierarchy = "yes" *)  // so that each instance keeps its own registers'


def write_module(
    name: str, netlist: dict[str, Any], doc: str, ports: dict[str, Comments], kept_apart: bool
) -> str:
    """`ports` has those of every module."""
    lines = [f"// {line}".rstrip() for line in doc.replace("`", "").splitlines()]
    lines += [KEPT_APART] if kept_apart else []
    return "\n".join([*lines, *_Module(netlist, ports).lines(name)]) + "\n"


def _range(bits: Bits) -> str:
    return f"[{len(bits) - 1}:0] " if len(bits) > 1 else ""


def _constant(bits: Bits) -> str:
    """In pieces if it is long, since a number cannot go on in the next line."""
    if "1" in bits[CONSTANT_BITS:]:
        pieces = [bits[low : low + CONSTANT_BITS] for low in range(0, len(bits), CONSTANT_BITS)]
        return f"{{{', '.join(map(_constant, reversed(pieces)))}}}"
    return f"{len(bits)}'d{sum((bit == '1') << i for i, bit in enumerate(bits))}"


def _kind(node: Node | None) -> str:
    return "reg" if node and node.form == REGISTER else "wire"


def _wrapped(line: str, comment: str = "") -> list[str]:
    indent = line[: len(line) - len(line.lstrip())] + (comment or "    ")
    return textwrap.wrap(
        line, COLUMNS, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def _statement(start: str, lines: list[str]) -> list[str]:
    if len(lines) == 1 and not lines[0].startswith("if ("):
        return [f"{start} {lines[0]}"]
    return [f"{start} begin", *(f"  {line}" for line in lines), "end"]


class _Module:
    def __init__(self, netlist: dict[str, Any], ports: dict[str, Comments]) -> None:
        self.ports, self.all_ports, self.names = netlist["ports"], ports, Names()
        self.nodes: list[Node] = []
        self.instances, self.memories = dict[str, Any](), dict[str, Any]()
        self.fields: dict[Bits, str] = {}  # the parts of records that were used
        self.outputs: dict[str, Bits] = {}
        for name, port in self.ports.items():
            end = Node("", "", [], tuple(port["bits"]), self.names.new(name))
            if port["direction"] == "output":
                self.outputs[end.name] = end.result
                end.operands, end.result = [end.result], ()
            self.nodes.append(end)
        self.inputs = set(self.nodes)
        for name, cell in netlist["cells"].items():
            self._add_cell(name, cell)
        self.driver: dict[Bit, tuple[Node, int]] = {
            bit: (node, i)
            for node in self.nodes
            for i, bit in enumerate(node.result)
            if isinstance(bit, int)
        }
        # The source's own signals come before an instance's ports, and those before fields.
        nets = [(x, tuple(n["bits"])) for x, n in netlist["netnames"].items() if not n["hide_name"]]
        nets = [net for net in nets if not net[0].startswith("signature__")]  # of a memory's port
        nets.sort(key=lambda net: ("." in net[0] or "[" in net[0], "__" in net[0], len(net[0])))
        self.nets_at: dict[Any, list[tuple[str, Bits]]] = defaultdict(list)
        for net in nets:
            for bit in dict.fromkeys(net[1]):
                self.nets_at[bit].append(net)
        self._name_nodes()

    def _add_cell(self, name: str, cell: dict[str, Any]) -> None:
        wires = {port: tuple(bits) for port, bits in cell["connections"].items()}
        if cell["type"] == "$mem_v2":
            name, width = self.names.new(cell["parameters"]["MEMID"]), parameter(cell, "WIDTH")
            self.memories[name], data = cell, wires.pop("RD_DATA")
            form = REGISTER if parameter(cell, "RD_CLK_ENABLE") else ""
            reads = [data[i : i + width] for i in range(0, len(data), width)]
            self.nodes += [Node(form, f"{name}_data", [], bits) for bits in reads]
        elif cell["type"] in self.all_ports:
            self.instances[name := self.names.new(name)] = cell
            for port, direction in cell["port_directions"].items():
                if direction == "output":
                    self.nodes.append(Node("", f"{name}_{port}", [], wires.pop(port)))
        else:
            self.nodes.append(node_of(cell))
            return
        self.nodes.append(Node("", "", list(wires.values()), (), name))

    def _name_nodes(self) -> None:
        """All but the operators that will stand inside their one reader."""
        whole, uses = Counter[Node](), Counter[Node]()
        for reader in self.nodes:
            for bits in itertools.chain.from_iterable(map(self._runs, reader.operands)):
                if bits[0] in self.driver:
                    node = self.driver[bits[0]][0]
                    node.readers.append(reader)
                    whole[node] += bits == node.result
                    uses[node] += 1
        unnamed = [node for node in self.nodes if not node.name]
        for node in unnamed:
            nets = [name for name, bits in self.nets_at[node.result[0]] if bits == node.result]
            if ports := [name for name, bits in self.outputs.items() if bits == node.result]:
                node.name = ports[0]
                del self.outputs[node.name]
            elif own := [name for name in nets if name not in self.ports]:
                node.name = self.names.new(own[0])
        inlined = {x for x in unnamed if not x.name and x.form not in ("", REGISTER)}
        inlined = {node for node in inlined if whole[node] == uses[node] == 1}

        def size(node: Node, statement: bool = False) -> int:
            """Of its expression, once the parts that make it too long have been given wires.

            A choice that feeds a register becomes an `if`, whose branches are apart.
            """
            inner = [x for bits in node.operands for x in self._sources(bits) if x in inlined]
            if node.form == REGISTER or (statement and node.form == MUX):
                return max((size(x, statement=True) for x in inner), default=0)
            sizes = {x: size(x) for x in inner}
            while sum(sizes.values()) >= MOST_INLINED and max(sizes.values()) > 1:
                inlined.remove(largest := max(sizes, key=sizes.__getitem__))
                del sizes[largest]
            return 1 + sum(sizes.values())

        for node in [node for node in self.nodes if node not in inlined]:
            size(node)
        wanted = {x: self._descriptive(x) for x in unnamed if not x.name and x not in inlined}
        for node, name in wanted.items():
            node.name = self.names.new(name)

    def _descriptive(self, node: Node) -> str:
        if not node.form:
            return node.noun
        reader, seen = node, set[Node]()
        while not reader.name and reader not in seen:
            seen.add(reader)
            if nets := self.nets_at[reader.result[0]]:
                return f"{nets[0][0]}_{node.noun}"
            reader = reader.readers[0] if reader.readers else reader
        return f"{reader.name or 'unused'}_{node.noun}"

    def _runs(self, bits: Bits) -> list[Bits]:
        """Cut into constants, and stretches of one driver's result."""

        def origin(i: int) -> Any:
            node, place = self.driver.get(bits[i], (None, i))
            return node, place - i

        groups = itertools.groupby(range(len(bits)), origin)
        return [tuple(bits[i] for i in group) for _, group in groups]

    def _sources(self, bits: Bits) -> list[Node]:
        return [self.driver[run[0]][0] for run in self._runs(bits) if run[0] in self.driver]

    def _text(self, bits: Bits, bare: bool = False) -> str:
        """`bare` leaves out the brackets round an operator."""
        parts = []
        for run, copies in itertools.groupby(reversed(self._runs(bits))):
            count = len(list(copies))
            text = self._run_text(run, bare and run == bits)
            parts.append(text if count == 1 else f"{{{count}{{{text}}}}}")
        return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"

    def _run_text(self, run: Bits, bare: bool) -> str:
        if run[0] not in self.driver:
            return _constant(run)
        node = self.driver[run[0]][0]
        if not node.name:
            return self._operator(node) if bare else f"({self._operator(node)})"
        field = next((x for x, bits in self.nets_at[run[0]] if bits == run and "." in x), None)
        if field and run != node.result and run not in self.fields:
            self.fields[run] = self.names.new(field)
        return self.fields.get(run) or self._slice(run)

    def _slice(self, run: Bits) -> str:
        node, low = self.driver[run[0]]
        high = f"{low + len(run) - 1}:" * (len(run) > 1)
        return node.name if run == node.result else f"{node.name}[{high}{low}]"

    def _operator(self, node: Node) -> str:
        return node.form.format(*map(self._text, node.operands))

    def lines(self, name: str) -> Iterator[str]:
        body = [line for part in self._body() for line in _wrapped(part) or [""]]
        yield f"module {name} ("
        signals = {x.name: x for x in self.nodes if x.name and x.result and x not in self.inputs}
        comments = self.all_ports[name]
        for i, (port, comment) in enumerate(comments.items(), 1):
            direction, bits = self.ports[port]["direction"], self.ports[port]["bits"]
            kind = _kind(signals.pop(plain(port), None))
            yield from _wrapped(f"    // {comment.replace('`', '')}", "// ") if comment else ()
            yield f"    {direction} {kind} {_range(bits)}{plain(port)}{',' * (i < len(comments))}"
        yield ");"
        yield from (f"  {_kind(x)} {_range(x.result)}{x.name};" for x in signals.values())
        for bits, field in self.fields.items():
            yield f"  wire {_range(bits)}{field} = {self._slice(bits)};"
        yield from ("", *body, "endmodule")

    def _body(self) -> Iterator[str]:
        for name, cell in self.memories.items():
            yield from self._memory(name, cell)
        for name, cell in self.instances.items():
            wires = [
                f"      .{plain(port)}({self._text(tuple(cell['connections'][port]), True)}),"
                for port in self.all_ports[cell["type"]]
            ]
            yield from (f"  {cell['type']} {name} (", *wires[:-1], wires[-1][:-1], "  );")
        for node in self.nodes:
            if node.name and node.form not in ("", REGISTER):
                yield f"  assign {node.name} = {self._operator(node)};"
        for name, bits in self.outputs.items():
            yield f"  assign {name} = {self._text(bits, True)};"
        if registers := [x for x in self.nodes if x.form == REGISTER and x.operands]:
            yield from ("", "  always @(posedge aclk) begin")
            for node in registers:
                yield from (f"    {line}" for line in self._update(node.result, node.operands[0]))
            yield "  end"

    def _choice(self, value: Bits) -> Node | None:
        """The inlined choice that gives this value, if one does."""
        node = self.driver[value[0]][0] if value[0] in self.driver else None
        return node if node and (node.form, node.result, node.name) == (MUX, value, "") else None

    def _update(self, target: Bits, value: Bits) -> list[str]:
        """Statements that give a register's bits their value. Holding needs none."""
        if value == target:
            return []
        runs = self._runs(value)
        if len(runs) > 1 and any(map(self._choice, runs)):
            ends = itertools.pairwise(itertools.accumulate(map(len, runs), initial=0))
            return [x for a, b in ends for x in self._update(target[a:b], value[a:b])]
        if not (choice := self._choice(value)):
            return [f"{self._slice(target)} <= {self._text(value, True)};"]
        when, *cases = choice.operands
        test = self._text(when, True)
        if cases[0] == target or test == "aresetn":
            test, cases = f"!{self._text(when)}", cases[::-1]
        then, otherwise = (self._update(target, case) for case in cases)
        lines = _statement(f"if ({test})", then)
        if len(otherwise) == 1 or self._choice(cases[1]):
            return lines + [f"else {x}" for x in otherwise[:1]] + otherwise[1:]
        return lines + (_statement("else", otherwise) if otherwise else [])

    def _memory(self, name: str, cell: dict[str, Any]) -> Iterator[str]:
        """With one write port, or with none and fixed contents."""
        wires = {port: tuple(bits) for port, bits in cell["connections"].items()}
        width, size, address_bits = (parameter(cell, x) for x in ("WIDTH", "SIZE", "ABITS"))
        writable = parameter(cell, "WR_PORTS")

        def when(enable: Bits) -> str:
            return "" if enable == ("1",) else f"if ({self._text(enable, True)}) "

        def word(address: Bits) -> str:
            return f"{name}[{self._text(address, True) if address else 0}]"

        if writable:
            attributes = cell["attributes"].keys() & {"ram_style", "no_rw_check"}
            for key in sorted(attributes):
                value = cell["attributes"][key]
                yield f'  (* {key} = "{value}" *)' if key == "ram_style" else f"  (* {key} *)"
            yield f"  reg [{width - 1}:0] {name}[0:{size - 1}];"
            yield "  always @(posedge aclk) begin"
            for enable, group in itertools.groupby(range(width), wires["WR_EN"].__getitem__):
                low, high = (places := list(group))[0], places[-1]
                part = f"[{high}:{low}]" * (len(places) < width)
                value = self._text(wires["WR_DATA"][low : high + 1], True)
                yield f"    {when((enable,))}{word(wires['WR_ADDR'])}{part} <= {value};"
            yield "  end"
        for port in range(parameter(cell, "RD_PORTS")):
            address = wires["RD_ADDR"][port * address_bits : (port + 1) * address_bits]
            data = self.driver[wires["RD_DATA"][port * width]][0]
            clocked = f"  always @(posedge aclk) {when(wires['RD_EN'][port : port + 1])}"
            if not writable:
                # As a `case`, since ASIC flows take no initial contents.
                contents = int(cell["parameters"]["INIT"], 2)
                yield f"{clocked}case ({self._text(address, True)})"
                for i in range(size):
                    if value := contents >> i * width & (1 << width) - 1:
                        yield f"    {address_bits}'d{i}: {data.name} <= {width}'h{value:x};"
                yield from (f"    default: {data.name} <= {width}'h0;", "  endcase")
            elif data.form == REGISTER:
                yield f"{clocked}{data.name} <= {word(address)};"
            else:
                yield f"  assign {data.name} = {word(address)};"

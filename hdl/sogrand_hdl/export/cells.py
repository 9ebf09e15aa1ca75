"""Read a module of Yosys's JSON netlist. Whatever has no form in the writer is refused here."""

import itertools
import re
from collections.abc import Collection
from typing import Any

from .netlist import (
    ALL,
    ANY,
    CASE,
    CONSTANT,
    INPUT,
    MUX,
    NEGATIVE,
    PARITY,
    READ,
    REGISTER,
    RETURNED,
    SINK,
    Bits,
    Clocking,
    Instance,
    Memory,
    Net,
    Netlist,
    Node,
    Write,
    bits_of,
    unwritable,
)

Json = dict[str, Any]

ARITHMETIC = {
    "$not": "~",
    "$neg": NEGATIVE,
    "$and": "&",
    "$or": "|",
    "$xor": "^",
    "$xnor": "~^",
    "$add": "+",
    "$sub": "-",
    "$mul": "*",
}
COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
REDUCTIONS = {"$reduce_and": ALL, "$reduce_or": ANY, "$reduce_bool": ANY, "$reduce_xor": PARITY}
SHIFTS = {"$shl": "<<", "$shr": ">>", "$shift": ">>", "$sshr": ">>>"}
REFUSED = {
    "$divfloor": "a division",
    "$modfloor": "a remainder",
    "$check": "an assertion",
    "$print": "a print statement",
}


def read_module(
    name: str, json: Json, constants: dict[str, int], modules: Collection[str]
) -> Netlist:
    """Make the graph. `constants` has the inputs that are constants, and `modules` the others."""
    reader = _Reader(name, json)
    for port in json["ports"]:
        reader.port(port, constants.get(port))
    for cell_name, cell in json["cells"].items():
        if cell["type"] in modules:
            reader.instance(cell_name, cell)
        elif cell["type"] == "$mem_v2":
            reader.memory(cell)
        else:
            reader.operator(cell_name, cell)
    reader.nets()
    netlist = reader.netlist
    read = {bit for node in netlist.nodes for bits in node.operands for bit in bits}
    if read - netlist.driver.keys() - {"0", "1"}:
        raise unwritable(name, "a signal that nothing drives")
    netlist.sweep()
    return netlist


def _parameter(cell: Json, name: str) -> int:
    return int(cell["parameters"].get(name) or "0", 2)


def _bits(bits: list[int | str]) -> Bits:
    """Yosys leaves `x` in a branch that is never taken."""
    return tuple("0" if bit == "x" else bit for bit in bits)


def _wires(cell: Json) -> dict[str, Bits]:
    return {name: _bits(bits) for name, bits in cell["connections"].items()}


def _resized(bits: Bits, width: int, signed: bool) -> Bits:
    return (bits + (bits[-1:] if signed and bits else ("0",)) * width)[:width]


def _share(bits: Bits, port: int, ports: int) -> Bits:
    """A memory's cell has the wires of all its ports side by side."""
    width = len(bits) // ports
    return bits[port * width : (port + 1) * width]


class _Reader:
    def __init__(self, name: str, json: Json) -> None:
        self.json = json
        self.netlist = Netlist(name)
        self.add = self.netlist.add
        self.clockings: dict[tuple[Bits, Bits], Clocking] = {}

    def refuse_if(self, condition: object, what: str) -> None:
        if condition:
            raise unwritable(self.netlist.module, what)

    def clocking(self, clock: Bits, rising: int, reset: Bits = ()) -> Clocking:
        inputs = [x["bits"] for x in self.json["ports"].values() if x["direction"] == "input"]
        self.refuse_if(list(clock) not in inputs, "a clock that is not an input port")
        self.refuse_if(not rising, "a falling clock edge")
        if (clock, reset) not in self.clockings:
            resetting = self.sink(reset, "reset") if reset else None
            self.clockings[clock, reset] = Clocking(self.sink(clock, "clock"), resetting)
        return self.clockings[clock, reset]

    def sink(self, bits: Bits, source: str) -> Node:
        return self.add(Node(SINK, [bits], (), source))

    def logic(self, kind: str, width: int, *operands: Bits) -> Node:
        return self.add(Node(kind, list(operands), self.netlist.fresh(width)))

    def port(self, name: str, constant: int | None) -> None:
        port = self.json["ports"][name]
        bits = _bits(port["bits"])
        self.refuse_if(port["direction"] == "inout", f"`{name}`, a port in both directions")
        if constant is not None:
            self.add(Node(CONSTANT, [], bits, name, value=constant))
        elif port["direction"] == "input":
            self.netlist.ports[name] = self.add(Node(INPUT, [], bits, name))
        else:
            self.netlist.ports[name] = self.sink(bits, name)

    def instance(self, name: str, cell: Json) -> None:
        self.refuse_if(cell["parameters"], f"`{name}`, an instance with parameters")
        ports = {}
        for port, bits in _wires(cell).items():
            if cell["port_directions"][port] == "input":
                ports[port] = self.sink(bits, f"{name}_{port}")
            else:
                ports[port] = self.add(Node(RETURNED, [], bits, f"{name}_{port}"))
        self.netlist.instances.append(Instance(cell["type"], name, ports))

    def operator(self, name: str, cell: Json) -> None:
        node = self._node(cell)
        node.is_statement = node.kind == MUX and bool(re.search("procmux|pmuxtree", name))
        if not node.is_statement:
            node.source = cell["attributes"].get("src", "").partition("|")[0]
        self.add(node)

    def _node(self, cell: Json) -> Node:
        kind, wires = cell["type"], _wires(cell)
        if kind in ("$dff", "$adff"):
            reset = wires.get("ARST", ())
            if reset and not _parameter(cell, "ARST_POLARITY"):
                reset = self.logic("~", 1, reset).result
            clocking = self.clocking(wires["CLK"], _parameter(cell, "CLK_POLARITY"), reset)
            value = _parameter(cell, "ARST_VALUE")
            return Node(REGISTER, [wires["D"]], wires["Q"], value=value, clocking=clocking)
        if kind == "$mux":
            return Node(MUX, [wires["S"], wires["B"], wires["A"]], wires["Y"])
        result = wires.get("Y", ())
        given = [name for name in "AB" if name in wires]
        signed = all(_parameter(cell, f"{name}_SIGNED") for name in given)
        if kind in ARITHMETIC:
            operands = [_resized(wires[name], len(result), signed) for name in given]
            return Node(ARITHMETIC[kind], operands, result)
        if kind in SHIFTS:
            return self._shift(cell)
        if kind in COMPARISONS and len(result) == 1:
            width = max(len(wires["A"]), len(wires["B"]), 1)
            operands = [_resized(wires[name], width, signed) for name in given]
            ordered = kind not in ("$eq", "$ne")
            return Node(COMPARISONS[kind], operands, result, signed=signed and ordered)
        if kind == "$logic_not" and len(result) == 1:
            return Node("==", [wires["A"], bits_of(0, len(wires["A"]))], result)
        if kind in REDUCTIONS and len(result) == 1:
            return Node(REDUCTIONS[kind], [wires["A"]], result)
        raise unwritable(self.netlist.module, REFUSED.get(kind, f"a cell of the type {kind}"))

    def _shift(self, cell: Json) -> Node:
        wires, symbol = _wires(cell), SHIFTS[cell["type"]]
        signed = bool(_parameter(cell, "A_SIGNED"))
        self.refuse_if(_parameter(cell, "B_SIGNED"), "a shift by a signed amount")
        self.refuse_if(signed and symbol == ">>", "a moving part of a signed value")
        if symbol == ">>>" and not signed:
            symbol = ">>"
        width = len(wires["Y"]) if symbol == "<<" else max(len(wires["A"]), len(wires["Y"]))
        result = wires["Y"] + self.netlist.fresh(width - len(wires["Y"]))
        return Node(symbol, [_resized(wires["A"], width, signed), wires["B"] or ("0",)], result)

    def memory(self, cell: Json) -> None:
        name = cell["parameters"]["MEMID"].removeprefix("\\")
        attributes = {key: value for key, value in cell["attributes"].items() if key != "src"}
        memory = Memory(name, _parameter(cell, "WIDTH"), _parameter(cell, "SIZE"), attributes)
        writes = [self._writes(cell, port) for port in range(_parameter(cell, "WR_PORTS"))]
        if writes:
            filled = "1" in cell["parameters"]["INIT"]
            self.refuse_if(filled, f"`{name}`, a writable memory with initial contents")
            memory.writes = list(itertools.chain.from_iterable(writes))
            self.netlist.memories.append(memory)
        for port in range(_parameter(cell, "RD_PORTS")):
            self._read(cell, port, memory, writes)

    def _writes(self, cell: Json, port: int) -> list[Write]:
        """One for each part of the word that has its own enable."""
        count, name = _parameter(cell, "WR_PORTS"), cell["parameters"]["MEMID"]
        wires = {key: _share(bits, port, count) for key, bits in _wires(cell).items()}
        clocking = self.clocking(wires["WR_CLK"], _parameter(cell, "WR_CLK_POLARITY") >> port & 1)
        writes, low = [], 0
        for enable, part in itertools.groupby(wires["WR_EN"]):
            width = len(list(part))
            enabled = self.sink((enable,), f"{name}_write")
            address = self.sink(wires["WR_ADDR"] or ("0",), f"{name}_address")
            data = self.sink(wires["WR_DATA"][low : low + width], f"{name}_data")
            writes.append(Write(enabled, address, data, low, clocking))
            low += width
        return writes

    def _read(self, cell: Json, port: int, memory: Memory, writes: list[list[Write]]) -> None:
        count = _parameter(cell, "RD_PORTS")
        wires = {key: _share(bits, port, count) for key, bits in _wires(cell).items()}
        address, data = wires["RD_ADDR"] or ("0",), wires["RD_DATA"]
        clocked = _parameter(cell, "RD_CLK_ENABLE") >> port & 1
        result = self.netlist.fresh(memory.width) if clocked else data
        read = self.add(Node(READ, [address], result, f"{memory.source}_word", memory=memory))
        if not writes:
            _make_rom(read, memory, _parameter(cell, "INIT"))
        if not clocked:
            return

        clocking = self.clocking(wires["RD_CLK"], _parameter(cell, "RD_CLK_POLARITY") >> port & 1)
        resets = wires["RD_ARST"] + wires["RD_SRST"]
        self.refuse_if(resets != ("0", "0"), f"`{memory.source}`, whose read port has a reset")
        transparent = _parameter(cell, "RD_TRANSPARENCY_MASK") >> port * len(writes)
        for i, parts in enumerate(writes):
            for write in parts if transparent >> i & 1 else ():
                result = self._bypass(result, address, write)
        chosen = self.logic(MUX, memory.width, wires["RD_EN"], result, data)
        chosen.is_statement = True
        self.add(Node(REGISTER, [chosen.result], data, f"{memory.source}_data", clocking=clocking))

    def _bypass(self, word: Bits, address: Bits, write: Write) -> Bits:
        """The word that a transparent port reads, which has what is being written to it."""
        (data,) = write.data.operands
        same = self.logic("==", 1, write.address.operands[0], address)
        hit = self.logic("&", 1, write.enable.operands[0], same.result)
        end = write.low + len(data)
        part = self.logic(MUX, len(data), hit.result, data, word[write.low : end])
        return word[: write.low] + part.result + word[end:]

    def nets(self) -> None:
        instances = {instance.name for instance in self.netlist.instances}
        for name, net in self.json["netnames"].items():
            # A memory's ports are named after Python variables, such as `read`, which say nothing.
            port = re.fullmatch(r"(\w+?)__(addr|data|en)(\$\d+)?", name)
            if net["hide_name"] or (port and self.netlist.memories and port[1] not in instances):
                continue
            states = {
                int(key.removeprefix("enum_value_"), 2): state
                for key, state in net["attributes"].items()
                if key.startswith("enum_value_")
            }
            self.netlist.nets.append(Net(name, tuple(net["bits"]), "signed" in net, states))
        # The source's own signals come before an instance's ports, and those before fields.
        self.netlist.nets.sort(key=lambda net: (net.is_field, "__" in net.name, len(net.name)))


def _make_rom(read: Node, memory: Memory, contents: int) -> None:
    """A ROM becomes a `case`, since ASIC flows take no initial contents."""
    addresses = range(2 ** len(read.operands[0]))
    words = [contents >> i * memory.width & 2**memory.width - 1 for i in addresses]
    operand = {word: i for i, word in enumerate(dict.fromkeys(words), 1)}
    read.kind = CASE
    read.operands += [bits_of(word, memory.width) for word in operand]
    read.outcomes = [operand[word] for word in words]

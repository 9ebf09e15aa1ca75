"""A module as a graph of nodes, which the writer tidies, names and writes."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sogrand_model.errors import SograndError

Bit = int | str  # a net's number, or the constant "0" or "1"
Bits = tuple[Bit, ...]  # the lowest first

# The kinds of node that are not operators, with their operands. An operator's kind is its symbol.
INPUT = "input"  # none: a port of this module
CONSTANT = "constant"  # none: a `localparam`
RETURNED = "returned"  # none: an output of an instance
REGISTER = "register"  # its next value
MUX = "mux"  # the condition, the value if it holds, and the value if not
CASE = "case"  # the subject, and then each outcome
INDEX = "index"  # a signal, and the place of one of its bits
READ = "read"  # the address of a memory's word
SINK = "sink"  # a value that leaves the graph: for an output port, an instance, a memory or a clock

BITWISE = ("~", "&", "|", "^", "~^")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
ALL, ANY, PARITY, NEGATIVE = "all", "any", "parity", "negative"


def unwritable(module: str, what: str) -> SograndError:
    return SograndError(f"the Verilog writer cannot write {what}, in {module}")


def bits_of(value: int, width: int) -> Bits:
    return tuple("01"[value >> i & 1] for i in range(width))


def value_of(bits: Bits) -> int:
    """The number that the constant ones among these bits make."""
    return sum(1 << i for i, bit in enumerate(bits) if bit == "1")


def is_constant(bits: Bits) -> bool:
    return all(isinstance(bit, str) for bit in bits)


@dataclass(eq=False)
class Node:
    """A node drives some bits, or consumes them.

    Verilog widens an operand by its context. Here an operator's operands have the width that it
    works in, so one operator can be written inside another and keep its meaning.
    """

    kind: str
    operands: list[Bits]
    result: Bits
    source: str = ""  # what the source calls it
    name: str = ""  # in the Verilog. With none, it is written where it is used
    signed: bool = False  # of a comparison
    is_statement: bool = False  # of a choice: the source has it as `If` or `Switch`
    value: int = 0  # of a constant, or of a register in an asynchronous reset
    outcomes: list[int] = field(default_factory=list)  # of a case: an operand for each value
    memory: "Memory | None" = None  # of a read, or of a case that is a ROM
    clocking: "Clocking | None" = None  # of a register


class Clocking(NamedTuple):
    """This says when a register changes. Each node is a sink."""

    clock: Node
    reset: Node | None = None  # asynchronous, and active high


@dataclass
class Write:
    """The bits from `low` up of a memory's word are written when `enable` is high."""

    enable: Node
    address: Node
    data: Node
    low: int
    clocking: Clocking


@dataclass
class Memory:
    source: str
    width: int
    depth: int
    attributes: dict[str, str]
    writes: list[Write] = field(default_factory=list)  # a later one wins
    name: str = ""


@dataclass
class Instance:
    module: str
    source: str
    ports: dict[str, Node]
    name: str = ""


@dataclass
class Net:
    """A signal of the source, or a field of one."""

    name: str
    bits: Bits
    signed: bool
    states: dict[int, str]  # the names of its values, if it is an enumeration

    @property
    def is_field(self) -> bool:
        return "." in self.name or "[" in self.name


class Netlist:
    def __init__(self, module: str) -> None:
        self.module = module
        self.nodes: list[Node] = []
        self.ports: dict[str, Node] = {}
        self.instances: list[Instance] = []
        self.memories: list[Memory] = []
        self.nets: list[Net] = []  # the better names first
        self.driver: dict[Bit, tuple[Node, int]] = {}  # and the bit's place in its result
        self.readers: dict[Node, list[tuple[Node, Bits]]] = {}  # with what each reads
        self._nets_at: dict[Bit, list[Net]] = {}
        self._fresh = itertools.count(-1, -1)  # Yosys counts its nets upwards

    def fresh(self, width: int) -> Bits:
        return tuple(itertools.islice(self._fresh, width))

    def add(self, node: Node) -> Node:
        self.nodes.append(node)
        self.driver |= {bit: (node, i) for i, bit in enumerate(node.result)}
        return node

    def node_at(self, bit: Bit) -> Node | None:
        return self.driver[bit][0] if bit in self.driver else None

    def whole(self, bits: Bits) -> Node | None:
        """The node whose result is just these bits."""
        node = self.node_at(bits[0]) if bits else None
        return node if node and node.result == bits else None

    def nets_at(self, bit: Bit) -> list[Net]:
        return self._nets_at.get(bit, [])

    def nets_of(self, bits: Bits) -> list[Net]:
        return [net for net in self.nets_at(bits[0]) if net.bits == bits] if bits else []

    def runs(self, bits: Bits) -> list[Bits]:
        """Cut bits into constants, and stretches of one node's result."""
        runs: list[list[Bit]] = []
        last = None
        for i, bit in enumerate(bits):
            node, place = self.driver.get(bit, (None, i))
            if (node, place - i) != last:
                runs.append([])
                last = (node, place - i)
            runs[-1].append(bit)
        return [tuple(run) for run in runs]

    def sources(self, node: Node) -> list[Node]:
        """The nodes that this one reads."""
        found = (
            self.driver[bit][0] for bits in node.operands for bit in bits if bit in self.driver
        )
        return list(dict.fromkeys(found))

    def from_the_sinks(self) -> Iterator[Node]:
        """Yield each node that matters, after a reader of it. Its operands may be changed."""
        waiting = [node for node in self.nodes if node.kind == SINK]
        seen = set(waiting)
        while waiting:
            yield (node := waiting.pop())
            unseen = [source for source in self.sources(node) if source not in seen]
            seen.update(unseen)
            waiting += unseen

    def replace(self, others: dict[Bit, Bit]) -> None:
        """Put other bits wherever these are read."""

        def final(bit: Bit) -> Bit:
            while bit in others:
                bit = others[bit]
            return bit

        for node in self.nodes:
            node.operands = [tuple(map(final, bits)) for bits in node.operands]
        for net in self.nets:
            net.bits = tuple(map(final, net.bits))

    def sweep(self) -> None:
        """Drop the nodes that no longer matter, and find again who reads what."""
        live = set(self.from_the_sinks())
        self.nodes = [x for x in self.nodes if x in live or x.kind in (INPUT, RETURNED)]
        self.driver = {bit: (x, i) for x in self.nodes for i, bit in enumerate(x.result)}
        self.readers = defaultdict(list)
        for reader in self.nodes:
            for run in itertools.chain.from_iterable(map(self.runs, reader.operands)):
                if node := self.node_at(run[0]):
                    self.readers[node].append((reader, run))
        self._nets_at = defaultdict(list)
        for net in self.nets:
            for bit in set(net.bits) & self.driver.keys():
                self._nets_at[bit].append(net)

    def in_order(self, nodes: Iterable[Node], follow: Callable[[Node], bool]) -> list[Node]:
        """These nodes and the sources that `follow` accepts, each after those that it reads."""
        order: list[Node] = []
        seen: set[Node] = set()
        waiting = [(node, False) for node in reversed(list(nodes))]
        while waiting:
            node, is_ready = waiting.pop()
            if is_ready:
                order.append(node)
            elif node not in seen:
                seen.add(node)
                waiting.append((node, True))
                waiting += [(x, False) for x in reversed(self.sources(node)) if follow(x)]
        return order

"""Decide which nodes are signals of the Verilog, and name them. Others stand where used."""

import re
from collections import Counter, defaultdict
from functools import cache

from .names import Names, plain
from .netlist import (
    ALL,
    ANY,
    CASE,
    COMPARISONS,
    CONSTANT,
    INDEX,
    INPUT,
    MUX,
    NEGATIVE,
    PARITY,
    READ,
    REGISTER,
    RETURNED,
    SINK,
    Netlist,
    Node,
)

MOST_REPEATED = 3  # operators in a condition that is written out wherever it is used
DEEPEST = 40  # operators inside one another
NOUNS = dict.fromkeys(COMPARISONS, "test") | {
    "~": "inverse",
    "&": "masked",
    "|": "merged",
    "^": "flipped",
    "~^": "same",
    "+": "sum",
    "-": "difference",
    "*": "product",
    "<<": "shifted",
    ">>": "shifted",
    ">>>": "shifted",
    NEGATIVE: "negative",
    ALL: "all",
    ANY: "any",
    PARITY: "parity",
    MUX: "choice",
    CASE: "entry",
    INDEX: "bit",
    READ: "word",
    REGISTER: "held",
}


def name_wires(netlist: Netlist) -> Names:
    """Give a name to each node that needs one, and return the names that are then taken."""
    names = Names()
    for port, node in netlist.ports.items():
        node.name = names.new(port)
    for node in netlist.ports.values():
        driver = netlist.whole(node.operands[0]) if node.kind == SINK else None
        if driver and not driver.name and driver.kind != CONSTANT:
            driver.name = node.name
    for instance in netlist.instances:
        instance.name = names.new(instance.source)
    for memory in netlist.memories:
        memory.name = names.new(memory.source)

    signals = {}
    for node in netlist.nodes:
        nets = [net for net in netlist.nets_of(node.result) if net.name not in netlist.ports]
        if node.kind == CONSTANT:
            signals[node] = node.source.upper()
        elif not node.name and nets:
            signals[node] = nets[0].name
        elif not node.name and node.kind == RETURNED:
            signals[node] = node.source
    # Amaranth numbers a name's later uses in the source's order.
    in_order = sorted(signals, key=lambda x: [int(n) for n in re.findall(r"\$(\d+)", signals[x])])
    _give({node: signals[node] for node in in_order}, names)
    _give(_describe(netlist, _needing_wires(netlist), names), names)
    return names


def _give(wanted: dict[Node, str], names: Names) -> None:
    """Nodes that want one name are numbered from zero, as the loop that made them counts."""
    groups = defaultdict(list)
    for node, name in wanted.items():
        groups[plain(name)].append(node)
    for name, nodes in sorted(groups.items(), key=lambda group: len(group[1])):
        for i, node in enumerate(nodes):
            node.name = names.new(f"{name}_{i}" if len(nodes) > 1 else name)


def _needing_wires(netlist: Netlist) -> list[Node]:
    wires = {node for node in netlist.nodes if node.name or node.kind in (REGISTER, SINK)}
    # Verilog indexes only a name, and takes the edge of only a name.
    resets = [x.clocking.reset for x in netlist.nodes if x.clocking and x.clocking.reset]
    by_name = [x for x in netlist.nodes if x.kind == INDEX] + resets
    wires |= {netlist.driver[x.operands[0][0]][0] for x in by_name}

    @cache
    def is_in_statement(node: Node) -> bool:
        """Whether it is all or part of what a clocked statement assigns."""
        if node in wires or len(netlist.readers[node]) != 1:
            return False
        reader, run = netlist.readers[node][0]
        if reader.kind == REGISTER:
            return run == node.result
        is_branch = run == node.result and not set(run) & set(reader.operands[0])
        return (
            is_branch and (reader.is_statement or reader.kind == CASE) and is_in_statement(reader)
        )

    signals = {"", *(plain(net.name) for net in netlist.nets)}
    size: dict[Node, int] = {}
    depth: dict[Node, int] = {}
    order = netlist.in_order(netlist.nodes, lambda source: source.kind != REGISTER)
    for node in order:
        if node in wires:
            continue
        inner = [source for source in netlist.sources(node) if source not in wires]
        size[node] = MOST_REPEATED + 1 if node.kind in (MUX, CASE, INDEX, READ) else 1
        size[node] += sum(size.get(source, 0) for source in inner)
        depth[node] = 1 + max((depth.get(source, 0) for source in inner), default=0)
        readers = netlist.readers[node]
        is_cut = any(run != node.result for _, run in readers)  # Verilog slices only a name
        is_variable = node.source not in signals and any(
            x.source != node.source for x, _ in readers
        )
        is_slight = len(node.result) == 1 and size[node] <= MOST_REPEATED
        is_slight &= size[node] == 1 or not is_variable
        if is_cut or depth[node] > DEEPEST or (len(readers) > 1 and not is_slight):
            wires.add(node)
    wires |= {x for x in netlist.nodes if x.kind == CASE and not is_in_statement(x)}
    return [x for x in order if x in wires and not x.name and x.kind not in (SINK, INPUT)]


def _describe(netlist: Netlist, nodes: list[Node], names: Names) -> dict[Node, str]:
    """Name each as the source does. Where that is not enough, add the signal that it feeds."""
    sharing = Counter(plain(node.source) for node in nodes)
    signals = {plain(net.name) for net in netlist.nets} | names.taken
    feeds = {node: _signal_fed(netlist, node) for node in nodes}
    both = Counter((plain(node.source), fed) for node, fed in feeds.items())
    muddled = {source for (source, _), count in both.items() if count > 1}
    wanted = {}
    for node, fed in feeds.items():
        source = plain(node.source)
        is_variable = source and source not in signals
        nets = [net for net in netlist.nets_at(node.result[0]) if not net.is_field]
        if node.kind == REGISTER and nets:  # of which Yosys has dropped the top bits
            wanted[node] = nets[0].name
        elif is_variable and (sharing[source] == 1 or source in muddled or source in fed):
            wanted[node] = source
        elif is_variable:
            wanted[node] = f"{fed}_{source}"
        else:
            wanted[node] = f"{source or fed}_{NOUNS[node.kind]}"
    return wanted


def _signal_fed(netlist: Netlist, node: Node) -> str:
    """The name of the nearest signal that this node goes to."""
    waiting, seen = [node], {node}
    for each in waiting:
        if each.name or each.kind == SINK:
            return plain(each.name or each.source)
        if nets := netlist.nets_at(each.result[0]):
            return plain(nets[0].name)
        unseen = [reader for reader, _ in netlist.readers[each] if reader not in seen]
        seen.update(unseen)
        waiting += unseen
    raise AssertionError("every node leads to a sink")

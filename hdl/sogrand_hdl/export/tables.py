"""Find the logic that a reader would know as a `case`: selections, tables and state machines.

Yosys hands them over as trees of two-way choices, or as gates. Where all of a tree's conditions
look at one signal, trying each value of that signal tells what the tree gives for it.
"""

import operator
from collections import Counter
from functools import cache

from .netlist import ANY, CASE, INDEX, MUX, Bit, Bits, Netlist, Node, is_constant

GATES = ("~", "&", "|")
WIDEST_SUBJECT = 10
FEWEST_OUTCOMES = 3  # two are an `if`
LABELS_PER_NODE = 8  # with more, the `case` would be longer than the logic that it stands for

Truths = int  # a condition's truth for each value of a subject, with bit v for the value v


def find_cases(netlist: Netlist) -> None:
    finder = _Finder(netlist)
    for node in netlist.from_the_sinks():
        if node.kind == MUX:
            finder.choices_to_case(node)
        node.operands = [finder.gates_to_case(bits) for bits in node.operands]


class _Finder:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self.tested = cache(self._tested)
        self.truths = cache(self._truths)

    def choices_to_case(self, root: Node) -> None:
        scope = self._scope(self.tested(root.operands[0][0]))
        if not self._looks_at(root, scope):
            return
        tree = {root}
        waiting = [root]
        while waiting:
            for node in self._branches(waiting.pop()):
                if node and node not in tree and self._joins(node, tree, scope):
                    tree.add(node)
                    waiting.append(node)
        if len(tree) < FEWEST_OUTCOMES - 1:
            return
        subject = self._subject(
            scope, {x for node in tree for x in self.tested(node.operands[0][0])}
        )

        def follow(bit: Bit, value: int) -> Bit:
            while (node := self.netlist.node_at(bit)) and node in tree:
                taken = 1 if self.truths(node.operands[0][0], subject) >> value & 1 else 2
                bit = node.operands[taken][self.netlist.driver[bit][1]]
            return bit

        if len(subject) <= WIDEST_SUBJECT:
            values = range(2 ** len(subject))
            table = [tuple(follow(bit, value) for bit in root.result) for value in values]
            given = tuple(bit for outcome in table for bit in outcome)
            if len(root.result) == 1 and self.netlist.whole(given):
                root.kind = INDEX
                root.operands = [given, subject]
                root.is_statement = False
            elif set(subject) & set(given) and not root.is_statement:
                return  # a search among the subject's bits, such as for its leading one
            elif _reads_better(table, len(tree)):
                _make_case(root, subject, table)

    def gates_to_case(self, bits: Bits) -> Bits:
        """The result of a new `case`, if these bits are a table that was built from gates."""
        if len(bits) < FEWEST_OUTCOMES:
            return bits
        tops = [self._test_at(bit) for bit in bits if isinstance(bit, int)]
        if not tops or not all(node and node.kind in GATES for node in tops):
            return bits
        tested = frozenset().union(*map(self.tested, bits))
        scope = self._scope(tested)
        gates = self.netlist.in_order(
            filter(None, tops), lambda x: bool(self._test_at(x.result[0]))
        )
        if not scope or not tested <= set(scope) or len(gates) < 2 * len(bits):
            return bits
        subject = self._subject(scope, set(tested))
        if len(subject) > WIDEST_SUBJECT:
            return bits
        truths = [self.truths(bit, subject) for bit in bits]
        values = range(2 ** len(subject))
        table: list[Bits] = [tuple("01"[each >> value & 1] for each in truths) for value in values]
        if not _reads_better(table, len(gates)):
            return bits
        node = Node(CASE, [], self.netlist.fresh(len(bits)), gates[-1].source)
        _make_case(node, subject, table)
        self.netlist.add(node)
        for net in self.netlist.nets_of(bits):
            net.bits = node.result
        return node.result

    def _branches(self, choice: Node) -> list[Node | None]:
        bits = choice.operands[1] + choice.operands[2]
        return list(
            dict.fromkeys(self.netlist.node_at(bit) for bit in bits if isinstance(bit, int))
        )

    def _looks_at(self, choice: Node, scope: Bits) -> bool:
        (condition,) = choice.operands[0]
        if choice.is_statement and condition in scope:
            return False  # `If`s on the flags of one signal stay as they were written
        return bool(scope) and self.tested(condition) <= set(scope)

    def _joins(self, node: Node, tree: set[Node], scope: Bits) -> bool:
        """Logic that others read too stays out, since a `case` would build it a second time."""
        if node.kind != MUX or self.netlist.nets_of(node.result) or not self._looks_at(node, scope):
            return False
        return all(reader in tree for reader, _ in self.netlist.readers[node])

    def _test_at(self, bit: Bit) -> Node | None:
        """The nameless gate, or test for a constant, that drives this bit."""
        node = self.netlist.whole((bit,))
        if not node or self.netlist.nets_of(node.result):
            return None
        if node.kind == ANY:
            return node if all(map(self._test_at, node.operands[0])) else None
        if node.kind in ("==", "!="):
            return node if any(map(is_constant, node.operands)) else None
        return node if node.kind in GATES else None

    def _tested(self, bit: Bit) -> frozenset[Bit]:
        """The bits on which a condition depends."""
        if node := self._test_at(bit):
            return frozenset().union(*(self.tested(x) for bits in node.operands for x in bits))
        return frozenset({bit} - {"0", "1"})

    def _scope(self, tested: frozenset[Bit]) -> Bits:
        """The narrowest signal or field that has all of these bits."""
        node = self.netlist.node_at(min(tested)) if tested else None
        if not node:
            return ()
        signals = [net.bits for net in self.netlist.nets_at(min(tested))] + [node.result]
        whole = [x for x in signals if tested <= set(x) and len(self.netlist.runs(x)) == 1]
        return min(whole, key=len, default=())

    def _subject(self, scope: Bits, tested: set[Bit]) -> Bits:
        if any(net.states for net in self.netlist.nets_of(scope)):
            return scope
        places = [i for i, bit in enumerate(scope) if bit in tested]
        return scope[places[0] : places[-1] + 1]

    def _truths(self, bit: Bit, subject: Bits) -> Truths:
        always = 2**2 ** len(subject) - 1
        if isinstance(bit, str):
            return always if bit == "1" else 0
        if bit in subject:
            place = subject.index(bit)
            return sum(1 << value for value in range(2 ** len(subject)) if value >> place & 1)
        node = self.netlist.driver[bit][0]
        operands = [[self.truths(x, subject) for x in bits] for bits in node.operands]
        if node.kind == "~":
            return always ^ operands[0][0]
        if node.kind == "&":
            return operands[0][0] & operands[1][0]
        if node.kind in ("==", "!="):
            operands = [list(map(operator.xor, *operands))]
        some = 0
        for each in operands:
            for truths in each:
                some |= truths
        return always ^ some if node.kind == "==" else some


def _reads_better(table: list[Bits], nodes: int) -> bool:
    counts = Counter(table)
    labels = len(table) - max(counts.values())  # the commonest outcome is the default
    return len(counts) >= FEWEST_OUTCOMES and labels <= LABELS_PER_NODE * nodes


def _make_case(node: Node, subject: Bits, table: list[Bits]) -> None:
    operand = {outcome: i for i, outcome in enumerate(dict.fromkeys(table), 1)}
    node.kind = CASE
    node.operands = [subject, *operand]
    node.outcomes = [operand[outcome] for outcome in table]

"""The modules of a design, as Amaranth's netlists."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Fragment, Signal
from amaranth.back import rtlil
from amaranth.hdl import DomainError
from amaranth.hdl._ir import PortDirection

from ..block import Block, wires_of
from ..naming import NAME_MARK, names_from_source
from .fragments import check_power_up, find_constants, leave_undriven, mark_states
from .hierarchy import blocks_as_instances, clock_port, flatten, reset_port
from .netlist import unwritable


@dataclass
class Source:
    """A block's module in RTLIL, the language between Amaranth and Yosys."""

    block: Block
    kind: str  # the name that it shares with the other variants of its block
    text: str
    constants: dict[str, int]  # the inputs that stand for named constants, and their values


class Library:
    """A library holds each distinct module once.

    With `for_writer`, a signal that is only ever given a constant becomes an input of its module.
    Its name is then not lost, and the writer makes it a `localparam`.
    """

    def __init__(self, prefix: str, inner: str = "", for_writer: bool = False) -> None:
        self.prefix = prefix
        self.inner = inner
        self.for_writer = for_writer
        self.sources: dict[str, Source] = {}  # by key, each after those that it uses
        self._keys: list[tuple[Any, str]] = []  # by what a block was made from
        self._keys_by_logic: dict[tuple[str, str, str], str] = {}

    def define(self, block: Block, module: str | None = None) -> str:
        """Add the block's module, and return its key. That is its name, unless it has variants."""
        kind = f"{self.prefix}_{module or self.inner + block.module}"
        for made_from, key in self._keys:
            if made_from == (kind, block.made_from):
                return key
        with names_from_source():
            source = self._convert(block, kind)
        logic = (kind, re.sub(r" *attribute \\src .*\n", "", source.text), str(source.constants))
        key = kind if kind not in self.sources else f"{kind}@{len(self.sources)}"
        key = self._keys_by_logic.setdefault(logic, key)
        self.sources.setdefault(key, source)
        self._keys.append(((kind, block.made_from), key))
        return key

    def names(self) -> dict[str, str]:
        """Each module's name, by its key. A block's variants are named for where they stand."""
        places: dict[str, str] = {}
        for source in self.sources.values():
            for key, instance in re.findall(r"\n *cell \\(\S+) \\(\w+)", source.text):
                own = self.sources[key].block.module if key in self.sources else ""
                place = re.sub(f"(^|_){own}(_|$)", "", instance) or f"in_{source.block.module}"
                places.setdefault(key, place.removeprefix(own))
        variants = Counter(source.kind for source in self.sources.values())
        names: dict[str, str] = {}
        for key, source in self.sources.items():
            name = source.kind
            if variants[name] > 1 and key in places:
                name = f"{name}_{places[key]}"
            names[key] = f"{name}_{len(names)}" if name in names.values() else name
        return names

    def rtlil(self, key: str) -> str:
        """The module's text, in which it and those that it uses have their final names."""
        names = self.names()
        text = re.sub(r"(?m)^module .*", lambda _: f"module \\{names[key]}", self.sources[key].text)
        return re.sub(r"(?<= cell \\)\S+", lambda used: names.get(used[0], used[0]), text)

    def _convert(self, block: Block, kind: str) -> Source:
        m = block.elaborate(None)
        ports = {}
        for name in block.domains:
            m.domains += (domain := ClockDomain(name, reset_less=not block.resets))
            ports[clock_port(name)] = domain.clk
            if block.resets:
                ports[reset_port(name)] = active_low = Signal(name=reset_port(name))
                m.d.comb += domain.rst.eq(~active_low)
        ports |= {port: value for _, port, value in wires_of(block)}
        with blocks_as_instances(m, self.define):
            return self._source(block, kind, Fragment.get(m, None), ports)

    def _source(self, block: Block, kind: str, fragment: Fragment, ports: dict[str, Any]) -> Source:
        flatten(fragment)
        mark_states(fragment)
        constants = find_constants(fragment, list(ports.values()))
        for i, constant in enumerate(constants):
            constant.signal.name += f"$${i}"  # as a port's name must be, it is then the only one
        values = {}
        if self.for_writer:
            check_power_up(fragment, kind)
            leave_undriven(fragment, constants)
            ports |= {constant.signal.name: constant.signal for constant in constants}
            values = {constant.signal.name: constant.value for constant in constants}
        outputs = {port for is_input, port, _ in wires_of(block) if not is_input}
        named = {
            port: (value, PortDirection.Output if port in outputs else PortDirection.Input)
            for port, value in ports.items()
        }
        try:
            text = rtlil.convert(fragment, kind, ports=named, missing_domain=lambda name: None)
        except DomainError:
            raise unwritable(kind, "a clock domain that is not among its `domains`") from None
        text = re.sub(r' *attribute \\src "(.*)"\n', _name_only, text)
        return Source(block, kind, _renumbered(text), values)


def _name_only(location: re.Match[str]) -> str:
    """Keep the name that `naming` put in a source location, and nothing of this machine's paths."""
    name = re.search(rf"{NAME_MARK}(\w+):\d+$", location[1])
    return f'attribute \\src "{name[1]}"\n' if name else ""


def _renumbered(text: str) -> str:
    """Count a name's later uses from 1. Amaranth's numbers would change with the ports."""
    later_use = re.compile(r"\\(\w+)\$(\d+)")
    numbers = defaultdict(set)
    for name, number in later_use.findall(text):
        numbers[name].add(int(number))
    ranks = {x: {n: i for i, n in enumerate(sorted(each), 1)} for x, each in numbers.items()}
    return later_use.sub(lambda use: f"\\{use[1]}${ranks[use[1]][int(use[2])]}", text)

"""Every block of the design is a Verilog module, each of whose ports says what it carries."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from amaranth import ClockSignal, Elaboratable, Instance, Module, ResetSignal, Value
from amaranth.lib import wiring

Ports = dict[str, tuple[wiring.Member, str]]  # by name: its direction and shape, and its meaning


class Block(wiring.Component):
    """A block is a module, whose docstring and ports' meanings become comments in the Verilog."""

    resets = True  # whether its module has a reset port
    kept_apart = False  # whether synthesis is asked to merge nothing of it with other modules

    # Amaranth would warn of a block that was made only to be asked its latency.
    _MustUse__silence = True

    def __init__(self, ports: Ports) -> None:
        self.meanings = {name: meaning for name, (_, meaning) in ports.items()}
        super().__init__({name: member for name, (member, _) in ports.items()})

    @property
    def module(self) -> str:
        """This is its name in the Verilog, after the core's prefix."""
        return re.sub(r"(?<=.)(?=[A-Z])", "_", type(self).__name__).lower()

    def twin(self) -> "Block":
        """Returns the same block with ports of its own."""
        twin = copy.copy(self)
        for name, port in self.signature.members.create(path=()).items():
            setattr(twin, name, port)
        return twin

    def add(self, m: Module, name: str, block: "Block") -> Any:
        """Places an instance of `block`, and returns its ports."""
        ports = block.signature.create(path=(name,))
        m.submodules[name] = _Instance(block, ports)
        return ports


class Exporter(ABC):
    """An exporter is Amaranth's `platform` while a design is written as Verilog."""

    @abstractmethod
    def define(self, block: Block, module: str | None = None) -> str:
        """Adds the block's module, and returns the name by which to place it."""


class _Instance(Elaboratable):
    """This places a block.

    For an export, it is an instance of a module. Left to itself, Amaranth would write each copy's
    module anew, with ports of its choosing. In any other design, it is plain Amaranth.
    """

    def __init__(self, block: Block, ports: Any) -> None:
        self.block = block
        self.ports = ports

    def elaborate(self, platform: Any) -> Any:
        if not isinstance(platform, Exporter):
            return self._in_line(platform)
        wires = [("i", "aclk", ClockSignal())]
        wires += [("i", "aresetn", ~ResetSignal())] if self.block.resets else []
        wires += [("i" if into else "o", name, value) for into, name, value in wires_of(self.ports)]
        return Instance(platform.define(self.block), *wires)

    def _in_line(self, platform: Any) -> Module:
        twin = self.block.twin()
        m = twin.elaborate(platform)
        for (into, _, outer), (_, _, inner) in zip(
            wires_of(self.ports), wires_of(twin), strict=True
        ):
            m.d.comb += inner.eq(outer) if into else outer.eq(inner)
        return m


def wires_of(ports: Any) -> Iterator[tuple[bool, str, Value]]:
    """Yields, for each port of a block or an instance, whether it is an input, its name, and its
    signal."""
    for path, member, value in ports.signature.flatten(ports):
        if len(Value.cast(value)):
            yield member.flow == wiring.In, "_".join(map(str, path)), Value.cast(value)

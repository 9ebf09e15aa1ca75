"""Every block of the design is a Verilog module, each of whose ports says what it carries."""

import re
from collections.abc import Iterator
from typing import Any, Self

from amaranth import Value
from amaranth.lib import wiring

Ports = dict[str, tuple[wiring.Member, str]]  # by name: its direction and shape, and its meaning


class Block(wiring.Component):
    """A block is an ordinary Amaranth component, which the export writes as a module of its own.

    Its docstring and its ports' meanings become comments in the Verilog.

    Parameters:
        ports: each port's direction and shape, and what it carries
    """

    domains: tuple[str, ...] = ("sync",)  # the clock domains that it uses
    resets = True  # whether its module has a reset port for each
    keep_hierarchy = False  # whether synthesis is asked to merge nothing of it with other modules
    made_from: tuple[Any, ...]  # blocks that are equal in this share one module

    # Amaranth would warn of a block that was made only to be asked its latency.
    _MustUse__silence = True

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        block: Self = super().__new__(cls)
        block.made_from = (cls, args, kwargs)
        return block

    def __init__(self, ports: Ports) -> None:
        self.meanings = {name: meaning for name, (_, meaning) in ports.items()}
        super().__init__({name: member for name, (member, _) in ports.items()})

    @property
    def module(self) -> str:
        """This is its name in the Verilog, after the core's prefix."""
        return re.sub(r"(?<=.)(?=[A-Z])", "_", type(self).__name__).lower()

    def has(self, port: str) -> bool:
        return port in self.signature.members

    def port(self, name: str) -> tuple[wiring.Member, str]:
        """Returns a port's description, for a block that passes it on as its own."""
        return self.signature.members[name], self.meanings[name]


def wires_of(block: Block) -> Iterator[tuple[bool, str, Value]]:
    """Yields, for each wire of a block's ports, whether it is an input, its name and its signal."""
    for path, member, value in block.signature.flatten(block):
        if len(Value.cast(value)):
            yield member.flow == wiring.In, "_".join(map(str, path)), Value.cast(value)

"""From Amaranth to Verilog that stands alone."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from amaranth import ClockDomain, ClockSignal, Instance, ResetSignal, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from sogrand_model.support.tools import run_yosys

from ..block import Block

# Initial values go, so that nothing can depend on power-up contents or pay for setting them.
TIDY = r"""
    read_rtlil design.il
    proc -norom
    setattr -unset init -unset src -unset generator -unset top
    setattr -mod -unset src -unset generator -unset top
    delete t:$meminit_v2
    pmuxtree
    opt -keepdc
    wreduce -keepdc
    opt -keepdc
    memory_collect
    opt_clean -purge
    write_verilog design.v
"""


class Library:
    """Amaranth's `platform` during an export. It gathers the modules that `Shared` stands for."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.blocks: dict[str, Block] = {}


class Shared(Block):
    """An instance of a block whose Verilog is written once, however often it is used."""

    def __init__(self, block: Block, name: str) -> None:
        self.block, self.name = block, name
        super().__init__(block.signature)

    def elaborate(self, platform: Library) -> Instance:
        name = f"{platform.prefix}_{self.name}"
        platform.blocks.setdefault(name, self.block)
        ports = [
            ("i" if is_input else "o", port, value) for port, is_input, value in ports_of(self)
        ]
        if self.block.resets:
            ports.append(("i", "aresetn", ~ResetSignal()))
        return Instance(name, ("i", "aclk", ClockSignal()), *ports)


def ports_of(block: Block) -> Iterator[tuple[str, bool, Value]]:
    """Each port's name in Verilog, whether it is an input, and its signal."""
    for path, member, value in block.signature.flatten(block):
        if len(Value.cast(value)):
            yield "_".join(path), member.flow == wiring.In, Value.cast(value)


def to_rtlil(block: Block, name: str, prefix: str) -> str:
    """The block as the module `{prefix}_{name}`, with all that it uses."""
    library, texts = Library(prefix), dict[str, str]()
    library.blocks[f"{prefix}_{name}"] = block
    while waiting := [module for module in library.blocks if module not in texts]:
        texts[waiting[0]] = module_rtlil(library.blocks[waiting[0]], waiting[0], library)
    return "\n".join(texts.values())


def to_verilog(block: Block, name: str, prefix: str = "sogrand") -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "design.il").write_text(to_rtlil(block, name, prefix))
        run_yosys(TIDY, Path(folder))
        text = Path(folder, "design.v").read_text()
    return _plain_names(re.sub(r"\A/\*.*?\*/\s*", "", text))


def _plain_names(text: str) -> str:
    """Escaped names are legal, but tools trip on them: Yosys takes `\\o[0] ` for a bit of `o`."""
    taken, names = set(re.findall(r"(?<![\\\w$])\w+", text)), {}
    for escaped in dict.fromkeys(re.findall(r"\\\S+ ", text)):
        name = "_".join(re.findall(r"[^\W_]+", escaped))
        # A lone word may be a keyword.
        while name in taken or "_" not in name:
            name += "_"
        taken.add(name)
        names[escaped] = name
    return re.sub(r"\\\S+ ", lambda escaped: names[escaped[0]], text)


def module_rtlil(block: Block, name: str, library: Library) -> str:
    """The block alone. What it shares is noted in `library`."""
    m, resets = block.elaborate(library), block.resets
    m.domains.sync = domain = ClockDomain(reset_less=not resets)
    ports = {"aclk": domain.clk}
    if resets:
        ports["aresetn"] = Signal(name="aresetn")
        m.d.comb += domain.rst.eq(~ports["aresetn"])
    ports |= {port: value for port, _, value in ports_of(block)}
    text = rtlil.convert(
        m,
        name,
        library,
        ports={port: (value, None) for port, value in ports.items()},
        emit_src=False,
    )
    # Amaranth names a submodule by its path, with dots, which Verilog would have to escape.
    return re.sub(rf"\\{name}(\.\w+)+", lambda path: path[0].replace(".", "_"), text)

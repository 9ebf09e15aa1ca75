"""From Amaranth to Verilog that stands alone."""

import inspect
import json
import sys
from importlib import metadata
from pathlib import Path

from amaranth import ClockDomain, Signal
from amaranth.back import rtlil

import sogrand_hdl
import sogrand_model
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import cached, digest, sources_digest
from sogrand_support.tools import run_yosys

from ..block import Block, wires_of
from ..core import Core
from ..design import Design
from .writer import write_module

# Constants are folded and unused bits dropped. All else is left to the user's synthesis.
TIDY = """
    read_rtlil design.il
    proc -norom
    pmuxtree
    opt -keepdc -noff
    wreduce -keepdc
    opt -keepdc -noff
    memory_collect
    write_json design.json
"""
CLOCKING = {"aclk": "the only clock", "aresetn": "synchronous reset, active low"}


class Library:
    """Amaranth's `platform` during an export. It holds each distinct module once."""

    def __init__(self, prefix: str, inner: str) -> None:
        self.prefix, self.inner = prefix, inner
        self.blocks: dict[str, Block] = {}  # by module name, each after those that it uses
        self.texts: dict[str, str] = {}  # their RTLIL
        self._names: dict[Block, str] = {}

    def define(self, block: Block, module: str | None = None) -> str:
        """The name of the block's module."""
        if block not in self._names:
            name = base = f"{self.prefix}_{module or self.inner + block.module}"
            text, variant = _rtlil(block, base, self), 1
            while self.texts.setdefault(name, text) != text:
                variant += 1
                name = f"{base}{variant}"
            self.blocks.setdefault(name, block)
            self._names[block] = name
        return self._names[block]

    def rtlil(self, name: str) -> str:
        heading = f"module \\{name}\n"
        lines = self.texts[name].splitlines(keepends=True)
        return "".join(heading if line.startswith("module ") else line for line in lines)


def _rtlil(block: Block, name: str, library: Library) -> str:
    m = block.elaborate(library)
    m.domains.sync = domain = ClockDomain(reset_less=not block.resets)
    ports = {"aclk": domain.clk}
    if block.resets:
        ports["aresetn"] = Signal(name="aresetn")
        m.d.comb += domain.rst.eq(~ports["aresetn"])
    ports |= {port: value for _, port, value in wires_of(block)}
    named = {port: (value, None) for port, value in ports.items()}
    return rtlil.convert(m, name, library, ports=named, emit_src=False)


def to_verilog(
    block: Block, module: str | None = None, prefix: str = "sogrand", inner: str = ""
) -> str:
    """The block's module, and then all that it uses. Their names go on with `inner`."""
    library = Library(prefix, inner)
    library.define(block, module)
    with scratch_folder() as folder:
        Path(folder, "design.il").write_text("\n".join(map(library.rtlil, library.blocks)))
        run_yosys(TIDY, folder)
        netlists = json.loads(Path(folder, "design.json").read_text())["modules"]
    ports = {name: _port_comments(each) for name, each in library.blocks.items()}
    return "\n".join(
        write_module(name, netlists[name], inspect.getdoc(each) or "", ports, each.kept_apart)
        for name, each in reversed(library.blocks.items())
    )


def _port_comments(block: Block) -> dict[str, str]:
    """In the signature's order. An interface's meaning stands at its first wire."""
    comments = {name: CLOCKING[name] for name in list(CLOCKING)[: 1 + block.resets]}
    unsaid = dict(block.meanings)
    for _, wire, _ in wires_of(block):
        port = max((x for x in block.meanings if f"{wire}_".startswith(f"{x}_")), key=len)
        comments[wire] = unsaid.pop(port, "")
    return comments


def design_digest(design: Design) -> str:
    """Of everything that the Verilog could depend on, so that a cache hides no difference."""
    tools = map(metadata.version, ("amaranth", "pyosys"))
    sources = sources_digest(*sogrand_hdl.__path__, *sogrand_model.__path__)
    return digest([sources, design.identity, sys.version, *tools])


def core_verilog(design: Design) -> str:
    def write(path: Path) -> None:
        path.write_text(to_verilog(Core(design), "decoder", design.name), encoding="utf-8")

    return cached(f"core-{design_digest(design)}.v", write).read_text(encoding="utf-8")

"""From Amaranth to Verilog that stands alone."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import sogrand_hdl
import sogrand_model
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import cached, digest, sources_digest
from sogrand_support.tools import package_version, run_yosys

from ..block import Block, wires_of
from ..core import Core
from ..design import Design
from ..link.receiver import Receiver
from ..ofec.core import OfecCore
from ..ofec.design import OfecDesign
from .cells import read_module
from .hierarchy import clock_port, reset_port
from .interfaces import interface_attributes
from .library import Library
from .netlist import Netlist
from .tidy import tidy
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


class Written(NamedTuple):
    """A module's Verilog, and the netlist that it was written from."""

    text: str
    netlist: Netlist


def to_verilog(
    block: Block, module: str | None = None, prefix: str = "sogrand", inner: str = ""
) -> str:
    """Write the block's module, and then all that it uses. Their names go on with `inner`."""
    modules = "\n".join(each.text for each in write_modules(block, module, prefix, inner))
    return f"`default_nettype none\n\n{modules}\n`default_nettype wire\n"


def write_modules(block: Block, module: str | None, prefix: str, inner: str) -> list[Written]:
    library = Library(prefix, inner, for_writer=True)
    library.define(block, module)
    with scratch_folder() as folder:
        Path(folder, "design.il").write_text("\n".join(map(library.rtlil, library.sources)))
        run_yosys(TIDY, folder)
        modules = json.loads(Path(folder, "design.json").read_text())["modules"]
    sources = {name: library.sources[key] for key, name in library.names().items()}
    ports = {name: _port_comments(source.block) for name, source in sources.items()}
    written = []
    for name, source in reversed(sources.items()):
        netlist = read_module(name, modules[name], source.constants, sources)
        tidy(netlist)
        doc = (inspect.getdoc(source.block) or "").partition("\n\nParameters:")[0]
        attributes = interface_attributes(block) if source.block is block else {}
        text = write_module(netlist, doc, ports, source.block.keep_hierarchy, attributes)
        written.append(Written(text, netlist))
    return written


def _port_comments(block: Block) -> dict[str, str]:
    """In the signature's order. An interface's meaning stands at its first wire."""
    comments = {}
    for domain in block.domains:
        alone = len(block.domains) == 1
        comments[clock_port(domain)] = "the only clock" if alone else f"the clock of `{domain}`"
        if block.resets:
            comments[reset_port(domain)] = "synchronous reset, active low"
    unsaid = dict(block.meanings)
    for _, wire, _ in wires_of(block):
        port = max((x for x in block.meanings if f"{wire}_".startswith(f"{x}_")), key=len)
        comments[wire] = unsaid.pop(port, "")
    return comments


def design_digest(design: Design | OfecDesign) -> str:
    """Of everything that the Verilog could depend on, so that a cache hides no difference."""
    tools = map(package_version, ("amaranth", "pyosys"))
    sources = sources_digest(*sogrand_hdl.__path__, *sogrand_model.__path__)
    return digest([sources, design.identity, sys.version, *tools])


def core_of(design: Design | OfecDesign) -> Block:
    return OfecCore(design) if isinstance(design, OfecDesign) else Core(design)


def _cached(parts: list[str], write: Callable[[], str]) -> str:
    def save(path: Path) -> None:
        path.write_text(write(), encoding="utf-8")

    return cached(f"core-{digest(parts)}.v", save).read_text(encoding="utf-8")


def core_verilog(design: Design | OfecDesign) -> str:
    return _cached(
        [design_digest(design)], lambda: to_verilog(core_of(design), "decoder", design.name)
    )


def receiver_verilog(receiver: Receiver) -> str:
    """It holds a core of its own, so it can stand beside the decoder's file."""
    design = receiver.design
    parts = [design_digest(design), *receiver.sizes.framing.identity, str(receiver.sample_clock)]
    return _cached(parts, lambda: to_verilog(receiver, "receiver", design.name, "receiver_"))

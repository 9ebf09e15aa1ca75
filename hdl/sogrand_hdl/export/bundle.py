"""The bundle is the folder that `sogrand generate` writes, which needs no Python."""

from importlib import metadata

from sogrand_model.config import FixedConfig
from sogrand_model.structure import Structure

from ..design import Design
from ..encoders import encoders_of
from ..hardware import Hardware
from ..link.receiver import Receiver
from ..masks import mask_of
from ..ports.style import port_style
from .banner import describe, hardware_of, with_banner
from .bench import bench
from .constraints import constraints
from .header import c_driver, c_header, code_name
from .link_bundle import link_files
from .template import Files, fill
from .verilog import core_verilog, to_verilog

ENCODERS = {
    "encoder": "An encoder that streams: a row a beat, or with `--packed` a byte",
    "parallel_encoder": "An encoder that takes a frame a beat",
}


def bundle(
    design: Design, config: FixedConfig, hardware: Hardware, command: str, readme: str
) -> dict[str, str]:
    """Returns the files' names and their texts."""
    name = design.name
    structure = config.structure
    facts = {
        "name": name,
        "NAME": name.upper(),
        "kind": structure.kind,
        "guide": "integration guide",
    }
    facts |= {"n": str(len(structure.sent)), "k": str(structure.k)}
    link = link_files(Receiver.of(design, hardware)) if hardware.has_link else {}
    decoder = core_verilog(design) + fill("open_irq.v")
    files = {"_decoder.v": (decoder, "The core, with all its modules")}
    structures = design.frame.modes if len(design.modes) > 1 else [structure]
    for mode, each in enumerate(structures):
        of_mode = f"_mode{mode}" if len(structures) > 1 else ""
        for kind, block in encoders_of(each, port_style(design)).items():
            module = kind + of_mode
            files[f"_{module}.v"] = (to_verilog(block, module, name, f"{module}_"), ENCODERS[kind])
    modules = [*files, *(x for x in link if x.endswith(".v") and not x.endswith("_tb.v"))]
    sources = ", ".join(name + ending for ending in modules)
    files |= link
    driver = f"      - {name}_driver.h: {{is_include_file: true}}\n      - {name}_driver.c\n"
    files |= {
        ".h": (
            c_header(design, config, hardware),
            f"Registers, control and status words, and the code as `{code_name(design, config)}`",
        ),
        "_driver.h": (fill("driver.h", **facts), "The C driver's functions, and how to call them"),
        "_driver.c": (c_driver(name), "The driver"),
        **constraints(),
        "_tb.v": (bench(design, config), "A bench that checks itself, and prints PASS"),
        ".vlt": (fill("waivers.vlt", **facts), "For Verilator; the waivers are in the Verilog"),
        ".core": (
            fill(
                "fusesoc.core",
                sources=sources,
                driver=driver,
                version=metadata.version("sogrand"),
                **facts,
            ),
            "For FuseSoC",
        ),
    }
    for mode, each in enumerate(structures):
        if len(each.sent) < each.n:
            ending = f"_sent_mode{mode}.txt" if len(structures) > 1 else "_sent.txt"
            files[ending] = (_sent_pattern(each), "The frame, with 1 for a bit that is sent")
    return finished(files, facts, readme, describe(config, hardware_of(design), command))


def finished(
    files: Files, facts: dict[str, str], readme: str, description: list[str]
) -> dict[str, str]:
    """Names the files, lists them in a README, and gives each its banner."""
    name = facts["name"]
    listing = "\n".join(f"| `{name}{ending}` | {about} |" for ending, (_, about) in files.items())
    texts = {name + ending: text for ending, (text, _) in files.items()}
    texts[readme] = fill("README.md", files=listing, **facts)
    return {file: with_banner(file, text, description) for file, text in texts.items()}


def _sent_pattern(structure: Structure) -> str:
    sent = mask_of(structure, "sent")
    return "".join(" ".join(map(str, row)) + "\n" for row in sent.astype(int))

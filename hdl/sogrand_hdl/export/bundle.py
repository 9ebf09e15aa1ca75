"""The bundle is the folder that `sogrand generate` writes, which needs no Python."""

from importlib import metadata

from sogrand_model.config import FixedConfig
from sogrand_model.structure import Structure

from ..design import Design
from ..encoders import encoders_of
from ..masks import mask_of
from ..ports.style import port_style
from .banner import describe, hardware_of, with_banner
from .bench import bench
from .header import c_driver, c_header, code_name
from .template import fill
from .verilog import core_verilog, to_verilog

Files = dict[str, tuple[str, str]]  # by the ending of its name: a file's text, and what it is
CLOCK_MHZ = 100
ENCODERS = {
    "encoder": "An encoder that streams: a row a beat, or with `--packed` a byte",
    "parallel_encoder": "An encoder that takes a frame a beat",
}


def bundle(design: Design, config: FixedConfig, command: str, readme: str) -> dict[str, str]:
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
    decoder = core_verilog(design) + fill("open_irq.v")
    files = {"_decoder.v": (decoder, "The core, with all its modules")}
    for module, block in encoders_of(structure, port_style(design)).items():
        files[f"_{module}.v"] = (to_verilog(block, module, name, f"{module}_"), ENCODERS[module])
    sources = ", ".join(name + ending for ending in files)
    driver = f"      - {name}_driver.h: {{is_include_file: true}}\n      - {name}_driver.c\n"
    files |= {
        ".h": (
            c_header(design, config),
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
    if len(structure.sent) < structure.n:
        files["_sent.txt"] = (_sent_pattern(structure), "The frame, with 1 for a bit that is sent")
    return finished(files, facts, readme, describe(config, hardware_of(design), command))


def constraints() -> Files:
    clock = f"create_clock -name aclk -period {1000 / CLOCK_MHZ:.3f} [get_ports aclk]\n"
    return {
        ".sdc": (clock, f"The one clock, at {CLOCK_MHZ} MHz. No path is false or multicycle"),
        ".xdc": (clock, "The same for AMD's tools"),
        ".lpf": (f'FREQUENCY PORT "aclk" {CLOCK_MHZ} MHz;\n', "The same for Lattice's"),
    }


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

"""The folder that `sogrand generate` writes for oFEC, which needs no Python."""

from importlib import metadata

import numpy as np

from sogrand_model.types import Bits

from ..fields import llr_bytes, pack
from ..ofec.core import OfecCore
from ..ofec.design import OfecDesign
from ..ofec.encoder import OfecEncoder
from ..ofec.registers import BY_NAME, REGISTERS, identity
from ..ofec.stimuli import answer, noisy_stream
from ..ofec.unloader import STATUS
from .banner import describe
from .bench import vectors_of
from .bundle import finished
from .constraints import constraints
from .header import register_map
from .template import fill
from .verilog import core_verilog, to_verilog

PATENT = "\nAcacia's patent EP 3 609 082 probably covers oFEC itself.\n"
LINKED_FRAMES = 2  # in the bench's stream, after those that open it


def ofec_bundle(design: OfecDesign, command: str, readme: str) -> dict[str, str]:
    """Returns the files' names and their texts."""
    name = design.name
    structure = design.config.structure
    facts = {"name": name, "NAME": name.upper(), "kind": "oFEC", "guide": "oFEC page"}
    facts |= {"n": str(structure.n), "k": str(structure.k)}
    encoder = to_verilog(OfecEncoder(structure.code), "encoder", name, "encoder_")
    sources = {"sources": f"{name}_decoder.v, {name}_encoder.v", "driver": ""}
    files = {
        "_decoder.v": (core_verilog(design) + fill("open_irq.v"), "The core, with all its modules"),
        "_encoder.v": (encoder, "The encoder"),
        ".h": (_header(design), "The registers, the status word and the sizes"),
        **constraints(),
        "_tb.v": (_bench(design), "A bench that checks itself, and prints PASS"),
        ".vlt": (fill("waivers.vlt", **facts), "For Verilator; the waivers are in the Verilog"),
        ".core": (
            fill("fusesoc.core", version=metadata.version("sogrand"), **sources, **facts),
            "For FuseSoC",
        ),
    }
    hardware = [f"{size} {getattr(design, size)}" for size in ("lanes", "team", "prefixes")]
    texts = finished(files, facts, readme, describe(design.config, hardware, command))
    return texts | {readme: texts[readme] + PATENT}


def _header(design: OfecDesign) -> str:
    prefix = design.name.upper()
    config = design.config
    core = OfecCore(design)
    values: dict[str, object] = {
        f"{name}_VALUE": f"0x{pack(BY_NAME[name].fields, **fields):08X}u"
        for name, fields in identity(design).items()
    }
    values |= {"N": config.structure.n, "K": config.structure.k, "BEAT": design.beat}
    values |= {"LLR_BYTES": llr_bytes(config.widths), "LLR_STEP": config.widths.step}
    values |= {"FRAME_CLOCKS": core.frame_clocks, "LATENCY": core.latency}
    registers = register_map(prefix, {"STATUS": STATUS}, REGISTERS, values)
    return fill("ofec_header.h", name=design.name, NAME=prefix, registers=registers)


def _beats(data: Bits, size: int) -> list[int]:
    """Cuts bytes into beats of this many."""
    return [int.from_bytes(beat.tobytes(), "little") for beat in data.reshape(-1, size)]


def _bench(design: OfecDesign) -> str:
    config = design.config
    core = OfecCore(design)
    frames = design.array.blocks.span + LINKED_FRAMES
    q = noisy_stream(config, frames, np.random.default_rng(0))
    bits, statuses = answer(config, q)
    llr_size = llr_bytes(config.widths)
    side = design.array.blocks.side
    message = np.packbits(config.structure.message(bits), bitorder="little")
    arrays = {
        "llrs": (
            8 * llr_size * design.beat,
            _beats(q.astype(f"<i{llr_size}").view(np.uint8), llr_size * design.beat),
        ),
        "results": (side, _beats(message, side // 8)),
        "statuses": (32, statuses),
    }
    return fill(
        "ofec_bench.v",
        name=design.name,
        frames=frames,
        llr_bits=arrays["llrs"][0],
        llr_beats=len(arrays["llrs"][1]),
        data_bits=side,
        data_beats=len(arrays["results"][1]),
        patience=2 * core.latency + 4 * frames * core.frame_clocks,
        vectors=vectors_of(arrays),
    )

"""The folder that `sogrand generate` writes, which needs no Python."""

import string
from importlib import metadata, resources

import numpy as np

from sogrand_model.config import FixedConfig

from ..design import Design
from ..encoders import ParallelEncoder, StreamingEncoder
from ..engine.timing import Timing
from ..ports.register_map import BY_NAME, code_writes
from .header import c_header
from .stimuli import tour
from .verilog import to_verilog

CLOCK_MHZ = 100


class _Template(string.Template):
    delimiter = "@"  # Verilog has its own use for the dollar


def _fill(template: str, **values: object) -> str:
    text = resources.files(__package__).joinpath("templates", template).read_text()
    return _Template(text).substitute(values)


def bundle(design: Design, config: FixedConfig, core: str) -> dict[str, str]:
    """File names and their texts. `core` is the design's Verilog."""
    name, structure, period = design.name, config.structure, 1000 / CLOCK_MHZ
    sources = {f"{name}_decoder.v": core}
    if structure.kind == "product":
        for module, block in (("encoder", StreamingEncoder), ("parallel_encoder", ParallelEncoder)):
            sources[f"{name}_{module}.v"] = to_verilog(block(structure), module, name)
    facts = {"name": name, "n": structure.n, "k": structure.k, "kind": structure.kind}
    clock = f"create_clock -name aclk -period {period:.3f} [get_ports aclk]\n"
    version = metadata.version("sogrand")
    return sources | {
        f"{name}.h": c_header(design, config),
        f"{name}.sdc": clock,
        f"{name}.xdc": clock,
        f"{name}.lpf": f'FREQUENCY PORT "aclk" {CLOCK_MHZ} MHz;\n',
        f"{name}_tb.v": bench(design, config),
        f"{name}.core": _fill("fusesoc.core", sources=", ".join(sources), version=version, **facts),
        "README.md": _fill("README.md", mhz=CLOCK_MHZ, **facts),
    }


def bench(design: Design, config: FixedConfig) -> str:
    requests = list(tour(config, np.random.default_rng(0)))
    llr_bits, data_bits = (8 * design.beat * x for x in (design.llr_bytes, design.result_bytes))
    writes = code_writes(config) if design.programmable else [(BY_NAME["CLEAR"].offset, 1)]
    llrs, results, statuses = [], [], []
    for request in requests:
        values, answer = request.beats(design, config), request.answer(design, config)
        for i, beat in enumerate(values, 1):
            llrs.append((i == len(values)) << llr_bits | int.from_bytes(beat.tobytes(), "little"))
        for i, (beat, kept) in enumerate(zip(answer.values, answer.keep, strict=True), 1):
            flags = [*np.repeat(kept, design.result_bytes), i == len(answer.values)]
            above = sum(int(flag) << bit for bit, flag in enumerate(flags))
            results.append(above << data_bits | int.from_bytes(beat.tobytes(), "little"))
        statuses.append(answer.status)
    arrays = {
        "writes": (44, [offset << 32 | value for offset, value in writes]),
        "controls": (32, [request.control for request in requests]),
        "statuses": (32, statuses),
        "llrs": (llr_bits + 1, llrs),
        "results": (data_bits + data_bits // 8 + 1, results),
    }
    vectors = "\n".join(
        f"    {name}[{i}] = {width}'h{value:x};"
        for name, (width, values) in arrays.items()
        for i, value in enumerate(values)
    )
    worst = Timing(design).latency(2 * max(config.iterations, 3))
    return _fill(
        "bench.v", name=design.name, frames=len(requests), writes=len(writes), vectors=vectors,
        llr_beats=len(llrs), data_beats=len(results), llr_bits=llr_bits, data_bits=data_bits,
        patience=len(requests) * (worst + 200) + 8 * (len(llrs) + len(writes)),
    )  # fmt: skip

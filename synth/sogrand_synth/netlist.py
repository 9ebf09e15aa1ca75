"""Run a Yosys script on the core, and count the cells that result."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from sogrand_support.tools import run_yosys

# The rows of the per-block table, by a part of the module's name. Any other module counts with
# the one that uses it.
BLOCKS = {
    "_sorter": "reliability sorters",
    "_checker": "syndrome checkers",
    "_accumulator|_tail": "probability accumulators",
    "_soft_output": "soft outputs",
    "_landslide": "landslide generators",
    "_validity|_crossing_checks": "early stop",
    "_picker|_unsettled": "choice of words",
    "_corrections": "count of corrections",
    "_ram_|_banks|_addressing|_apriori_memory|_stage_memory": "frame memory",
    "_datapath|_component_decoder|_team|_soft_stage": "swap networks, column tables, timing",
    "_hard_stage|_last_stage": "hard stages",
    "_scheduler|_sequencer": "scheduler",
    "_registers": "registers",
    "_crc_checker": "CRC",
    "_deframer|_sample_crossing": "receiver",
    "_decoder": "stream ports",
}

ALLOW_FLATTENING = "setattr -mod -unset keep_hierarchy"  # large cores ask to keep their teams apart


def synthesise(folder: Path, script: str, stat: str = "") -> tuple[dict[str, Any], str]:
    """`script` works on the folder's core.v. Returns each module's statistics, and the log."""
    log = run_yosys(
        f"read_verilog core.v\n{script}\ntee -q -o stat.json stat -json {stat}\n", folder
    )
    modules = json.loads((folder / "stat.json").read_text())["modules"]
    return {name.lstrip("\\"): module for name, module in modules.items()}, log


def cells_of(module: dict[str, Any]) -> Counter[str]:
    return Counter(
        {kind: n for kind, n in module["num_cells_by_type"].items() if kind != "$scopeinfo"}
    )


def cells_by_block(modules: dict[str, Any], prefix: str) -> dict[str, Counter[str]]:
    """Of a netlist that was not flattened."""
    blocks: dict[str, Counter[str]] = defaultdict(Counter)

    def visit(name: str, copies: int, outer: str = "") -> None:
        own = (label for part, label in BLOCKS.items() if re.match(part, name[len(prefix) :]))
        block = next(own, outer)
        for kind, count in cells_of(modules[name]).items():
            if kind in modules:
                visit(kind, copies * count, block)
            else:
                blocks[block][kind] += copies * count

    visit(f"{prefix}_decoder", 1)
    return {label: blocks[label] for label in BLOCKS.values() if label in blocks}


def weigh(cells: Counter[str], weights: dict[str, float]) -> float:
    """The sum of the weights of the cells whose kind matches a pattern."""
    total = sum(
        count * weight
        for kind, count in cells.items()
        for pattern, weight in weights.items()
        if re.fullmatch(pattern, kind)
    )
    return int(total) if total == int(total) else total

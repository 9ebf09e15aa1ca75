"""The ASIC flow: the logic in a user's standard cells, or in generic gates.

The frame memories stay black boxes, as the macros they would be, and are counted in bits.
"""

import gzip
import re
from collections import Counter
from pathlib import Path
from typing import Any

from sogrand_model.errors import SograndError

from .fpga import Progress
from .netlist import ALLOW_FLATTENING, cells_by_block, cells_of, synthesise, weigh

# Gate equivalents: a CMOS gate's transistors over a two-input NAND's four.
GENERIC = {r"\$_(NAND|NOR)_": 1, r"\$_NOT_": 0.5, r"\$_DFF_P_": 6}
ABC = "+strash;dch;amap;topo;buffer,-p;upsize;dnsize;stime,-p"
NAND = "module nand2(input a, b, output y); assign y = ~(a & b); endmodule\n"


def read_liberty(path: Path) -> bytes:
    try:
        text = path.read_bytes()
        text = gzip.decompress(text) if text.startswith(b"\x1f\x8b") else text
    except (OSError, EOFError) as error:
        raise SograndError(
            f"cannot read {path}: {getattr(error, 'strerror', 0) or error}"
        ) from None
    if not re.search(rb"\blibrary\s*\(", text) or not re.search(rb"\bff\s*\(", text):
        raise SograndError(f"{path} is not a Liberty library with a flip-flop in it")
    return text


def area(folder: Path, prefix: str, liberty: bytes | None, progress: Progress) -> dict[str, Any]:
    top = f"{prefix}_decoder"
    generic = "dfflegalize -cell $_DFF_P_ x\nabc -g cmos2\nopt_clean"
    start = f"{ALLOW_FLATTENING}\nblackbox {prefix}_ram_*\nsynth -top {top} -noabc"
    progress("synthesising each block")
    modules, _ = synthesise(folder, f"{start}\n{generic}")
    by_block = cells_by_block(modules, prefix).items()
    blocks = {name: {"generic_gate_equivalents": weigh(cells, GENERIC)} for name, cells in by_block}
    report: dict[str, Any] = {"blocks": blocks}

    progress("synthesising the whole core")
    if liberty is None:
        cells = cells_of(synthesise(folder, f"{start} -flatten\n{generic}")[0][top])
        report |= {"device": "generic gates", "gate_equivalents": weigh(cells, GENERIC)}
        report["ffs"] = cells["$_DFF_P_"]
    else:
        # A copy, so that the user's file name never enters a script.
        (folder / "cells.lib").write_bytes(liberty)
        mapping = f"dfflibmap -liberty cells.lib\nabc -liberty cells.lib -script {ABC}\nopt_clean"
        count = "tee -q -o ffs.txt select -count t:$_*DFF*"
        modules, log = synthesise(
            folder, f"{start} -flatten\n{count}\n{mapping}", "-liberty cells.lib"
        )
        cells, total = cells_of(modules[top]), modules[top].get("area", 0)
        delays = re.findall(r"Delay *= *([\d.]+) ps", log)
        report |= {
            "device": re.findall(rb'\blibrary\s*\(\s*"?([^")]*)', liberty)[0].decode(
                errors="replace"
            ),
            "ffs": int((folder / "ffs.txt").read_text().split()[0]),
            "area": round(total, 1),
            "gate_equivalents": round(total / _nand_area(folder)),
            "critical_path_ns": round(float(delays[-1]) / 1000, 3) if delays else None,
        }
    return report | {"memory_bits": _memory_bits(cells, prefix), "cells": dict(cells)}


def _nand_area(folder: Path) -> float:
    (folder / "nand.v").write_text(NAND)
    script = (
        "design -reset\nread_verilog nand.v\ntechmap\nabc -liberty cells.lib -script +strash;amap"
    )
    found = synthesise(folder, script, "-liberty cells.lib")[0]["nand2"].get("area")
    if not found:
        raise SograndError("the Liberty library gives its cells no area")
    return float(found)


def _memory_bits(cells: Counter[str], prefix: str) -> int:
    sizes = (
        (re.fullmatch(rf"{prefix}_ram_(\d+)x(\d+)x(\d+)", kind), n) for kind, n in cells.items()
    )
    return sum(n * int(size[1]) * int(size[2]) * int(size[3]) for size, n in sizes if size)

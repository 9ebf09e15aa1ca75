"""The simulator's speed and memory: `make bench`. Run it on an idle machine."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import sogrand
import sogrand_sim.kernels
from sogrand_support.storage import sources_digest, write_text
from sogrand_support.tables import table

from . import DATA
from .provenance import Measurement

STORED = DATA / "speed.json"
CODE, EBN0 = "ebch-32-26", 2.25
FRAMES = {"float": 4000, "unquantised": 4000, "fixed": 60_000, "rtl": 300}
REPEATS = 7
Seconds = NDArray[np.float64]


def timed(*works: Callable[[], object]) -> list[Seconds]:
    """Each work's times. They take turns, so that a slow spell falls on all alike."""
    seconds = np.empty((REPEATS + 1, len(works)))
    for repeat, i in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[i]()
        seconds[repeat, i] = time.perf_counter() - start
    return list(seconds[1:].T)  # the first turn compiles


def spread(values: Seconds, form: str, unit: str = "") -> str:
    low, middle, high = (format(x, form) for x in np.percentile(values, (0, 50, 100)))
    return f"{middle}{unit} ({low} to {high})"


def command(line: str) -> float:
    """Run `sogrand`, and return its peak memory in MiB."""
    report = "print(open('/proc/self/status').read())"
    script = f"from sogrand.cli import main; assert main({line.split()!r}) == 0; {report}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return int(re.findall(rb"VmHWM:\s*(\d+)", done.stdout)[0]) / 1024


def decoder_rows(name: str) -> dict[str, str]:
    frames = FRAMES[name]
    llr = sogrand.transmit(CODE, EBN0, frames)[2]
    decoding = partial(sogrand.decode, llr, CODE, name, workers=1)
    if name not in ("float", "fixed"):
        return {f"`{name}`: `decode`": spread(frames / timed(decoding)[0], ",.0f", " frames/s")}
    runs = (partial(sogrand.bler, CODE, name, EBN0, frames=frames, workers=x) for x in (1, 2))
    decode, one, two = timed(decoding, *runs)
    return {
        f"`{name}`: `decode`": spread(frames / decode, ",.0f", " frames/s"),
        f"`{name}`: `bler`, which also makes the frames": spread(frames / one, ",.0f", " frames/s"),
        f"`{name}`: `bler`, two workers against one": spread(one / two, ".2f", " times"),
    }


def scaling_rows() -> dict[str, str]:
    peaks = [
        command(f"bler --code {CODE} --decoder fixed --ebn0 {EBN0} --frames {n} --workers 1")
        for n in (100_000, 1_000_000)
    ]
    llr = sogrand.transmit(CODE, EBN0, 50_000)[2]
    few, many = timed(*(partial(sogrand.decode, x, CODE, "fixed") for x in (llr[:5000], llr)))
    (info,) = timed(partial(command, f"info --code {CODE}"))
    return {
        "`bler`'s peak memory, 10⁵ and 10⁶ frames": " and ".join(f"{x:.0f} MiB" for x in peaks),
        "`decode`, 50,000 frames against 5,000": spread(many / few, ".1f", " times as long"),
        "`sogrand info`, warm": spread(info, ".2f", " s"),
    }


def vector_share() -> str:
    """Of the `fixed` search's machine code. Numba shows none that came from its cache."""
    script = (
        f"import sogrand; sogrand.decode(sogrand.transmit({CODE!r}, 2, 1)[2], {CODE!r}, 'fixed')\n"
        "from sogrand_sim.kernels.fixed_word import search\n"
        "print(*search.inspect_asm().values())"
    )
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"SOGRAND_CACHE": cache}
        assembly = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    arithmetic = re.findall(
        r"^\t(?:v?p?(?:add|sub|xor|and|or|min|max|cmp)\w*)\t(.*)", assembly, re.M
    )
    widths = [re.search(r"%([xyz])mm", operands) for operands in arithmetic]
    bits = [128 << "xyz".index(found[1]) for found in widths if found]
    if not bits:
        return "no x86 vector instructions"
    return f"{len(bits)} arithmetic instructions, on {np.bincount(bits).argmax()}-bit registers"


def measure(save: bool) -> None:
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    rows = {"processor": f"{len(cpu)} cores of {cpu[0]}" if cpu else platform.machine()}
    for name in FRAMES:
        rows |= decoder_rows(name)
    rows |= scaling_rows() | {"vector code in `fixed`'s search": vector_share()}
    print(table(["measure", "result"], [[x.replace("`", ""), y] for x, y in rows.items()]))
    if save:
        write_text(STORED, json.dumps(rows, indent=2, ensure_ascii=False) + "\n")


def measurements() -> list[Measurement]:
    """A kernel's speed can change while its output does not, so its source is what counts."""
    kernels = {"kernels": sources_digest(*sogrand_sim.kernels.__path__)}
    return [Measurement(STORED, lambda: kernels, lambda: measure(save=True))]


if __name__ == "__main__":
    if sys.argv[1:] == ["--save"]:
        STORED.unlink(missing_ok=True)
        measurements()[0].refresh()
    else:
        measure(save=False)

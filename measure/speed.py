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
from pathlib import Path

import numpy as np

import sogrand
import sogrand_sim.kernels
from sogrand.options import Options
from sogrand_model.support.storage import sources_digest, write_text
from sogrand_model.support.tables import table

from . import DATA
from .provenance import Measurement

STORED = DATA / "speed.json"
CODE, EBN0 = "ebch-32-26", 2.25
FRAMES = {"float": 4000, "unquantised": 4000, "fixed": 16_000, "rtl": 300}
AUTHORS = 186  # frames/s of the authors' C program, on one core of the build machine
REPEATS = 5


def fastest(work: Callable[[], object]) -> float:
    """Seconds. The first run compiles, and other programs can only slow a run down."""
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def command(line: str) -> float:
    """Run `sogrand`, and return its peak memory in MiB."""
    report = "print(open('/proc/self/status').read())"
    script = f"from sogrand.cli import main; assert main({line.split()!r}) == 0; {report}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return int(re.findall(rb"VmHWM:\s*(\d+)", done.stdout)[0]) / 1024


def decoder_rows(name: str) -> dict[str, str]:
    options, frames = Options(CODE, {}), FRAMES[name]
    link, (decoder,) = options.link, options.decoders(name)
    llr = link.frames(EBN0, 0, 0, frames)[2]
    decoding = fastest(lambda: decoder(llr))
    rate = frames / decoding
    rows = {f"`{name}`, one core, decoding only": f"{rate:,.0f} frames/s"}
    if name in ("float", "fixed"):
        noise = fastest(lambda: link.frames(EBN0, 0, 0, frames))
        one, two = (
            fastest(lambda w=w: sogrand.bler(CODE, name, EBN0, frames=round(3 * rate), workers=w))  # type: ignore[misc]
            for w in (1, 2)
        )
        rows |= {
            f"`{name}` against the authors' C program": f"{rate / AUTHORS:.0f} times",
            f"`{name}`: encoding and noise in `bler`": f"{noise * 3 * rate / frames / one:.0%}",
            f"`{name}`: two workers against one": f"{one / two:.2f} times",
        }
    return rows


def scaling_rows() -> dict[str, str]:
    peaks = [
        command(f"bler --code {CODE} --decoder fixed --ebn0 {EBN0} --frames {n} --workers 1")
        for n in (100_000, 1_000_000)
    ]
    llr = sogrand.transmit(CODE, EBN0, 50_000)[2]
    few, many = (fastest(lambda n=n: sogrand.decode(llr[:n], CODE, "fixed")) for n in (5000, None))  # type: ignore[misc]
    return {
        "`bler`'s peak memory, 10⁵ and 10⁶ frames": " and ".join(f"{x:.0f} MiB" for x in peaks),
        "`decode`, 50,000 frames against 5,000": f"{many / few:.1f} times as long",
        "`sogrand info`, warm": f"{fastest(lambda: command(f'info --code {CODE}')):.2f} s",
    }


def vector_share() -> str:
    """Of the `fixed` search's machine code. Numba shows none that came from its cache."""
    script = (
        f"import numpy, sogrand; sogrand.decode(numpy.ones((1, 32, 32)), {CODE!r}, 'fixed')\n"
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

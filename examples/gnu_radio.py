"""GNU Radio's product code, live: its encoder and ours, and both decoders on the same frames.

It needs Debian's `gnuradio`. That is for the system's Python, so `gnu_radio_blocks.py` runs there.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import sogrand

# The same as tpc_encoder_make([3], [43], 26, 6, 9, 3).
CODE = {"code": "crc-27-26-1", "column_code": "crc-11-6-15", "skip_bits": 9, "zero_bits": 3}
EBN0, FRAMES, ITERATIONS = 4.0, 2000, 6


def gnu_radio(block, values):
    """What the block gives for these frames, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in"), Path(folder, "out")
        values.tofile(given)
        script = Path(__file__).with_name("gnu_radio_blocks.py")
        log = subprocess.check_output(
            ["/usr/bin/python3", script, block, str(ITERATIONS), given, made]
        )
        return np.fromfile(made, np.uint8).reshape(len(values), -1), float(log.split()[-1])


def ours(decoder, soft):
    options = CODE | {"negate": True, "iterations": ITERATIONS, "workers": 1}
    sogrand.decode(soft[:1], decoder=decoder, **options)  # the first call compiles
    start = time.perf_counter()
    return sogrand.decode(soft, decoder=decoder, **options).info, time.perf_counter() - start


payloads, words, llr = sogrand.transmit(ebn0=EBN0, frames=FRAMES, **CODE)
equal = (gnu_radio("encoder", payloads)[0] == words).all(axis=1)
print(f"the encoders agree on {equal.sum()} of {FRAMES} frames")

soft = -llr  # GNU Radio's soft bits are log(p1 / p0)
runs = {f"GNU Radio, {rule}": gnu_radio(rule, soft) for rule in ("max-log", "log-map")}
runs |= {f"sogrand, {name}": ours(name, soft) for name in ("float", "fixed", "rtl")}
for name, (decided, seconds) in runs.items():
    errors = (decided != payloads).any(axis=1).sum()
    print(f"{name}: {errors} errors, {FRAMES / seconds:.0f} frames/s")

"""Tell two arithmetics apart by what they make of a few fixed frames.

Stored runs hold these digests, so the frames, the limits and what is digested may never change.
"""

import json
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.settings import SETTINGS
from sogrand_support.storage import digest

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.decoded import Decoded

PROBE_DB = (0, 1, 1.5, 2, 2.5, 3, 4, 7)  # so that any code has frames that take work
STREAM_PROBE_DB = 4
PROBE_BITS = 1024  # at each of those, or one frame if that is more
# These keep the probe short where a frame could take hours.
MOST = {"iterations": 20, "query_limit": 1024, "steps": 1024}
# A last bit's difference between processors grows with each iteration in floating point. By this
# one it is still under 1e-7, and so is lost in rounding to hundredths.
STEADY_ITERATIONS = 8


@lru_cache(maxsize=64)
def arithmetic_digest(link: Link, decoder: Decoder) -> str:
    """Return a digest of the link's frames, a hyphen, and one of the decoder's results."""
    count = max(PROBE_BITS // link.structure.n, 1)

    def frames(encoder: Any = None) -> list[NDArray[Any]]:
        if code := link.structure.endless:  # one stream, a little longer than its opening
            return list(link.frames(STREAM_PROBE_DB, 0, 0, code.map.span // code.depth + 1))
        parts = [link.frames(ebn0_db, 0, 0, count, encoder) for ebn0_db in PROBE_DB]
        return [np.vstack(arrays) for arrays in zip(*parts, strict=True)]

    info, sent, llr = frames()
    channel = digest(x.tobytes() for x in (info, sent, hundredths(llr)))
    if code := decoder.own_code(link.n):
        _, sent, llr = frames(code.encode)
        out = code(llr[:, link.structure.sent])
        # Sionna's iterations are not ours to limit, so only the frames that end early count.
        steady = out.ok & (out.half_iterations <= 2 * STEADY_ITERATIONS)
        arrays = [sent, steady, out.bits[steady], out.half_iterations[steady]]
    else:
        arrays = results_of(_quick(decoder)(llr))
    return f"{channel[:8]}-{digest(x.tobytes() for x in arrays)[:8]}"


def same_frames(ours: str, theirs: str) -> bool:
    return ours.partition("-")[0] == theirs.partition("-")[0]


def difference(ours: str, theirs: str, decoder: str) -> str:
    """Say what two unequal digests differ in."""
    if not same_frames(ours, theirs):
        return "makes other frames from the same code, channel and seed"
    return f"gets other results from {decoder} with the same settings"


def results_of(out: Decoded) -> list[NDArray[Any]]:
    """Return what one of our decoders made, in a form that is the same on any processor."""
    soft = [hundredths(out.app), hundredths(out.p_correct)]
    return [out.bits, out.ok, out.half_iterations, out.queries, *soft]


def hundredths(x: NDArray[Any]) -> NDArray[np.int64]:
    """The last bits of a logarithm differ between machines. A known bit's LLR fits no integer."""
    return np.where(np.abs(x) < 1e15, np.rint(100 * x), -(2.0**63)).astype(np.int64)


def _quick(decoder: Decoder) -> Decoder:
    """Return the same arithmetic with bounded work. A run holds `rtl` to its twin, frame by frame,
    so the twin stands for it."""
    decoder = replace(decoder, name=decoder.entry.equals or decoder.name)
    resolved = json.loads(decoder.identity)
    most = MOST if decoder.quantised else MOST | {"iterations": STEADY_ITERATIONS}
    cut = {name: limit for name, limit in most.items() if np.max(resolved.get(name, 0)) > limit}
    if not cut:
        return decoder
    # Defaults would follow what is cut, and then giving one its own value would change the digest.
    held: dict[str, Any] = {
        name: x for name, x in resolved.items() if name in SETTINGS and not isinstance(x, list)
    }
    held.update(cut)
    return replace(decoder, settings=replace(decoder.settings, **held))

"""Codes and frames. The simulator is imported on use, so that `info` answers at once."""

import os
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice, check_int, check_real
from sogrand_model.types import Bits, Flags, Floats, Ints

from .options import FIXED, HARDWARE, SETTINGS, Options, channel_options
from .readers.frames import MAX_VALUES, read_frames

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Result:
    """What `decode` gives. `bits` and `app` have the input's shape; the rest go by frame."""

    bits: Bits
    info: Bits
    app: Floats
    ok: Flags
    half_iterations: Ints
    queries: Ints
    p_correct: Floats | None = None  # for a block
    latency_cycles: Ints | None = None  # for rtl
    total_cycles: int | None = None


def info(code: Any, **options: Any) -> dict[str, Any]:
    """The component's `n`, `k`, `even` and `distance`, and the hardware's settings for it."""
    # A code may be too long to be a component, so none is assumed.
    long = any(options.get(name) is not None for name in ("structure", "column_code", "info_bits"))
    chosen = Options(code, options if long else options | {"structure": "block"}, FIXED)
    component, structure = chosen.structure.code, chosen.structure
    facts: dict[str, Any] = {
        name: getattr(component, name) for name in ("name", "n", "k", "even", "distance")
    }
    facts["info_positions"] = component.info_positions.tolist()
    if structure.kind != "block":
        facts["long_code"] = {"name": structure.name, "n": structure.n, "k": structure.k}
    try:
        return facts | {"hardware": chosen.config.settings, "hardware_refusal": None}
    except SograndError as error:
        return facts | {"hardware": None, "hardware_refusal": str(error)}


def encode(bits: Any, code: Any, *, raw: str | None = None, **options: Any) -> Bits:
    """Information bits, [frames, k, k] or flat or in a file, to codewords [frames, n, n]."""
    structure = Options(code, options).structure
    frames, _ = read_frames(bits, structure.info_shape, binary=True, raw=raw)
    words, step = np.empty((len(frames), structure.n), np.uint8), max(2**20 // structure.n, 1)
    for first in range(0, len(frames), step):
        words[first : first + step] = structure.encode(
            frames[first : first + step].astype(np.uint8)
        )
    return words.reshape(-1, *structure.shape)


def transmit(
    code: Any, ebn0: float, frames: int, *, seed: int = 0, **options: Any
) -> tuple[Bits, Bits, NDArray[np.float32]]:
    """The frames that `bler` sees: information bits, their codewords and the channel's LLRs."""
    link = Options(code, options, channel_options()).link
    structure = link.structure
    check_int("frames", frames, 1, MAX_VALUES // structure.n)
    bits, words, llr = link.frames(one_ebn0(ebn0), checked_seed(seed), 0, frames)
    shape = (frames, *structure.shape)
    return bits.reshape(frames, *structure.info_shape), words.reshape(shape), llr.reshape(shape)


def decode(
    llr: Any, code: Any, decoder: str = "float", *, raw: str | None = None, negate: bool = False,
    scale: float = 1.0, frame: int | None = None, workers: int | None = None,
    isolated: bool = False, waveform: PathLike | None = None, **options: Any,
) -> Result:  # fmt: skip
    """Decode LLRs, [frames, n, n] or flat or in a file. Positive means 0, unless `negate`.

    `frame` picks one frame. `waveform` is a VCD file for `rtl` to write.
    """
    from sogrand_sim.decoders.registry import of_our_codes

    check_choice("decoder", decoder, of_our_codes())
    check_real("scale", scale, 1e-30, 1e30)
    if workers is not None:
        check_int("workers", workers, 1, 4096)
    if waveform and decoder != "rtl":
        raise SograndError(f"only rtl has a waveform, not {decoder}")
    chosen = Options(code, options, SETTINGS, HARDWARE)
    structure = chosen.structure
    frames, shape = read_frames(llr, structure.shape, binary=False, raw=raw)
    if frame is not None:
        check_int("frame", frame, 0, len(frames) - 1)
        frames, shape = frames[frame : frame + 1], (1, *structure.shape)

    from sogrand_model.support.storage import whole_file
    from sogrand_sim.runs.batch import decode_frames, stream_frames

    (engine,) = chosen.decoders(decoder, isolated)
    scale, clocks = -scale if negate else scale, list[Any]()
    if decoder == "rtl":
        with whole_file(waveform) if waveform else nullcontext() as draft:
            out, *clocks = stream_frames(engine, frames, scale, draft)
    else:
        out = decode_frames(engine, frames, scale, workers)
    carried = out.bits[:, structure.info_positions].reshape(-1, *structure.info_shape)
    return Result(
        out.bits.reshape(shape), carried, out.app.reshape(shape), out.ok, out.half_iterations,
        out.queries, out.p_correct if structure.kind == "block" else None, *clocks,
    )  # fmt: skip


def one_ebn0(given: Any) -> float:
    from sogrand_sim.runs.curves import ebn0_values

    values = ebn0_values(given)
    if len(values) > 1:
        raise SograndError(f"this takes one Eb/N0, not {given}")
    return values[0]


def checked_seed(seed: int) -> int:
    check_int("seed", seed, 0, 2**63 - 1)
    return int(seed)

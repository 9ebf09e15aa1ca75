"""Encode a user's payloads: all at once, or as they come."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sogrand_model.endless import Encoder
from sogrand_model.errors import SograndError, warn
from sogrand_model.link.framing import Framing
from sogrand_model.types import Bits, Ints

from .argument_types import check_arguments
from .options import FRAMING, LINK, MODE, PAD, Options
from .readers.frames import Reader, checked_start
from .readers.shapes import Frames
from .readers.values import Values

PART = 2**20  # bits that are encoded at once


def encode(bits: Any, code: Any = None, **options: Any) -> Bits:
    """Messages, [frames, k, k] or flat or in a file, to codewords [frames, n, n].

    With `marker`, or a `mode` for each frame, the result is one flat run.
    """
    check_arguments(encode, locals())
    return np.concatenate(list(_encoded(bits, code, options, streamed=False)))


def encode_stream(bits: Any, code: Any = None, **options: Any) -> Iterator[Bits]:
    """The same for some frames at a time, in constant memory. `-` is the standard input."""
    return _encoded(bits, code, options, streamed=True)


def _encoded(bits: Any, code: Any, options: dict[str, Any], streamed: bool) -> Iterator[Bits]:
    chosen = Options(code, options, FRAMING, PAD, LINK, MODE)
    get = chosen.given.get
    structure = chosen.structure
    framing = chosen.framing or Framing((structure,))
    if get("pad") and get("drop_partial"):
        raise SograndError("--pad keeps a part of a frame, and --drop-partial does not: choose one")
    values = Values(bits, binary=True, raw=get("raw"))
    start = checked_start(get("start", 0))
    if isinstance(modes := chosen.frame_modes(), np.ndarray):
        yield _mixed(framing, modes, _payloads(framing, modes, values, start, get("pad", False)))
        return

    reading = get("frame_axis"), get("drop_partial", False), start, streamed
    reader = Reader(values, structure.info_shape, *reading, pad=get("pad", False))
    chunks = (frames for frames, _ in reader.chunks())
    encoder = Encoder(structure.endless) if structure.endless else structure.encode
    for part in _parts(chunks, max(PART // structure.n, 1)):
        words = framing.frame(modes, encoder(part.astype(np.uint8))[:, structure.sent])
        yield words.ravel() if framing.marker else words.reshape(-1, *structure.sent_shape)


def _parts(chunks: Iterable[Frames], size: int) -> Iterator[Frames]:
    return (frames[i : i + size] for frames in chunks for i in range(0, len(frames), size))


def _payloads(framing: Framing, modes: Ints, values: Values, start: int, pad: bool) -> list[Bits]:
    """The payloads follow one another, or are rows as long as the largest, as `decode` gives."""
    sizes = np.array([mode.k for mode in framing.modes])[modes]
    array = values.array(False)
    run = array.reshape(-1)[start:]
    if (wrong := (run != 0) & (run != 1)).any():
        index = start + wrong.argmax()
        raise SograndError(f"{values.name}: value [{index}] is {run[wrong][0]}, not 0 or 1")
    run = run.astype(np.uint8)
    if array.ndim == 2 and len(array) == len(modes) and array.shape[1] >= sizes.max() and not start:
        rows = run.reshape(array.shape)
        if unsent := [i for i, row in enumerate(rows) if row[sizes[i] :].any()]:
            warn(
                f"row {unsent[0]} of {values.name} has a 1 past the {sizes[unsent[0]]} bits that "
                "its mode carries, which is not sent"
            )
        return [row[:size] for row, size in zip(rows, sizes, strict=True)]
    missing = sizes.sum() - len(run)
    if not -values.padding <= missing <= (sizes[-1] - 1) * pad:
        raise SograndError(
            f"{values.name} has {len(run):,} bits, but these {len(modes):,} modes carry "
            f"{sizes.sum():,}"
        )
    return np.split(np.pad(run, (0, max(missing, 0))), np.cumsum(sizes))[:-1]


def _mixed(framing: Framing, modes: Ints, payloads: list[Bits]) -> Bits:
    frames: dict[int, Bits] = {}
    for mode in np.unique(modes).tolist():
        places = np.flatnonzero(modes == mode).tolist()
        words = framing.transmit(mode, np.array([payloads[place] for place in places]))
        frames.update(zip(places, words, strict=True))
    return np.concatenate([frames[place] for place in range(len(modes))])

"""What `decode` gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sogrand_model.link.framing import Framing
from sogrand_model.types import Bits, Flags, Floats, Ints

if TYPE_CHECKING:
    from sogrand_sim.decoders.decoder import Decoder
    from sogrand_sim.decoders.rtl import Timed

Fields = dict[str, Any]  # of a `Result`


@dataclass(frozen=True)
class Result:
    """What `decode` gives. `bits` and `app` have the input's shape, with the frames first. The rest
    go by frame. `info` is the message."""

    bits: Bits
    info: Bits
    app: Floats | None  # a code without an end has none
    ok: Flags
    half_iterations: Ints
    queries: Ints
    p_correct: Floats | None = None  # for a block
    latency_cycles: Ints | None = None  # for rtl
    total_cycles: int | None = None
    start: float | None = None  # that `auto` found: whole, unless QPSK frames begin on a Q
    corrected: Ints | None = None  # bits sent whose decision is not the channel's
    stalls: int | None = None  # with an interval: the frames that could not start at their time
    cut_short: Flags | None = None  # with that or `keep_up`: the core ended the frame early
    link_latency_cycles: Ints | None = None  # with an interval: from when the frame was due
    fit: Floats | None = None  # log odds that the decided codeword was sent, against random bits
    position: Ints | None = None  # with a marker: where it starts. A complex value counts as one
    phase: Ints | None = None  # with a marker: the turn or the mirror image that was undone
    mode: Ints | None = None  # with modes. `info`, `bits` and `app` are then flat, and padded


def clock_fields(decoder: "Decoder", timed: "Timed") -> Fields:
    """Return the fields that only `rtl` has."""
    clocks = timed.clocks
    fields = {"latency_cycles": clocks.latency_cycles, "total_cycles": timed.total_cycles}
    if decoder.interval:
        fields["stalls"] = int(clocks.stalled.sum())
        fields["link_latency_cycles"] = clocks.link_latency_cycles
    if decoder.interval or decoder.hardware.keep_up:
        fields["cut_short"] = clocks.cut_frames
    return fields


def padded(fields: Fields, framing: Framing | None, mode: int) -> Fields:
    """Where there are modes, give one's frames the shapes that all of them share."""
    if not (framing and framing.has_modes):
        return fields
    frames = len(fields["ok"])
    sent = max(len(each.sent) for each in framing.modes)
    widths = {"info": max(each.k for each in framing.modes), "bits": sent, "app": sent}
    flat = {name: fields[name].reshape(frames, -1) for name in widths}
    wide = {
        name: np.pad(x, ((0, 0), (0, max(widths[name] - x.shape[1], 0))))
        for name, x in flat.items()
    }
    return fields | wide | {"mode": np.full(frames, mode)}


def joined(pieces: list[Fields], shown: slice = slice(None)) -> Fields:
    """Join the pieces of one stream, and keep the frames that are `shown`."""
    arrays = [name for name, value in pieces[0].items() if isinstance(value, np.ndarray)]
    whole = {name: np.concatenate([x[name] for x in pieces])[shown] for name in arrays}
    totals = [name for name in ("total_cycles", "stalls") if name in pieces[0]]
    return pieces[0] | whole | {name: sum(x[name] for x in pieces) for name in totals}

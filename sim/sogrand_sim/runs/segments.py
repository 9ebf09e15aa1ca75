"""Count the errors of a code without an end, where a frame's fate depends on those around it.

So that it depends on nothing else, the frames fall into fixed *segments* by their numbers. Each is
the middle of a stream of its own. The frames before it and after it are decoded, but not counted.

Errors come in bursts that span frames. Their variance is taken from the totals of fixed *groups* of
frames, which are long enough to be nearly independent.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.endless import Encoder, Endless
from sogrand_model.types import Bits, Ints

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..decoders.streams import PIECE_BITS
from ..kernels.channel import count_errors
from ..kernels.deadline import OutOfTimeError, stop_flag
from ..kernels.decoded import Decoded
from ..kernels.sweeps import add_checks

# Stored counts rest on these three.
GROUP = 40  # frames of each encoder; four times oFEC's span
GROUPS = 50  # in a segment
STRIDE = 2**20  # between the link's numbers of two segments' first frames


def group_frames(code: Endless) -> int:
    return -(-GROUP // code.depth)


def segment_end(code: Endless, frame: int) -> int:
    """Return the first frame of the next segment."""
    length = GROUPS * group_frames(code)
    return (frame // length + 1) * length


def margin(code: Endless, decoder: Decoder) -> int:
    """Return the frames on each side of a segment: the decoder's delay, with a frame to spare.

    No later frame can change a result. A stream's start reaches on for ever, but fades as fast.
    """
    settings = json.loads(decoder.identity)
    delay = (settings["iterations"] + settings["hard_iterations"] + 1) * code.map.span
    return -(-delay // code.depth)


def frame_counts(
    link: Link, decoder: Decoder, ebn0_db: float, seed: int, wanted: range
) -> dict[str, NDArray[Any]]:
    """Return the counts of these frames of one segment, each by frame."""
    code = link.structure.endless
    assert code
    segment, first = divmod(wanted.start, segment_end(code, 0))
    around = margin(code, decoder)
    zero = (segment + 1) * STRIDE  # the link's number of the segment's first frame
    end = zero + first + len(wanted) + around

    encoder = Encoder(code, add_checks)
    stream = decoder.stream()
    twin = replace(decoder, name=decoder.entry.equals).stream() if decoder.entry.equals else None
    waiting = np.empty((0, code.n), np.uint8)  # frames that were sent, and are not yet done
    channel_errors, outs, expected = [], [], []
    counts: list[dict[str, NDArray[Any]]] = []
    step = max(PIECE_BITS // code.n, 1)
    for at in range(zero - around, end, step):
        if stop_flag()[0]:
            raise OutOfTimeError
        _, sent, llr = link.frames(ebn0_db, seed, at, min(step, end - at), encoder)
        channel_errors.append(_errors((llr < 0).view(np.uint8), sent, np.arange(code.n)))
        out = stream.push(llr)
        done, waiting = np.split(np.concatenate([waiting, sent]), [len(out.ok)])
        counts.append(_counts(code, out, done))
        if twin:
            outs.append(out)
            expected.append(twin.push(llr))
    if twin:  # a core is slower to give up its frames than the model
        outs.append(stream.finish())
        expected.append(twin.finish())
        counts.append(_counts(code, outs[-1], waiting))

    totals = {name: np.concatenate([each[name] for each in counts]) for name in counts[0]}
    totals["channel_errors"] = np.concatenate(channel_errors)
    if twin:
        totals["mismatches"] = Decoded.joined(outs).differs(Decoded.joined(expected), slice(None))
    totals = {name: x[around:][: first + len(wanted)] for name, x in totals.items()}
    totals |= _by_group(totals["bit_errors"], group_frames(code))
    return {name: x[first:] for name, x in totals.items()}


def _errors(decided: Bits, sent: Bits, positions: Ints) -> Ints:
    counted = np.zeros(sent.shape[1], np.uint8)
    counted[positions] = 1
    errors = np.empty(len(sent), np.int64)
    count_errors(decided, sent, counted, errors)
    return errors


def _counts(code: Endless, out: Decoded, sent: Bits) -> dict[str, NDArray[Any]]:
    errors = _errors(out.bits, sent, code.info_positions)
    effort = ("half_iterations", "queries", "parallel_queries", "cut_short")
    return {
        "frames": np.ones(len(errors), np.int64),
        "block_errors": errors > 0,
        "bit_errors": errors,
        "undetected_errors": (errors > 0) & out.ok,
        **{name: getattr(out, name) for name in effort},
    }


def _by_group(errors: Ints, length: int) -> dict[str, Ints]:
    """Each whole group is counted at its last frame."""
    groups, sums = np.zeros((2, len(errors)), np.int64)
    whole = len(errors) // length
    groups[length - 1 :: length] = 1
    sums[length - 1 :: length] = errors[: whole * length].reshape(whole, length).sum(axis=1)
    return {"groups": groups, "group_errors": sums, "group_squares": sums**2}

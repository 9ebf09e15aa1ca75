"""By these signatures a frame passes from the loader to the scheduler, through the engine, to the
unloader."""

import math

from amaranth import Shape
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..lane.decision import decision_of
from ..logic import record
from .ticks import job_layout

ITERATION_BITS = 8
# From the control word, and from the frame's length.
REQUEST = record(tag=8, soft=1, info_only=1, bad_length=1)
OUTCOME = record(
    ok=1,
    went_back=1,  # its second look ran out of time, so the first codeword stands
    cut_short=1,
    figure=16,  # half-iterations, or a block's confidence
)
VERDICT_LEAD = 3  # the clocks for which a verdict's job is steady before the verdict


def corrected_shape(design: Design) -> Shape:
    """Returns the shape of a frame's count of corrected bits."""
    return Shape.cast(range(math.prod(design.shape) + 1))


def loader_signature(design: Design) -> wiring.Signature:
    """Returns the loader's side of its link with the scheduler."""
    return wiring.Signature(
        {
            "free": In(1),  # there is room for a frame
            "slot": In(range(design.slots)),  # where to write it
            "loading": Out(1),  # its first beat has come
            "commit": Out(1),  # the frame is whole, and the two below describe it
            "request": Out(REQUEST),
            "iterations": Out(ITERATION_BITS),  # its limit
        }
    )


def engine_signature(design: Design) -> wiring.Signature:
    """Returns the scheduler's side of its link with the engine."""
    job = job_layout(design)
    return wiring.Signature(
        {
            "start": Out(1),  # begins `job`
            "job": Out(job),
            "epochs": Out(design.slots),  # a job of an earlier epoch leaves the results alone
            "written": In(1),  # a pass cued now will read each extrinsic of this job just in time
            "written_job": In(job),
            "verdict": In(1),  # this job's pass is over, and those below judge it
            "verdict_job": In(job),
            "ok": In(1),  # its decisions pass every check
            "in_doubt": In(int(design.looks)),  # some bit is well under θ
            "corrected": In(corrected_shape(design)),
            "confidence": In(decision_of(design).confidence_shape),
        }
    )


def unloader_signature(design: Design) -> wiring.Signature:
    """Returns the unloader's side of its link with the scheduler."""
    return wiring.Signature(
        {
            "done": In(1),  # the oldest frame is decoded, and those below describe it
            "slot": In(range(design.slots)),
            "request": In(REQUEST),
            "outcome": In(OUTCOME),
            "corrected": In(corrected_shape(design)),
            "release": Out(1),  # its last result has been read, so the slot is free
        }
    )

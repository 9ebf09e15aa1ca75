"""The scheduler talks to the loader, the datapath and the unloader through these signatures."""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import record
from .geometry import Geometry

ITERATION_BITS = 8
METRIC_BITS = 16
CHECK_LEAD = 3  # the clocks for which a check result's job is steady before the result


def request_layout(geometry: Geometry) -> data.StructLayout:
    """This is what a frame's control word asked for, and whether the frame had a wrong length."""
    return record(tag=8, soft=1, info_only=1, bad_length=1, mode=range(geometry.modes))


def outcome_layout(geometry: Geometry) -> data.StructLayout:
    """This is what became of a frame."""
    return record(
        ok=1,
        reverted=1,  # its second look ran out of time, so the codeword from before it stands
        cut_short=1,
        metric=METRIC_BITS,  # its half-iterations, or a block's confidence
        corrected=geometry.bit_count,
    )


def loader_signature(geometry: Geometry) -> wiring.Signature:
    """Returns the loader's side of its link with the scheduler."""
    return wiring.Signature(
        {
            "writable": In(1),  # a frame's LLRs may be written
            "free": In(1),  # and it may be committed, since the slot's last frame has left
            "slot": In(range(geometry.slots)),  # where to write it
            "loading": Out(1),  # its first beat has come
            "commit": Out(1),  # the frame is whole, and the two below describe it
            "request": Out(request_layout(geometry)),
            "iterations": Out(ITERATION_BITS),  # its limit
        }
    )


def jobs_signature(geometry: Geometry) -> wiring.Signature:
    """Returns the scheduler's side of the link on which it starts the datapath's jobs."""
    return wiring.Signature(
        {
            "ready": In(1),  # a job may start in the next clock
            "start": Out(1),  # begins `job`
            "job": Out(geometry.job_layout),
            "epochs": Out(geometry.slots),  # a job of another epoch than its slot's is cancelled
            "heed_doubt": Out(geometry.slots),  # its next pass settles no word that is in doubt
            "writing": In(1),  # a pass chosen now will read `writing_job`'s extrinsics just in time
            "writing_job": In(geometry.job_layout),
        }
    )


def check_layout(geometry: Geometry) -> data.StructLayout:
    """A *check result* is what the datapath reports at the end of each pass."""
    return record(
        valid=1,
        job=geometry.job_layout,  # the pass's last, from `CHECK_LEAD` clocks before `valid`
        ok=1,  # the decisions pass every check
        in_doubt=1,  # some bit's APP LLR is under θ / 2
        last_group=range(geometry.groups),  # of the next pass, unless that is full
        corrected=geometry.bit_count,  # the bits that were decided against the channel
        confidence=0 if geometry.iterative else signed(METRIC_BITS),  # in a block's codeword
    )


def unloader_signature(geometry: Geometry) -> wiring.Signature:
    """Returns the unloader's side of its link with the scheduler."""
    return wiring.Signature(
        {
            "done": In(1),  # the oldest frame is decoded, and those below describe it
            "slot": In(range(geometry.slots)),
            "request": In(request_layout(geometry)),
            "outcome": In(outcome_layout(geometry)),
            "release": Out(1),  # its last result has been read, so the slot is free
        }
    )

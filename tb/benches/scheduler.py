"""The scheduler, with the engine and both ports played by Python."""

from collections import deque
from types import SimpleNamespace

import cocotb

from sogrand_hdl.engine.handover import VERDICT_LEAD
from sogrand_hdl.engine.timing import CHOICE_CLOCKS, ISSUE_CLOCKS, Timing
from sogrand_model.schedule import Stage

from .common import EFFORT, Ports, config, design, rng

timing = Timing(design)
BLOCK = not config.structure.iterative


def new_frame(tag):
    """It passes its checks after `needs` passes; and after a second look, if it gets one, again."""
    limit = int(rng.choice([1, 2, 3, 7]))
    needs = int(rng.integers(1, 2 * limit + 2))
    bad = rng.random() < 0.15
    in_doubt = rng.random() < 0.7
    looks = in_doubt and 0 < config.second_look.first <= needs
    again = needs + int(rng.integers(1, 4)) * looks
    passes = 0 if bad else 1 if BLOCK else min(again, 2 * limit)
    frame = SimpleNamespace(tag=tag, limit=limit, needs=needs, bad=bad, passes=passes, jobs=[])
    frame.in_doubt, frame.looks, frame.again = in_doubt, looks, again
    return frame


def jobs_of(frame):
    """(layer, group, stage, looked, last group), in order."""
    layers = config.structure.layers
    for half in range(frame.passes):
        groups = -(-len(layers[half % 2].checks) // design.teams)
        stage = Stage.of(half, frame.looks and half == frame.needs)
        looked = frame.looks and half >= frame.needs
        yield from ((half % 2, x, stage, looked, x == groups - 1) for x in range(groups))


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def frames_get_their_passes_and_leave_in_order(dut):
    ports = await Ports(dut, "scheduler").start()
    waiting = deque(new_frame(i) for i in range(20 * EFFORT))
    inside = deque()
    slots = {}
    events = {}
    clock = 0
    last_start = -(10**6)
    cue = timing.passes()[0].cue + CHOICE_CLOCKS
    to_verdict = design.span + cue if design.overlapped else design.span + 12
    while waiting or inside:
        ports.set(engine_verdict=0, engine_written=0, loader_commit=0, unloader_release=0)
        for values in events.pop(clock, ()):
            ports.set(**values)
        if ports["engine_start"]:
            assert clock - last_start >= design.span, "a job started over another"
            job = ports["engine_job"]
            last_start = clock
            frame = slots[job.slot]
            if design.overlapped and job.stage == Stage.LOOK:  # a pass may have begun in vain
                del frame.jobs[frame.needs :]
            frame.jobs.append((job.layer, job.group, job.stage, job.looked, job.last_group))
            ok = sum(x[-1] for x in frame.jobs) in (frame.needs, frame.again)
            plan = {to_verdict - VERDICT_LEAD: {"engine_verdict_job": job.as_bits()}}
            plan[to_verdict] = {
                "engine_verdict": job.last_group,
                "engine_ok": ok,
                "engine_in_doubt": frame.in_doubt,
                "engine_corrected": sum(x[-1] for x in frame.jobs),
                "engine_confidence": -frame.tag,
            }
            if design.overlapped:
                plan[cue + 1 - ISSUE_CLOCKS] = {
                    "engine_written": 1,
                    "engine_written_job": job.as_bits(),
                }
            for later, values in plan.items():
                events.setdefault(clock + later, []).append(values)
        assert ports["loader_free"] == (len(inside) < design.slots)
        if ports["unloader_done"] and rng.random() < 0.1:
            frame = inside.popleft()
            request = ports["unloader_request"]
            outcome = ports["unloader_outcome"]
            assert (request.tag, request.bad_length) == (frame.tag, frame.bad)
            expected = list(jobs_of(frame))
            # An overlapped design may have begun one pass too many.
            assert frame.jobs[: len(expected)] == expected
            assert len(frame.jobs) <= len(expected) + design.overlapped
            if not frame.bad:
                assert outcome.ok == (frame.passes >= frame.needs)
                assert outcome.went_back == (frame.needs < frame.passes < frame.again)
                assert not outcome.cut_short
                standing = frame.needs if outcome.went_back else frame.passes
                assert ports["unloader_corrected"] == standing
                assert outcome.figure == (
                    -frame.tag % 2**16 * outcome.ok if BLOCK else frame.passes
                )
            ports.set(unloader_release=1)
        elif waiting and ports["loader_free"] and rng.random() < 0.05:
            frame = slots[ports["loader_slot"]] = waiting.popleft()
            inside.append(frame)
            request = {"tag": frame.tag, "bad_length": frame.bad}
            ports.set(loader_commit=1, loader_request=request, loader_iterations=frame.limit)
        await ports.clock()
        clock += 1
    assert not ports["busy"]

"""The scheduler, with the datapath, the loader and the unloader played by Python."""

from collections import deque
from types import SimpleNamespace

import cocotb

from sogrand_hdl.engine.interfaces import CHECK_LEAD
from sogrand_hdl.engine.timing import START_CLOCKS
from sogrand_model.schedule import Stage

from .common import EFFORT, Ports, config, design, lane_map, rng

timing = design.timing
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
    # After each pass, the next may have any number of jobs.
    frame.groups = [groups_of(half) for half in range(passes + 2)]
    for half in range(1, len(frame.groups)):
        if timing.datapath.updates and config.components[half % 2].settled:
            frame.groups[half] = int(rng.integers(frame.groups[half])) + 1
    return frame


def groups_of(half):
    layers = config.structure.layers
    return -(-len(layers[half % len(layers)].checks) // lane_map.teams)


def jobs_of(frame):
    """(layer, group, stage, in a second look, last group), in order."""
    for half in range(frame.passes):
        groups = frame.groups[half]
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
    one_pass = timing.passes()[0]
    to_check = one_pass.checked - START_CLOCKS if timing.overlaps else timing.period + 12
    check = {}
    while waiting or inside:
        check["valid"] = 0
        ports.set(jobs_writing=0, loader_commit=0, unloader_release=0)
        for values in events.pop(clock, ()):
            check |= values.pop("check", {})
            ports.set(**values)
        if ports["jobs_start"]:
            assert clock - last_start >= timing.period, "a job started over another"
            job = ports["jobs_job"]
            last_start = clock
            frame = slots[job.slot]
            if timing.overlaps and job.stage == Stage.LOOK:  # a pass may have been cancelled
                del frame.jobs[frame.needs :]
            frame.jobs.append((job.layer, job.group, job.stage, job.in_second_look, job.last_group))
            passes = sum(x[-1] for x in frame.jobs)
            if design.geometry.skips and config.components[job.layer].settled:
                assert job.full == (passes - job.last_group == 0)
            result = {
                "valid": job.last_group,
                "ok": passes in (frame.needs, frame.again),
                "in_doubt": frame.in_doubt,
                "last_group": frame.groups[passes] - 1,
                "corrected": passes,
                "confidence": -frame.tag * BLOCK,
            }
            plan = {to_check - CHECK_LEAD: {"check": {"job": job}}, to_check: {"check": result}}
            if timing.overlaps:
                writing = {"jobs_writing": 1, "jobs_writing_job": job.as_bits()}
                plan[one_pass.ready - START_CLOCKS] = writing
            for later, values in plan.items():
                events.setdefault(clock + later, []).append(values)
        ports.set(check=check, jobs_ready=clock - last_start >= timing.period - 1)
        assert ports["loader_free"] == (len(inside) < design.slots)
        if ports["unloader_done"] and rng.random() < 0.1:
            frame = inside.popleft()
            request = ports["unloader_request"]
            outcome = ports["unloader_outcome"]
            assert (request.tag, request.bad_length) == (frame.tag, frame.bad)
            expected = list(jobs_of(frame))
            # A speculative pass may have begun after the last.
            assert frame.jobs[: len(expected)] == expected
            assert len(frame.jobs) <= len(expected) + timing.overlaps
            if not frame.bad:
                assert outcome.ok == (frame.passes >= frame.needs)
                assert outcome.reverted == (frame.needs < frame.passes < frame.again)
                assert not outcome.cut_short
                standing = frame.needs if outcome.reverted else frame.passes
                assert outcome.corrected == standing
                assert outcome.metric == (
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

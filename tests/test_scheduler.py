"""Orders of events that the scheduler meets too seldom for a bench of frames to reach."""

import pytest
from amaranth.sim import Simulator

from sogrand_hdl.engine.scheduler import Scheduler
from sogrand_model.schedule import Stage
from tb.cases import resolve

CHECK_CLOCK = 16


@pytest.mark.parametrize("free_from", range(CHECK_CLOCK - 2, CHECK_CLOCK + 4))
def test_a_second_look_opens_as_one_whenever_the_decoder_comes_free(free_from):
    """The frame is ready for a speculative pass before the check result that begins the look."""
    design = resolve({"code": "ebch-8-4", "lanes": 8, "beat": 8, "second_look": 1})[2]
    dut = Scheduler(design.codes, design.geometry, spare_slots=1)
    assert dut.speculates
    started = []

    async def bench(ctx):
        ctx.set(dut.loader.iterations, 8)
        ctx.set(dut.check.ok, 1)
        ctx.set(dut.check.in_doubt, 1)
        for clock in range(CHECK_CLOCK + 10):
            if ctx.get(dut.jobs.start):
                started.append(ctx.get(dut.jobs.job))
                ctx.set(dut.jobs.writing_job, started[0])
                ctx.set(dut.check.job, started[0])
            ctx.set(dut.loader.commit, clock == 0)
            ctx.set(dut.jobs.ready, not started or clock >= free_from)
            ctx.set(dut.jobs.writing, clock == CHECK_CLOCK - 6)
            ctx.set(dut.check.valid, clock == CHECK_CLOCK)
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    (look,) = [job for job in started if job.epoch != started[0].epoch]
    assert (look.stage, look.layer, look.in_second_look) == (Stage.LOOK, 1, 1)

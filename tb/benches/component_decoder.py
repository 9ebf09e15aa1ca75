"""The component decoder alone, against the model. Each job has its own code, α and staggers."""

import json
import os
from collections import defaultdict
from types import SimpleNamespace

import cocotb
import numpy as np

from sogrand_hdl.lane_map import Stagger
from sogrand_model import fixed
from sogrand_model.schedule import Stage

from ..cases import decoder_of
from .common import EFFORT, Ports, random_word, rng

block = decoder_of(json.loads(os.environ["CASE"]))
codes = block.codes
lane_map = block.lane_map
timing = block.timing
search_clocks = codes.search_clocks_for(block.prefixes, codes.components)


def new_job(name):
    number = int(rng.integers(len(codes.components)))
    part = codes.components[number]
    stage = Stage(rng.integers(len(Stage)))
    active = rng.random(lane_map.teams) < 0.8
    words = [random_word(part, int(rng.integers(5))) for _ in active]
    staggers = rng.integers(2**lane_map.staggers_layout.elem_shape, size=lane_map.teams).tolist()
    descriptor = {
        "staggers": staggers,
        "code": number,
        "alpha": part.alphas[stage],
        "active": sum(int(x) << team for team, x in enumerate(active)),
        "user": {"name": name},
    }
    model = [fixed.decode_word(q, part, codes.widths, stage) for q in words]
    return SimpleNamespace(descriptor=descriptor, code=part.code, active=active, words=words,
                           model=model, results=0)  # fmt: skip


def bits_of(job, count):
    """Yields the lane, team and position of each real bit in this clock of the job."""
    for lane in range(lane_map.lanes):
        team = lane_map.team_of(lane)
        position = count * lane_map.team ^ job.descriptor["staggers"][team]
        position ^= lane % lane_map.team if lane_map.stagger is Stagger.BY_JOB else lane
        if job.active[team] and position < job.code.n:
            yield lane, team, position


def give_llrs(decoder, job, count):
    llrs = rng.integers(-4, 4, lane_map.lanes).tolist()  # padding may be anything
    for lane, team, position in bits_of(job, count):
        llrs[lane] = int(job.words[team][position])
    decoder.set(llrs=llrs, sideband_in={"name": job.descriptor["user"]["name"], "count": count})


def check_results(decoder, job, count):
    sideband = decoder["sideband_out"]
    assert (sideband.name, sideband.count) == (job.descriptor["user"]["name"], count)
    assert decoder["present"] == sum(1 << lane for lane, _, _ in bits_of(job, count))
    for lane, team, position in bits_of(job, count):
        result, model = decoder["results"][lane], job.model[team]
        expected = (model.app[position], model.apriori[position], model.app[position] < 0)
        assert (result.app, result.apriori, result.bit) == expected
    job.results += 1


def check_summary(decoder, job, count):
    for team, model in enumerate(job.model):
        failed = job.active[team] and (job.code.h @ (model.app < 0).astype(np.uint8) % 2).any()
        assert decoder["failed"] >> team & 1 == failed


@cocotb.test()
async def each_job_gets_the_models_results_at_the_stated_latency(dut):
    decoder = await Ports(dut, "decoder", block).start()
    jobs = [new_job(name) for name in range(40 * EFFORT)]
    waiting = list(jobs)
    due = defaultdict(list)  # what to do, by the clock
    clock = 0
    may_start = False
    starts = []
    while waiting or due:
        start = bool(waiting) and may_start and rng.random() < 0.6
        decoder.set(start=start, descriptor=waiting[0].descriptor if start else -1)
        if start:
            waiting.pop(0).started = clock
            starts.append(clock)
            due[clock + timing.latency(search_clocks)] += []  # so that the loop goes on
        may_start = decoder["ready"] and not start
        if (tag := decoder["input_tag"]).valid:
            due[clock + timing.llrs].append((give_llrs, jobs[tag.job.name], tag.count))
        if (tag := decoder["output_tag"]).valid:
            job, at = jobs[tag.job.name], clock + block.output_lead
            assert at == job.started + timing.latency(search_clocks) + tag.count
            due[at].append((check_results, job, tag.count))
            if tag.last:
                due[at + timing.summary].append((check_summary, job, tag.count))
        for action, job, count in due.pop(clock, ()):
            action(decoder, job, count)
        await decoder.clock()
        clock += 1
    assert all(job.results == lane_map.word_clocks for job in jobs)
    assert np.diff(starts).min() == timing.period(search_clocks)

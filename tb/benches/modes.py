"""A core with modes, which takes each frame's from its control word."""

from dataclasses import replace

import cocotb

from sogrand_hdl.export.stimuli import Request, make_frame, tour
from sogrand_hdl.fields import STATUS, layout

from .bench import Bench
from .common import EFFORT, design, rng

MODES = design.modes


def mixed(count):
    kinds = rng.choice(["clean", "noisy", "noisy", "hopeless"], count)
    return [
        Request(make_frame(MODES[mode], kind, rng), tag, 3, *rng.random(2) < 0.5, mode=int(mode))
        for tag, (mode, kind) in enumerate(
            zip(rng.integers(len(MODES), size=count), kinds, strict=True)
        )
    ]


@cocotb.test()
async def every_kind_of_frame_in_every_mode_equals_the_model(dut):
    bench = await Bench.start(dut)
    requests = [replace(x, mode=mode) for mode, each in enumerate(MODES) for x in tour(each, rng)]
    await bench.run([requests[i] for i in rng.permutation(len(requests))])
    await bench.finish()


@cocotb.test()
async def a_late_control_word_and_stalls_change_nothing(dut):
    bench = await Bench.start(dut)
    bench.stall()
    bench.stall(0.8, 100, [bench.control])
    await bench.run(mixed(12 * EFFORT))
    await bench.finish()


@cocotb.test()
async def a_mode_that_the_core_lacks_is_a_bad_length_and_spoils_no_other_frame(dut):
    bench = await Bench.start(dut)
    frame = Request(make_frame(MODES[0], "clean", rng))
    data, _ = frame.llrs(design, MODES[0])
    bench.llrs.send_nowait(data.tobytes())
    bench.control.send_nowait(replace(frame, mode=len(MODES)).control.to_bytes(4, "little"))
    word = int.from_bytes((await bench.in_time(bench.status.recv())).tdata, "little")
    status = layout(STATUS).from_bits(word)
    assert status.bad_length and not status.ok
    assert not any((await bench.in_time(bench.data.recv())).tdata)
    await bench.run(mixed(4))

import cocotb
import numpy as np

from sogrand_model import fixed, mass

from .common import Ports, design, random_words, rng, widths


@cocotb.test()
async def the_level_is_the_models_in_any_order(dut):
    tail = await Ports(dut, "tail").start()
    levels = []
    seen = []
    for _, part, q in random_words(60):
        ascending = np.sort(fixed.magnitude(q))
        levels.append(mass.tail_level(ascending, part, widths))
        spills = [*ascending[part.depth :], *[-1] * design.span][: design.span - 1]
        for t, spill in enumerate([-1, *rng.permutation(spills)]):
            await tail.clock(first=t == 0, last=t == design.span - 1, spill=spill)
            seen.append(tail["level"])
    after = seen[design.span - 1 + tail.block.latency - 1 :]
    assert after == [level for level in levels for _ in range(design.span)][: len(after)]

import cocotb
import numpy as np

from sogrand_model import fixed, mass

from .common import Ports, design, random_words, rng, widths

NOTHING = 2**widths.magnitude_bits - 1


def shuffled(magnitudes, count):
    return rng.permutation([*magnitudes, *[NOTHING] * count][:count]).tolist()


@cocotb.test()
async def the_level_is_the_models_in_any_order(dut):
    tail = await Ports(dut, "tail").start()
    span = design.span
    levels = []
    added = []
    taken_back = [NOTHING] * design.team_bits
    for _, part, q in random_words(60):
        ascending = np.sort(fixed.magnitude(q))
        levels.append(mass.tail_level(ascending, part, widths))
        if design.team == 1:
            added += [NOTHING, *shuffled(ascending[part.depth :], span - 1)]
        else:
            added += shuffled(ascending, design.positions)
            taken_back += shuffled(ascending[: part.depth], span)
    seen = []
    for clock, magnitudes in enumerate(np.reshape(added, (-1, design.team)).tolist()):
        spill = {"added": magnitudes, "taken_back": taken_back[clock] if design.team > 1 else 0}
        await tail.clock(more=clock % span < span - 1, last=clock % span == span - 1, spill=spill)
        seen.append(tail["level"])
    after = seen[span - 1 + tail.block.latency - 1 :]
    assert after == [level for level in levels for _ in range(span)][: len(after)]

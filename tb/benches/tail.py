import cocotb
import numpy as np

from sogrand_model import fixed, mass

from .common import Ports, design, lane_map, random_words, rng, widths

NOTHING = 2**widths.magnitude_bits - 1


def shuffled(magnitudes, count):
    return rng.permutation([*magnitudes, *[NOTHING] * count][:count]).tolist()


@cocotb.test()
async def the_level_is_the_models_in_any_order(dut):
    tail = await Ports(dut, "tail").start()
    word_clocks = lane_map.word_clocks
    levels = []
    added = []
    taken_back = [NOTHING] * lane_map.team_bits
    for _, part, q in random_words(60):
        ascending = np.sort(fixed.magnitude(q))
        levels.append(mass.tail_level(ascending, part, widths))
        if design.team == 1:
            added += [NOTHING, *shuffled(ascending[part.depth :], word_clocks - 1)]
        else:
            added += shuffled(ascending, lane_map.positions)
            taken_back += shuffled(ascending[: part.depth], word_clocks)
    seen = []
    for clock, magnitudes in enumerate(np.reshape(added, (-1, design.team)).tolist()):
        spill = {"added": magnitudes, "taken_back": taken_back[clock] if design.team > 1 else 0}
        await tail.clock(
            more=clock % word_clocks < word_clocks - 1,
            last=clock % word_clocks == word_clocks - 1,
            spill=spill,
        )
        seen.append(tail["level"])
    after = seen[word_clocks - 1 + tail.block.latency - 1 :]
    assert after == [level for level in levels for _ in range(word_clocks)][: len(after)]

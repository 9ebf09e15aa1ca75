from collections import Counter

import cocotb

from sogrand_model import fixed

from .common import Ports, bit, design, lane_map, random_words, ranked, rng, widths

NOTHING = 2**widths.magnitude_bits - 1


@cocotb.test()
async def words_back_to_back_in_any_order(dut):
    sorter = await Ports(dut, "sorter").start()
    block = sorter.block
    spilling = "spill" in sorter.shapes
    word_clocks = lane_map.word_clocks
    entry = sorter.shapes["symbols"].elem_shape
    padding = entry.from_bits(2**entry.size - 1)
    words = list(random_words(60, parity=True))
    results = [None]  # these two by the clock, from the first bits
    spills = [None]
    await sorter.clock(code=words[0][0])
    for (number, part, q), (next_number, _, _) in zip(words, [*words[1:], words[0]], strict=True):
        for t, places in enumerate(
            rng.permutation(lane_map.positions).reshape(word_clocks, design.team)
        ):
            await sorter.clock(
                first=t == 0,
                last=t == word_clocks - 1,
                signs=sum(int(i < len(q) and q[i] < 0) << lane for lane, i in enumerate(places)),
                symbols=[bit(q, i, part) if i < len(q) else padding for i in places],
                code=next_number if t == word_clocks - 1 else number,
            )
            results.append(sorter["o"])
            spills += [sorter["spill"]] if spilling else []

    whole = len(words) - 2 - block.latency // word_clocks  # the words whose results have all come
    for index, (_, part, q) in enumerate(words[:whole]):
        start = index * word_clocks + block.latency
        model = ranked(q, part)
        expected = sorter.shapes["o"].const(model)
        ranks = len(model["ranks"])
        for out in results[start + word_clocks - 1 :][:word_clocks]:
            assert list(out.ranks)[:ranks] == list(expected.ranks)[:ranks]
            assert (out.syndrome, out.parity) == (expected.syndrome, expected.parity)
        if spilling:
            added = spills[index * word_clocks + block.spill_clock :][:word_clocks]
            tail = Counter(x for spill in added for x in spill.added)
            if design.team > 1:
                tail.subtract(spill.taken_back for spill in spills[start:][:word_clocks])
            del tail[NOTHING]
            assert tail == Counter(sorted(fixed.magnitude(q).tolist())[part.depth :])

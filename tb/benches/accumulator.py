import cocotb
import numpy as np

from sogrand_model import fixed, mass

from .common import (
    Ports,
    design,
    found_by_step,
    held_word,
    model_word,
    random_words,
    search_clocks,
    tidy,
    widths,
)


@cocotb.test()
async def it_keeps_the_models_list_and_missed_cost(dut):
    accumulator = await Ports(dut, "accumulator").start()
    block = accumulator.block
    clocks = search_clocks

    async def clock(count, first=0, words=(), weights=()):
        held = [*words] + [{"cost": widths.max_cost}] * (design.prefixes - len(words))
        accumulator.set(weights=list(weights))
        await accumulator.clock(count, first=first, i=held)

    for number, part, q in random_words(40):
        order = fixed.least_reliable(q, part)
        ascending = np.sort(fixed.magnitude(q))
        found = [held_word(word, order, part) for word in found_by_step(q, part)]
        weights = mass.base_weights(ascending, part, widths)
        summary = {"code": number, "last_magnitude": int(ascending[part.search.ranks - 1])}
        accumulator.set(summary=summary | {"tail": mass.tail_level(ascending, part, widths)})
        for step in range(clocks):
            await clock(1, step == 0, found[step::clocks], weights[step::clocks])
        await clock(block.latency - 1)

        listed, missed = fixed.accumulate(q, part, widths)
        kept = [model_word(word, order, part) for word in accumulator["words"]][: part.list_size]
        assert list(filter(None, kept)) == list(map(tidy, listed))
        accumulator.set(summary=0)
        await clock(block.missed_latency - block.latency)
        assert accumulator["missed"] == missed

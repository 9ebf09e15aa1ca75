import cocotb

from sogrand_model import fixed
from sogrand_model.search import prefixes

from .common import Ports, design, held_word, random_words, ranked, widths


@cocotb.test()
async def it_keeps_the_models_list_and_missed_cost(dut):
    accumulator = await Ports(dut, "accumulator").start()
    clocks, nothing = design.search_clocks, [{"cost": widths.max_cost}] * design.prefixes
    for layer, part, q in random_words(40):
        order, word = fixed.least_reliable(q, part), ranked(q, part)
        parity = word["parity"] if part.code.even else None
        found = [fixed.try_prefix(q, order, p, part) for p in prefixes(part.search, parity)]
        if not parity and not word["syndrome"]:
            found[0] = fixed.Word(0, ())
        found = [x if x and x.cost < widths.max_cost else None for x in found]
        found += [None] * (clocks * design.prefixes - len(found))
        accumulator.set(sorted=word, layer=layer)
        for step in range(clocks):
            await accumulator.clock(
                first=step == 0, i=[held_word(x, order, part) for x in found[step::clocks]]
            )
        await accumulator.clock(accumulator.block.latency - 1, first=0, i=nothing)

        model = fixed.likeliest(q, order, part, widths)
        for out, kept in zip(
            accumulator["words"], (model + [None] * part.list_size)[: part.list_size], strict=False
        ):
            expected = held_word(kept, order, part)
            assert {name: out[name] for name in expected} == expected
        await accumulator.clock(2, first=0, i=nothing)
        assert accumulator["missed"] == fixed.missed_cost(q, order, part, widths)

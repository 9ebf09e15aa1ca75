import itertools

import cocotb

from sogrand_model.search import prefixes

from .common import BLOCKS, Ports, config, design, mask, rng, search_clocks

EXHAUSTIVE = design.capacity.steps == 2**design.capacity.ranks


async def prefixes_made(generators, number, pauses):
    made = []
    for generator in generators:
        await generator.clock()  # its clock may not yet have had the edge that the last one did
        await generator.clock(restart=1, code=number, step=0)
        await generator.clock(generator.block.priming - 1, restart=0, code=1 - number)
        for taken in range(search_clocks):
            if pauses:
                await generator.clock(rng.integers(3), step=0)
            await generator.clock(step=1, taken=taken)
            made += [generator["prefix"]] * generator["live"]
    return made


async def start(dut, kind="landslide"):
    return [await Ports(dut, f"{kind}{i}").start() for i in range(design.prefixes)]


@cocotb.test(skip=not EXHAUSTIVE)
async def run_to_its_end_it_gives_every_set_of_ranks_sorted(dut):
    ranks = range(1, design.capacity.ranks + 1)
    sets = [x for size in range(len(ranks) + 1) for x in itertools.combinations(ranks, size)]
    sets.sort(key=lambda x: (sum(x), len(x), x))
    assert await prefixes_made(await start(dut), 0, pauses=False) == list(map(mask, sets))


@cocotb.test()
@cocotb.parametrize(kind=[x for x in ("landslide", "table") if f"{x}0" in BLOCKS])
async def the_stretches_make_up_the_models_order(dut, kind):
    generators = await start(dut, kind)
    for index in range(6):
        number = index % len(config.components)
        part = config.components[number]
        made = await prefixes_made(generators, number, index > 1)
        order = prefixes(part.search, 0 if part.code.even else None)
        assert part.code.is_parity or made == [mask(p) for p in order]

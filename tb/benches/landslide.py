import itertools

import cocotb

from sogrand_model.search import prefixes

from ..cases import blocks_of
from .common import Ports, config, design, mask, rng

EXHAUSTIVE = design.capacity.steps == 2**design.capacity.ranks


async def prefixes_made(generators, layer, pauses):
    made = []
    for generator in generators:
        await generator.clock()  # its clock may not yet have had the edge that the last one did
        await generator.clock(restart=1, layer=layer, step=0)
        await generator.clock(generator.block.priming - 1, restart=0, layer=1 - layer)
        for taken in range(design.search_clocks):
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
@cocotb.parametrize(kind=[x for x in ("landslide", "table") if f"{x}0" in blocks_of(design)])
async def the_shares_make_up_the_models_order(dut, kind):
    generators = await start(dut, kind)
    for turn in range(6):
        layer = turn % len(config.components)
        part = config.components[layer]
        made = await prefixes_made(generators, layer, turn > 1)
        order = prefixes(part.search, 0 if part.code.even else None)
        assert part.code.is_parity or made == [mask(p) for p in order]

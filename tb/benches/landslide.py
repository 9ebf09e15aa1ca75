import cocotb

from sogrand_model.search import prefixes

from .common import Ports, config, design, mask, rng


@cocotb.test()
async def the_shares_make_up_the_models_order(dut):
    generators = [await Ports(dut, f"landslide{i}").start() for i in range(design.prefixes)]
    for turn in range(6):
        layer = turn % len(config.components)
        part, made = config.components[layer], []
        for generator in generators:
            await generator.clock()  # its clock may not yet have had the edge that the last one did
            await generator.clock(restart=1, layer=layer, step=0)
            await generator.clock(generator.block.priming - 1, restart=0, layer=1 - layer)
            for taken in range(design.search_clocks):
                if turn > 1:
                    await generator.clock(rng.integers(3), step=0)
                await generator.clock(step=1, taken=taken)
                made += [generator["prefix"]] * generator["live"]
        assert made == [mask(p) for p in prefixes(part.search, 0 if part.code.even else None)]

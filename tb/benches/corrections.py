import cocotb

from .common import EFFORT, Ports, design, rng


def mask(flags):
    return sum(int(flag) << lane for lane, flag in enumerate(flags))


@cocotb.test()
async def it_counts_the_bits_that_differ_from_the_channel(dut):
    block = await Ports(dut, "corrections").start()
    rows, columns = design.geometry.shape
    shape = (max(rows * columns // design.lanes, 1), design.lanes)
    for index in range(10 * EFFORT):
        channel = rng.random(shape) < 0.5
        # The first pass has every bit wrong, and so fills the count.
        differs, counted = (rng.random(shape) < (rng.random() if index else 1) for _ in range(2))
        for clock in range(len(channel)):
            await block.clock(
                first=clock == 0,
                bits=mask(channel[clock] ^ differs[clock]),
                channel=mask(channel[clock]),
                counted=mask(counted[clock]),
            )
        await block.clock(block.block.latency - 1, first=0, counted=0)
        assert block["o"] == (differs & counted).sum()

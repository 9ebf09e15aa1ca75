import cocotb

from .common import EFFORT, Ports, design, flags_mask, rng


@cocotb.test()
async def it_counts_the_bits_that_differ_from_the_channel(dut):
    block = await Ports(dut, "corrections").start()
    rows, columns = design.geometry.shape
    shape = (max(rows * columns // design.lanes, 1), design.lanes)
    updates = len(block.block.differed) > 0
    for index in range(10 * EFFORT):
        # The first pass has every bit wrong, and so fills the count.
        differ, differed = (rng.random(shape) < (rng.random() if index else 1) for _ in range(2))
        differed &= updates
        for clock in range(shape[0]):
            await block.clock(
                first=clock == 0,
                differ=flags_mask(differ[clock]),
                differed=flags_mask(differed[clock]),
                earlier=differed.sum() * (clock == 0),
            )
        await block.clock(block.block.latency - 1, first=0, differ=0, differed=0)
        assert block["o"] == differ.sum()

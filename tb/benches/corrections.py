import cocotb

from .common import EFFORT, Ports, design, rng


def mask(flags):
    return sum(int(flag) << lane for lane, flag in enumerate(flags))


@cocotb.test()
async def it_counts_the_real_bits_that_were_sent_and_differ(dut):
    block = await Ports(dut, "corrections").start()
    has_unsent = block.shapes["heard"].elem_shape["unsent"].width
    size = design.shape[0] * design.shape[1]
    for turn in range(10 * EFFORT):
        shape = (max(size // design.lanes, 1), design.lanes)
        signs = rng.random(shape) < 0.5
        # The first pass has every bit wrong, and so fills the count.
        differs, present, sent = (rng.random(shape) < (rng.random() if turn else 1) for _ in "dps")
        sent |= not has_unsent
        for t in range(len(signs)):
            heard = [{"sign": x, "unsent": not y} for x, y in zip(signs[t], sent[t], strict=True)]
            await block.clock(
                first=t == 0,
                bits=mask(signs[t] ^ differs[t]),
                present=mask(present[t]),
                heard=[{name: int(x) for name, x in each.items()} for each in heard],
            )
        await block.clock(block.block.latency - 1, first=0, present=0)
        assert block["o"] == (differs & present & sent).sum()

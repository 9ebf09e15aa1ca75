import cocotb
import numpy as np

from .common import EFFORT, Ports, config, design, rng

structure = config.structure


def frames():
    """Codewords; and wrong ones, some of which only one layer can see."""
    for turn in range(16 * EFFORT):
        bits = structure.encode(rng.integers(0, 2, (1, structure.k), np.uint8))[0]
        layer = structure.layers[turn // 4 % len(structure.layers)]
        if turn % 4 == 1:
            bits[rng.integers(structure.n)] ^= 1
        elif turn % 4 == 2:
            bits[rng.choice(layer.checks)] ^= rng.permutation(layer.code.g)[0]
        yield bits


@cocotb.test()
async def it_agrees_with_the_models_checks(dut):
    validity = await Ports(dut, "validity").start()
    for bits in frames():
        for index, layer in enumerate(structure.layers):
            groups = -(-len(layer.checks) // design.lanes)
            padded = rng.integers(0, 2, (groups * design.lanes, design.span))
            padded[: len(layer.checks), : layer.code.n] = bits[layer.checks]
            # Padding is always in doubt, and sometimes one real bit is.
            doubts = np.ones_like(padded)
            doubts[: len(layer.checks), : layer.code.n] = 0
            in_doubt = design.looks and rng.random() < 0.5
            doubts[rng.integers(len(layer.checks)), rng.integers(layer.code.n)] = in_doubt
            for group in range(groups):
                job = {"layer": index, "group": group, "last_group": group == groups - 1}
                for t in range(design.span):
                    tick = {
                        "valid": 1,
                        "first": t == 0,
                        "last": t == design.span - 1,
                        "t": t,
                        "job": job,
                    }
                    await validity.clock(tick=tick)
                    lanes = range(design.lanes)
                    columns = [*layer.code.columns, *[0] * design.span]
                    if design.capacity.labels_are_columns:
                        validity.set(columns=[columns[t ^ x] for x in lanes])
                    for port, values in (("bits", padded), ("doubts", doubts)):
                        each = (int(values[group * design.lanes + x, t ^ x]) << x for x in lanes)
                        validity.set(**{port: sum(each)})
                pause = validity.block.latency - 1 if job["last_group"] else rng.integers(3)
                await validity.clock(pause, tick={"job": job})
            assert validity["ok"] == structure.is_codeword(bits)
            assert validity["in_doubt"] == in_doubt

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


def place(lane, group, t):
    """The word that a lane works on, and its position there."""
    return group * design.teams + design.team_of(lane), t * design.team ^ lane % design.teams


def mask(values, places):
    return sum(int(values[each]) << lane for lane, each in enumerate(places))


@cocotb.test()
async def it_agrees_with_the_models_checks(dut):
    validity = await Ports(dut, "validity").start()
    for bits in frames():
        for index, layer in enumerate(structure.layers):
            groups = -(-len(layer.checks) // design.teams)
            padded = rng.integers(0, 2, (groups * design.teams, design.positions))
            padded[: len(layer.checks), : layer.code.n] = bits[layer.checks]
            # Padding is always in doubt, and sometimes one real bit is.
            doubts = np.ones_like(padded)
            doubts[: len(layer.checks), : layer.code.n] = 0
            in_doubt = design.looks and rng.random() < 0.5
            doubts[rng.integers(len(layer.checks)), rng.integers(layer.code.n)] = in_doubt
            columns = [*layer.code.columns, *[0] * design.positions]
            ticks = []
            inputs = [{}] * validity.block.lead  # that many clocks after their ticks
            for group in range(groups):
                job = {"layer": index, "group": group, "last_group": group == groups - 1}
                for t in range(design.span):
                    flags = {"valid": 1, "first": t == 0, "last": t == design.span - 1}
                    ticks.append(flags | {"t": t, "job": job})
                    places = [place(lane, group, t) for lane in range(design.lanes)]
                    inputs.append({"bits": mask(padded, places), "doubts": mask(doubts, places)})
                    if design.capacity.labels_are_columns:
                        inputs[-1]["columns"] = [columns[i] for _, i in places[: design.teams]]
                pause = validity.block.latency - 1 if job["last_group"] else rng.integers(3)
                ticks += [{"job": job}] * pause
                inputs += [{}] * pause
            for tick, values in zip(ticks, inputs, strict=False):
                await validity.clock(tick=tick, **values)
            assert validity["ok"] == structure.is_codeword(bits)
            assert validity["in_doubt"] == in_doubt

from collections import defaultdict

import cocotb
import numpy as np

from .common import EFFORT, Ports, config, design, lane_map, rng

structure = config.structure


def frames():
    """Codewords; and wrong ones, some of which only one layer can see."""
    for index in range(16 * EFFORT):
        bits = structure.encode(rng.integers(0, 2, (1, structure.k), np.uint8))[0]
        layer = structure.layers[index // 4 % len(structure.layers)]
        if index % 4 == 1:
            bits[rng.integers(structure.n)] ^= 1
        elif index % 4 == 2:
            bits[rng.choice(layer.checks)] ^= rng.permutation(layer.code.g)[0]
        yield bits


def places(group, count):
    """The word that each lane works on, and its position there."""
    return [
        (
            group * lane_map.teams + lane_map.team_of(lane),
            count * lane_map.team ^ lane_map.offset(lane),
        )
        for lane in range(lane_map.lanes)
    ]


def mask(flags):
    return sum(int(flag) << place for place, flag in enumerate(flags))


@cocotb.test()
async def it_agrees_with_the_models_checks(dut):
    validity = await Ports(dut, "validity").start()
    block = validity.block
    for bits in frames():
        for number, layer in enumerate(structure.layers):
            groups = -(-len(layer.checks) // lane_map.teams)
            shape = (groups * lane_map.teams, lane_map.positions)
            present = np.zeros(shape, bool)
            present[: len(layer.checks), : layer.code.n] = True
            padded = rng.integers(0, 2, shape)
            padded[present] = bits[layer.checks].ravel()
            failed = np.zeros(len(padded), bool)
            failed[: len(layer.checks)] = (bits[layer.checks] @ layer.code.h.T % 2).any(axis=1)
            # Padding is always in doubt, and sometimes one real bit is.
            doubts = ~present
            in_doubt = design.codes.has_second_look and rng.random() < 0.5
            doubts[rng.integers(len(layer.checks)), rng.integers(layer.code.n)] = in_doubt

            by_bit = {"bits": padded, "doubts": doubts, "present": present}
            inputs = defaultdict(dict)  # by the clock
            clock = 0
            for group in range(groups):
                job = {"layer": number, "group": group, "last_group": group == groups - 1}
                for count in range(lane_map.word_clocks):
                    last = count == lane_map.word_clocks - 1
                    flags = {"valid": 1, "first": count == 0, "last": last}
                    inputs[clock]["tag"] = flags | {"count": count, "job": job}
                    inputs[clock + 1]["tag"] = {"job": job}
                    for name, values in by_bit.items():
                        by_lane = [values[x] for x in places(group, count)]
                        inputs[clock + block.lead][name] = mask(by_lane)
                    inputs[clock + block.lead + 1]["present"] = 0
                    clock += 1
                last_bits = clock - 1 + block.lead
                inputs[last_bits + block.failed_clock]["failed"] = mask(
                    failed[group * lane_map.teams :][: lane_map.teams]
                )
                clock += rng.integers(3)
            for clock in range(last_bits + block.latency):
                await validity.clock(**inputs[clock])
            assert validity["ok"] == structure.is_codeword(bits)
            assert validity["in_doubt"] == in_doubt

"""The crossing words' checks, in full passes. The core's benches have those that skip words."""

from collections import defaultdict

import cocotb
import numpy as np

from .common import EFFORT, Ports, config, design, flags_mask, lane_map, rng, tag_of

structure = config.structure
PICKED = "words" in design.geometry.tag_layout(design.codes)["job"].shape.members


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


def job_of(number, group, words):
    """Where any team can take any word, the job says which, with the crossing code's columns."""
    job = {"layer": number, "group": group, "last_group": group == len(words) - 1}
    job |= {"full": 1} if design.geometry.skips else {}
    if PICKED:
        code = structure.codes[1 - number]
        top = code.even << design.capacity.syndrome_bits
        columns = [0 if code.is_parity else column for column in code.columns]
        job["words"] = [
            {"number": word, "active": word < code.n, "column": columns[word % code.n] | top}
            for word in words[group].tolist()
        ]
    return job


def places(words, count):
    """The word that each lane works on, and its position there."""
    for lane in range(lane_map.lanes):
        word = words[lane_map.team_of(lane)]
        yield word, count * lane_map.team ^ lane ^ word % lane_map.lanes * PICKED


async def run_pass(block, number, by_bit):
    """Returns the crossing words that failed, and those that were in doubt."""
    layer = structure.layers[number]
    count = -(-len(layer.checks) // lane_map.teams) * lane_map.teams
    words = (rng.permutation if PICKED else np.arange)(count).reshape(-1, lane_map.teams)
    inputs = defaultdict(dict)  # by the clock
    chunk_ends = []
    lead = block.block.lead
    clock = 0
    for group in range(len(words)):
        clock += rng.integers(3)
        job = job_of(number, group, words)
        for count in range(lane_map.word_clocks):
            inputs[clock]["tag"] = tag_of(job, count)
            inputs[clock + 1]["tag"] = {"job": job}
            for name, values in by_bit.items():
                padded = np.zeros((words.size, lane_map.positions), bool)
                padded[: len(layer.checks), : layer.code.n] = values[layer.checks]
                inputs[clock + lead][name] = flags_mask(
                    padded[x] for x in places(words[group], count)
                )
                inputs[clock + lead + 1][name] = 0
            if job["last_group"] and (count + 1) % lane_map.teams == 0:
                chunk_ends.append(clock + lead + block.block.latency)
            clock += 1
    found = []
    for clock in range(chunk_ends[-1]):
        await block.clock(**inputs[clock])
        found += [(block["failed"], block["doubtful"])] * (clock + 1 in chunk_ends)
    return [
        sum(x << i * lane_map.chunk for i, x in enumerate(each))
        for each in zip(*found, strict=True)
    ]


@cocotb.test()
async def it_agrees_with_the_models_checks(dut):
    block = await Ports(dut, "crossing").start()
    for bits in frames():
        for number, other in enumerate(reversed(structure.layers)):
            doubts = (rng.random(structure.n) < 4 / structure.n) & (len(block.block.doubts) > 0)
            failed, doubtful = await run_pass(block, number, {"bits": bits, "doubts": doubts})
            expected = flags_mask((bits[other.checks] @ other.code.h.T % 2).any(axis=1))
            assert (
                failed == expected if design.kind == "product" else bool(failed) == bool(expected)
            )
            assert doubtful == flags_mask(doubts[other.checks].any(axis=1))

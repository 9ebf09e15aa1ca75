import cocotb
import numpy as np

from .common import EFFORT, Ports, config, design, flags_mask, lane_map, rng


@cocotb.test()
async def each_unsettled_word_goes_to_one_team_with_its_column(dut):
    picker = await Ports(dut, "picker").start()
    for _ in range(30 * EFFORT):
        layer = int(rng.integers(2))
        code = config.structure.codes[1 - layer]
        full = not design.geometry.skips or rng.random() < 0.2
        mask = np.zeros(lane_map.positions + lane_map.chunk, bool)
        mask[: code.n] = rng.random(code.n) < rng.choice([0, 0.1, 0.5, 1])
        wanted = list(range(code.n)) if full else np.flatnonzero(mask).tolist()
        picked = []
        for group in range(max(-(-len(wanted) // lane_map.teams), 1)):
            job = {"layer": layer, "group": group, "full": full and design.geometry.skips}
            picker.set(start=1, job=job)
            for _ in range(picker.block.latency):
                chunk = mask[picker["chunk"] * lane_map.chunk :][: lane_map.chunk]
                await picker.clock(unsettled=flags_mask(chunk))
                picker.set(start=0)
            picked += [word for word in picker["o"].words if word.active]
            await picker.clock(1 + rng.integers(3))
        assert [word.number for word in picked] == wanted
        top = code.even << design.capacity.syndrome_bits
        columns = [top | (0 if code.is_parity else code.columns[word]) for word in wanted]
        assert [word.column for word in picked] == columns

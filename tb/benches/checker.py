import cocotb
import numpy as np

from sogrand_model import fixed, log_domain, mass
from sogrand_model.search import bases, prefixes

from .common import (
    Ports,
    design,
    found_by_step,
    key,
    lane_map,
    mask,
    model_word,
    random_words,
    ranked,
    rng,
    widths,
)


@cocotb.test()
async def each_prefix_gives_the_models_codeword(dut):
    checker = await Ports(dut, "checker").start()
    latency = checker.block.latency
    weighs = len(checker.block.weight) > 0
    for index, (number, part, q) in enumerate(random_words(30)):
        code = part.code
        order = fixed.least_reliable(q, part)
        word = ranked(q, part)
        staggered = np.arange(lane_map.positions) ^ rng.integers(design.team)
        for places in rng.permutation(staggered.reshape(-1, design.team)):
            bits = [
                {"valid": i < code.n, "position": i, "key": key(q, i % code.n, part)}
                for i in places.tolist()
            ]
            await checker.clock(store=[{"buffer": index % 2} | x for x in bits])
        # The next word is coming in meanwhile.
        checker.set(
            store=[{"valid": 1, "buffer": 1 - index % 2}] * design.team,
            code=number,
            buffer=index % 2,
        )
        checker.set(sorted=word, ranks=[rank["key"]["label"] for rank in word["ranks"]])

        shared = prefixes(part.search, 0 if code.even else None)
        live = [step == 0 or rng.random() < 0.9 for step in range(len(shared))]
        seen = []
        for step in range(len(shared) + latency - 1):
            if step < len(shared):
                checker.set(first=step == 0, prefix=mask(shared[step]), live=live[step])
            await checker.clock()
            seen.append((checker["o"], checker["weight"] if weighs else None))
        ascending = np.sort(fixed.magnitude(q))
        for (out, weight), model, base, counts in zip(
            seen[latency - 1 :],
            found_by_step(q, part),
            bases(part.search, code.even),
            live,
            strict=True,
        ):
            assert model_word(out, order, part) == (model if counts else None)
            half_steps = sum(2 * int(ascending[rank - 1]) + 1 for rank in base)
            assert weight in (
                None,
                counts * log_domain.weight(half_steps, mass.BASE_OCTAVES, widths),
            )

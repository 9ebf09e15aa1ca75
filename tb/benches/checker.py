import cocotb

from sogrand_model import fixed
from sogrand_model.search import prefixes

from .common import Ports, held_word, mask, random_words, ranked, rng, widths


@cocotb.test()
async def each_prefix_gives_the_models_codeword(dut):
    checker = await Ports(dut, "checker").start()
    for turn, (layer, part, q) in enumerate(random_words(30)):
        code, order, word = part.code, fixed.least_reliable(q, part), ranked(q, part)
        for i in map(int, rng.permutation(code.n)):
            bit = {"column": code.columns[i], "magnitude": int(fixed.magnitude(q)[i])}
            await checker.clock(store={"valid": 1, "buffer": turn % 2, "position": i, "bit": bit})
        # The next word is coming in meanwhile.
        checker.set(
            store={"valid": 1, "buffer": 1 - turn % 2}, sorted=word, layer=layer, buffer=turn % 2
        )

        parity = word["parity"] if code.even else None
        found = [fixed.try_prefix(q, order, p, part) for p in prefixes(part.search, parity)]
        if not parity and not word["syndrome"]:
            found[0] = fixed.Word(0, ())
        shared = prefixes(part.search, 0 if code.even else None)
        live = [step == 0 or rng.random() < 0.9 for step in range(len(shared))]
        seen = []
        for step in range(len(shared) + checker.block.latency - 1):
            if step < len(shared):
                checker.set(first=step == 0, prefix=mask(shared[step]), live=live[step])
            await checker.clock()
            seen.append(checker["o"])
        for out, model, wanted in zip(seen[checker.block.latency - 1 :], found, live, strict=True):
            usable = model if model and wanted and model.cost < widths.max_cost else None
            expected = held_word(usable, order, part)
            assert {name: out[name] for name in expected} == expected

import cocotb

from sogrand_model import fixed

from .common import Ports, design, held_word, most, random_words, rng, widths


@cocotb.test()
async def each_bit_gets_the_models_llrs(dut):
    soft = await Ports(dut, "soft").start()
    latency, llr_clock = soft.block.latency, soft.block.LLR_CLOCK
    for layer, part, q in random_words(40):
        order, columns = fixed.least_reliable(q, part), part.code.columns
        words, missed = (
            fixed.likeliest(q, order, part, widths),
            fixed.missed_cost(q, order, part, widths),
        )
        held = [
            held_word(x, order, part) for x in (words + [None] * most.list_size)[: most.list_size]
        ]
        model, positions = fixed.decode_word(q, part, widths), rng.permutation(len(q))
        await soft.clock(load=1, columns=[columns[i] for i in order], missed=missed)
        soft.set(load=0, words=held, layer=layer, columns=-1, missed=0)
        for clock in range(1, len(q) + latency):
            if clock <= len(q):
                soft.set(column=columns[positions[clock - 1]])
            if 0 <= clock - llr_clock < len(q):
                x = q[positions[clock - llr_clock]]
                soft.set(llr={"magnitude": int(fixed.magnitude(x)), "sign": int(x < 0)})
            await soft.clock()
            soft.set(words=0)
            if 0 <= clock + 1 - latency < len(q):
                i, out = positions[clock + 1 - latency], soft["o"]
                bit = model.best[i] if design.kind == "block" else model.app[i] < 0
                assert (out.app, out.apriori, out.bit) == (model.app[i], model.apriori[i], bit)
        if design.kind == "block" and words:
            await soft.clock(soft.block.confidence_latency)
            assert soft["confidence"] == fixed.confidence(words, missed, part, widths)

import cocotb

from sogrand_model import fixed
from sogrand_model.schedule import Stage

from .common import Ports, config, design, held_word, labels, most, random_words, rng, widths


@cocotb.test()
async def each_bit_gets_the_models_llrs(dut):
    soft = await Ports(dut, "soft").start()
    block = soft.block
    look = config.second_look
    iterative = design.config.structure.iterative
    soft.absent = {"weakest", "words", "missed"} - soft.shapes.keys()
    for layer, part, q in random_words(40, parity=True):
        order = fixed.least_reliable(q, part)
        stage = Stage(rng.integers(len(Stage)))
        words, missed = ([], 0) if part.code.is_parity else fixed.accumulate(q, part, widths)
        held = [held_word(x, order, part) for x in words + [None] * (most.list_size - len(words))]
        model = fixed.decode_word(q, part, widths, stage)
        positions = rng.permutation(len(q))
        first, second = map(int, fixed.magnitude(q)[order[:2]])
        soft.set(weakest={"first": first, "second": second, "odd": int((q < 0).sum() % 2)})
        await soft.clock(load=1, ranks=[labels(part)[i] for i in order])
        soft.set(load=0, words=held, layer=layer, ranks=-1, weakest=-1, alpha=part.alphas[stage])
        for clock in range(1, len(q) + block.latency):
            soft.set(missed=missed if clock == block.missed_clock else 0)
            if clock <= len(q):
                soft.set(label=labels(part)[positions[clock - 1]])
            if 0 <= clock - block.llr_clock < len(q):
                x = q[positions[clock - block.llr_clock]]
                soft.set(llr={"magnitude": int(fixed.magnitude(x)), "sign": int(x < 0)})
            await soft.clock()
            soft.set(words=0)
            if 0 <= clock + 1 - block.latency < len(q):
                i = positions[clock + 1 - block.latency]
                out = soft["o"]
                bit = model.app[i] < 0 if iterative else model.best[i]
                assert (out.app, out.apriori, out.bit) == (model.app[i], model.apriori[i], bit)
                assert out.doubtful == look.doubtful(model.app[i])
                assert out.very_doubtful == look.is_due(look.first, model.app[i])
        sure = fixed.opinion(q, part, widths).confidence
        if not iterative and sure is not None:
            await soft.clock(block.confidence_latency)
            assert soft["confidence"] == sure

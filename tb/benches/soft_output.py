import cocotb
import numpy as np

from sogrand_model import fixed
from sogrand_model.schedule import Stage

from .common import Ports, capacity, config, design, held_word, labels, random_words, rng, widths


def at(rows, t):
    return rows[t].tolist() if 0 <= t < len(rows) else []


@cocotb.test()
async def each_bit_gets_the_models_llrs(dut):
    soft = await Ports(dut, "soft").start()
    block = soft.block
    look = config.second_look
    iterative = design.config.structure.iterative
    soft.absent = {"weakest", "words", "missed"} - soft.shapes.keys()
    for index, (number, part, q) in enumerate(random_words(40, parity=True)):
        order = fixed.least_reliable(q, part)
        stage = Stage(rng.integers(len(Stage)))
        words, missed = ([], 0) if part.code.is_parity else fixed.accumulate(q, part, widths)
        held = [
            held_word(x, order, part) for x in words + [None] * (capacity.list_size - len(words))
        ]
        model = fixed.decode_word(q, part, widths, stage)
        # Each row has a position for each lane. Those that fill up the last come twice.
        order_out = np.resize(rng.permutation(len(q)), (-(-len(q) // design.team), design.team))
        first, second = map(int, fixed.magnitude(q)[order[:2]])
        soft.set(weakest={"first": first, "second": second, "odd": int((q < 0).sum() % 2)})
        await soft.clock(load=1, ranks=[labels(part)[i] for i in order], code=number, buffer=index)
        soft.set(load=0, words=held, ranks=-1, weakest=-1, alpha=part.alphas[stage])
        for clock in range(1, len(order_out) + block.latency):
            soft.set(missed=missed if clock == block.missed_clock else 0)
            soft.set(labels=[labels(part)[i] for i in at(order_out, clock - block.label_clock)])
            inputs = q[at(order_out, clock - block.llr_clock)]
            soft.set(
                llrs=[{"magnitude": int(fixed.magnitude(x)), "sign": int(x < 0)} for x in inputs]
            )
            await soft.clock()
            soft.set(words=0)
            for i, out in zip(at(order_out, clock + 1 - block.latency), soft["o"], strict=False):
                bit = model.app[i] < 0 if iterative else model.best[i]
                assert (out.app, out.apriori, out.bit) == (model.app[i], model.apriori[i], bit)
                assert out.doubtful == look.doubtful(model.app[i])
                assert out.very_doubtful == look.is_due(look.first, model.app[i])
        sure = fixed.opinion(q, part, widths).confidence
        if not iterative and sure is not None:
            await soft.clock(block.confidence_latency)
            assert soft["confidence"] == sure

import cocotb

from sogrand_model import fixed

from .common import Ports, bit, design, random_words, ranked, rng, widths


@cocotb.test()
async def words_back_to_back_in_any_order(dut):
    sorter = await Ports(dut, "sorter").start()
    spilling = "spill" in sorter.shapes
    before = None
    spills = []
    tails = []
    nothing = 2**widths.magnitude_bits - 1
    for layer, part, q in random_words(60, parity=True):
        tails.append(sorted(fixed.magnitude(q))[part.depth :])
        for t, i in enumerate(rng.permutation(design.span)):
            sorter.set(first=t == 0, last=t == design.span - 1, sign=0, symbol=-1)
            if i < len(q):
                sorter.set(sign=q[i] < 0, symbol=bit(q, i, part))
            await sorter.clock(**{"layer": layer} if spilling else {})
            spills += [sorter["spill"]] if spilling else []
            if before:
                out = sorter["o"]
                ranks = len(before["ranks"])
                expected = out.shape().const(before)
                assert list(out.ranks)[:ranks] == list(expected.ranks)[:ranks]
                assert (out.syndrome, out.parity) == (expected.syndrome, expected.parity)
        before = ranked(q, part)
    for word, tail in enumerate(tails[:-1] if spilling else ()):
        own = spills[word * design.span + sorter.block.latency - 1 :][: design.span]
        assert sorted(x for x in own if x != nothing) == tail

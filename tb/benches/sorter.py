import cocotb

from sogrand_model import fixed

from .common import Ports, design, random_words, ranked, rng


@cocotb.test()
async def words_back_to_back_in_any_order(dut):
    sorter = await Ports(dut, "sorter").start()
    before = None
    for _, part, q in random_words(60):
        m = fixed.magnitude(q)
        for t, i in enumerate(rng.permutation(design.span)):
            sorter.set(first=t == 0, last=t == design.span - 1, sign=0, symbol=-1)
            if i < len(q):
                sorter.set(
                    sign=q[i] < 0, symbol={"column": part.code.columns[i], "magnitude": int(m[i])}
                )
            await sorter.clock()
            if before:
                out = sorter["o"]
                ranks = [{"column": x.column, "magnitude": x.magnitude} for x in out.ranks]
                seen = {
                    "ranks": ranks[: len(before["ranks"])],
                    "syndrome": out.syndrome,
                    "parity": out.parity,
                }
                assert seen == before
        before = ranked(q, part)

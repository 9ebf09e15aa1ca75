"""Would the regression notice a fault? Seed some, and count."""

import numpy as np

from .build import Build
from .cases import CASES, resolve
from .mutants import SELECT_BITS, Miter, make_mutants
from .survivors import HARMLESS, OUT_OF_REACH, reason

CASE = "ebch-16-11"
BENCHES = ("core", "abuse")


def test_the_regression_catches_seeded_faults(seed, signoff, tmp_path, report):
    count, clocks = (240, 2_000_000) if signoff else (6, 100_000)
    config, _, design = resolve(CASES[CASE])
    mutants, verilog = make_mutants(design, count, seed, tmp_path)
    build = Build(
        "mutants", CASES[CASE], ["-Wno-fatal", "-Wno-lint"], verilog, {"mutant": SELECT_BITS}
    )

    def survives(number):
        return all(build.passes(bench, seed, MUTANT=number) for bench in BENCHES)

    assert survives(0), "the sound design must pass, or every fault would seem to be caught"
    survivors = [mutant for mutant in mutants if survives(mutant.number)]
    caught = next(mutant for mutant in mutants if mutant not in survivors)
    miter = Miter(verilog, config, design, clocks, np.random.default_rng(seed), tmp_path)
    assert not miter.differs(0) and miter.differs(caught.number)
    missed = [x for x in survivors if reason(x.fault, OUT_OF_REACH) or miter.differs(x.number)]

    score = 1 - len(missed) / (count - len(survivors) + len(missed))
    report("Mutation", configuration=CASE, faults=count, caught=count - len(survivors),
           missed=len(missed), without_effect=len(survivors) - len(missed),
           score=f"{score:.1%}")  # fmt: skip
    for mutant in survivors:
        verdict = "**missed**" if mutant in missed else "no effect"
        why = reason(mutant.fault, OUT_OF_REACH if mutant in missed else HARMLESS)
        seen = "differed" if mutant in missed else f"were the same for {clocks:,} clocks"
        report("Surviving faults", fault=f"`{mutant.fault}`", verdict=verdict,
               reason=why or f"Not yet explained. In the miter, the ports {seen}.")  # fmt: skip
    assert score >= 0.95, [mutant.fault for mutant in missed]

"""Would the regression notice a fault? Seed some, and count."""

import numpy as np
import pytest

from .build import Build
from .cases import CASES, flags, resolve
from .mutants import SELECT_BITS, Miter, Tally, make_mutants
from .survivors import HARMLESS, OUT_OF_REACH, reason
from .verdicts import Verdict

# By case, how many faults and where: all over a small core, and then in the blocks that it lacks.
SITES = {
    "ebch-16-11": (160, [""]),
    "teams": (40, ["team0*merger", "team0*tail", "crossing", "picker"]),
    "engines": (40, ["dispatcher", "collector", "crc_checker"]),
}
BENCHES = ("core", "abuse", "keep_up")
CLOCKS = 2_000_000  # of the miter


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", SITES)
def test_the_regression_catches_seeded_faults(case, seed, tmp_path, report):
    count, blocks = SITES[case]
    config, _, design = resolve(CASES[case])
    mutants, verilog = make_mutants(design, blocks, count, seed, tmp_path)
    lax = ["-Wno-fatal", "-Wno-lint"]
    build = Build(
        f"mutants-{case}", CASES[case], lax, core=verilog, extra_inputs={"mutant": SELECT_BITS}
    )

    def verdict(number):
        return build.run(BENCHES, seed, MUTANT=number).verdict

    assert verdict(0) is Verdict.PASSED, "or every fault would seem to be caught"
    verdicts = {mutant: verdict(mutant.number) for mutant in mutants}
    miter = Miter(verilog, config, design, CLOCKS, np.random.default_rng(seed), tmp_path)
    tally = Tally.of(verdicts, lambda x: reason(x.fault, OUT_OF_REACH) or miter.differs(x.number))
    assert not miter.differs(0)
    assert any(miter.differs(x.number) for x in tally.caught), "the miter sees no fault"

    report(
        "Mutation",
        options=f"`{flags(CASES[case])}`",
        blocks=", ".join(f"`{block}`" for block in blocks if block) or "All",
        faults=count,
        caught=len(tally.caught),
        missed=len(tally.missed),
        crashed=len(tally.crashed),
        no_effect_seen=len(tally.unseen),
        caught_of_all=f"{len(tally.caught) / count:.1%}",
        score=f"{tally.score:.1%}",
    )
    same = f"Not yet explained. In the miter, the ports were the same for {CLOCKS:,} clocks."
    for label, each, reasons, otherwise in (
        (
            "**missed**",
            tally.missed,
            OUT_OF_REACH,
            "Not yet explained. In the miter, ports differ.",
        ),
        ("**crashed**", tally.crashed, [], "The run broke before any check failed."),
        ("no effect seen", tally.unseen, HARMLESS, same),
    ):
        for mutant in each:
            why = reason(mutant.fault, reasons) or otherwise
            report("Faults not caught", fault=f"`{mutant.fault}`", verdict=label, reason=why)
    assert tally.score >= 0.95, [mutant.fault for mutant in tally.missed + tally.crashed]


def test_a_crash_counts_against_the_score():
    verdicts = {"a": Verdict.FAILED, "b": Verdict.CRASHED, "c": Verdict.PASSED, "d": Verdict.PASSED}
    tally = Tally.of(verdicts, lambda mutant: mutant == "c")
    assert tally == Tally(caught=["a"], missed=["c"], crashed=["b"], unseen=["d"])
    assert tally.score == 1 / 3

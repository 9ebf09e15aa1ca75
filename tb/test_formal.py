"""The proofs. Each must pass, and each of its covers must be reached."""

import re

from .cases import CASES, resolve
from .formal import arithmetic as a
from .formal import properties as p
from .formal.prover import prove

DESIGNS = CASES | {
    "ebch-32-26-fast": {"code": "ebch-32-26", "profile": "fast"},
    "ebch-16-7": {"code": "ebch-16-7"},
    "max-log": {"code": "ebch-32-26", "soft_output": "max-log"},
    "short search": {"code": "ebch-32-26", "steps": 5},
    "one flip, even": {"code": "ebch-8-4", "ranks": 4, "llr_bits": 3},
    "one flip, sparse": {"code": "rlc-9-4-2", "ranks": 4, "llr_bits": 3},
    "two flips, even": {"code": "ebch-16-7", "shorten": 5, "ranks": 4, "llr_bits": 3},
    "two flips": {"code": "bch-15-7", "shorten": 5, "ranks": 4, "llr_bits": 3},
    "ebch-8-4": {"code": "ebch-8-4", "iterations": 1, "steps": 4, "beat": 4, "slots": 2},
    "ebch-8-4-fast": {
        "code": "ebch-8-4",
        "iterations": 1,
        "steps": 4,
        "lanes": 8,
        "beat": 8,
        "slots": 2,
    },
}
QUICK = [
    (p.Handshakes, "ebch-8-4"),
    (p.SorterOrder, "ebch-32-26"),
    (p.Patterns, "ebch-32-26"),
    (p.Banks, "ebch-16-11"),
    (a.CheckerIsItsDefinition, "one flip, even"),
    (a.CheckerIsItsDefinition, "two flips"),
]
FULL = [
    (p.Handshakes, "ebch-32-26"),
    (p.SorterOrder, "ebch-32-26-fast", "accumulator"),
    (p.SorterOrder, "rectangular", "accumulator"),
    (p.Patterns, "ebch-32-26-fast", 1),
    (p.Patterns, "bch-15-11-fast", 1),
    (p.Patterns, "ebch-16-7"),
    (p.Banks, "ebch-32-26"),
    (p.Banks, "rectangular"),
    (p.Banks, "gldpc"),
    (a.CheckerIsItsDefinition, "one flip, sparse"),
    (a.CheckerIsItsDefinition, "two flips, even"),
    (a.MissedIsTheModels, "short search"),
    (a.MissedIsTheModels, "max-log"),
    (a.SoftOutputIsTheModels, "ebch-32-26"),
    (a.SoftOutputIsTheModels, "two flips"),
    (a.SoftOutputIsTheModels, "max-log"),
    (p.FramesEnd, "ebch-8-4"),
    (p.FramesEnd, "ebch-8-4-fast"),
]


def pytest_generate_tests(metafunc):
    if "job" in metafunc.fixturenames:
        jobs = QUICK + FULL * bool(metafunc.config.getoption("--signoff"))
        metafunc.parametrize("job", jobs, ids=lambda job: "-".join([job[0].__name__, job[1]]))


def test_proof(job, tmp_path, report):
    kind, name, *arguments = job
    proof = kind(resolve(DESIGNS[name])[2], *arguments)
    assert prove(proof, tmp_path) == ("PASS", "PASS"), (tmp_path / "sby.log").read_text()[-3000:]
    extent = f"to depth {proof.depth}" if proof.method == "BMC" else "unbounded"
    report("Formal proofs", property=" ".join(kind.__doc__.split()), configuration=name,
           proof=f"{extent}, by {proof.method}", covers="reached")  # fmt: skip


def test_a_wrong_last_magnitude_fails_the_proof(tmp_path):
    def misread(verilog):
        broken, count = re.subn(r"(= magnitudes\[\{.*?)\}\]", r"\1} ^ 4'd1]", verilog)
        assert count == 1
        return broken

    proof = a.CheckerIsItsDefinition(resolve(DESIGNS["one flip, even"])[2])
    assert prove(proof, tmp_path, misread)[0] == "FAIL"

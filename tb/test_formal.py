"""The proofs. Each must pass, and each of its covers must be reached."""

import pytest

from .cases import CASES, resolve
from .formal import properties as p
from .formal.prover import prove

DESIGNS = CASES | {
    "ebch-32-26-fast": {"code": "ebch-32-26", "profile": "fast"},
    "ebch-16-7": {"code": "ebch-16-7"},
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
    (p.MissedDoesNotWrap, "ebch-32-26"),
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
    (p.CostsDoNotWrap, "ebch-32-26"),
    (p.SoftOutputDoesNotWrap, "ebch-32-26"),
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


@pytest.mark.parametrize("kind", [p.MissedDoesNotWrap])
def test_a_proof_fails_on_a_broken_design(kind, tmp_path):
    proof = kind(resolve(CASES["ebch-32-26"])[2])
    assert prove(proof, tmp_path, lambda verilog: verilog.replace("7'd127", "7'd126"))[0] == "FAIL"

"""The proofs. Each must pass, and each of its covers must be reached."""

import re

import pytest

from .cases import CASES, OFEC_CASES, flags, resolve
from .formal import arithmetic as a
from .formal import handshakes as h
from .formal import ofec as o
from .formal import properties as p
from .formal.keep_up import KeepsUp, KeepsUpAtBothPaces
from .formal.prover import PREFIX, prove

FITTED = {"skip_bits": 1, "zero_bits": 1, "puncture": 2, "packed": True}
SMALLEST = {"code": "spc-4-3", "lanes": 2, "slots": 2}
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
        "second_look": 1,  # so that the worst case, which has one, can happen
    },
    # Fitted and punctured, so that the last beats of both streams are partial.
    "packed, small": FITTED | {"code": "spc-4-3", "beat": 2, "lanes": 2, "slots": 2},
    "packed encoder": FITTED | {"code": "spc-5-4"},
    "encoder with a CRC": FITTED | {"code": "spc-6-5", "crc": 16},
    "a team": {
        "code": "ebch-8-4",
        "ranks": 4,
        "llr_bits": 3,
        "lanes": 4,
        "team": 2,
        "list_size": 2,
    },
    "two engines": SMALLEST | {"engines": 2, "beat": 4},
    "a CRC": SMALLEST | {"code": "spc-6-5", "crc": 16, "packed": True},
    "ofec": OFEC_CASES["small"] | {"iterations": 1, "hard_iterations": 0},
    "picks words": SMALLEST | {"lanes": 4, "team": 2, "beat": 4, "settled": 2, "keep_up": True},
    "keeps up": SMALLEST | {"lanes": 4, "beat": 4, "keep_up": True},
}
QUICK = [
    (h.PackedEncoderHandshakes, "packed encoder"),
    (p.SorterOrder, "ebch-32-26"),
    (p.MergerOrder, "a team"),
]
FULL = [
    (p.Patterns, "ebch-32-26"),
    (a.CheckerIsItsDefinition, "one flip, even"),
    (a.CheckerIsItsDefinition, "two flips"),
    (h.Handshakes, "ebch-8-4"),
    (h.Handshakes, "ebch-32-26"),
    (h.PackedHandshakes, "packed, small"),
    (h.PackedEncoderHandshakes, "packed"),
    (h.Handshakes, "two engines"),
    (h.PackedHandshakes, "a CRC"),
    (h.PackedEncoderHandshakes, "encoder with a CRC"),
    (h.PackedEncoderFrames, "packed encoder"),
    (p.SorterOrder, "ebch-32-26-fast", "accumulator"),
    (p.SorterOrder, "rectangular", "accumulator"),
    (p.Patterns, "ebch-32-26-fast", 1),
    (p.Patterns, "bch-15-11-fast", 1),
    (p.Patterns, "ebch-16-7"),
    (p.Banks, "teams"),
    (p.Banks, "ebch-16-11"),
    (p.Banks, "ebch-32-26"),
    (p.Banks, "rectangular"),
    (p.Banks, "gldpc"),
    (a.CheckerIsItsDefinition, "one flip, sparse"),
    (a.CheckerIsItsDefinition, "two flips, even"),
    (a.CheckerIsItsDefinition, "a team"),
    (a.MissedIsTheModels, "short search"),
    (a.MissedIsTheModels, "max-log"),
    (a.SoftOutputIsTheModels, "ebch-32-26"),
    (a.SoftOutputIsTheModels, "two flips"),
    (a.SoftOutputIsTheModels, "max-log"),
    (p.FramesEnd, "ebch-8-4"),
    (p.FramesEnd, "ebch-8-4-fast"),
    (KeepsUp, "keeps up"),
    (o.OfecHandshakes, "ofec"),
    (o.OfecEncoderHandshakes, "ofec"),
    (o.SlotsKeepTime, "ofec"),
    (KeepsUpAtBothPaces, "picks words"),
]
# The proof and its design, and then a module, one of its inputs, and how that is miswired.
QUICK_FAULTS = [
    (a.CheckerIsItsDefinition, "one flip, even", "column_table", "buffer", "~{}"),
    (h.PackedEncoderHandshakes, "packed encoder", "compactor", "o_ready", "1'b1"),
]
FULL_FAULTS = [
    (h.PackedHandshakes, "packed, small", "compactor", "i_payload", "{} ^ 1 << 16"),  # `keep[0]`
]


def pytest_generate_tests(metafunc):
    full = metafunc.config.getoption("--signoff")
    for name, quick, more in (("job", QUICK, FULL), ("fault", QUICK_FAULTS, FULL_FAULTS)):
        if name in metafunc.fixturenames:
            rows = quick + more if full else quick
            metafunc.parametrize(name, rows, ids=lambda row: f"{row[0].__name__}-{row[1]}")


def test_proof(job, tmp_path, report):
    kind, name, *arguments = job
    proof = kind(resolve(DESIGNS[name])[2], *arguments)
    outcome = prove(proof, tmp_path)
    assert outcome.proof == "PASS", outcome.log[-3000:]
    assert outcome.reached == proof.covers > 0
    report(
        "Properties",
        property=f"`{kind.__name__}`",
        statement=" ".join(kind.__doc__.split()),
        assumed=proof.assumes or "Nothing",
        modules_cut=", ".join(f"`{module}`" for module in proof.cut) or "None",
    )
    report(
        "Proofs",
        property=f"`{kind.__name__}`",
        of=proof.subject,
        options=f"`{flags(DESIGNS[name])}`",
        method=proof.method,
        depth=proof.extent,
        covers_reached=outcome.reached,
        cover_depth=proof.cover_depth,
    )


@pytest.mark.signoff_only
def test_a_cover_beyond_the_depth_is_not_reached(tmp_path):
    proof = h.PackedEncoderHandshakes(resolve(DESIGNS["packed encoder"])[2])
    proof.cover_depth = 3
    assert prove(proof, tmp_path)[:2] == ("PASS", 0)


def test_a_planted_fault_fails_the_proof(fault, tmp_path, report):
    kind, name, module, port, wiring = fault

    def miswire(verilog):
        instance = rf"(\b{PREFIX}_{module} \w+ \([^;]*?\.{port}\()([^()]*)"
        broken, count = re.subn(instance, lambda x: x[1] + wiring.format(x[2]), verilog)
        assert count == 1
        return broken

    outcome = prove(kind(resolve(DESIGNS[name])[2]), tmp_path, miswire)
    assert outcome.proof == "FAIL", outcome.log[-3000:]
    report(
        "Faults that fail a proof",
        property=f"`{kind.__name__}`",
        options=f"`{flags(DESIGNS[name])}`",
        fault=f"The {module.replace('_', ' ')}'s `{port}` is `{wiring.format(port)}`",
    )

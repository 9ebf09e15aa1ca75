"""The second look changes only the frames that it is meant for, and mends many of them.

The third revision has it alone: later, its H also decides which words are settled.
"""

import numpy as np
import pytest

import sogrand

CODE = "ebch-16-7"


@pytest.fixture(scope="module")
def llr():
    return sogrand.transmit(CODE, 1.5, 600, seed=5)[2]


@pytest.mark.parametrize(("decoder", "frames"), [("fixed", 600), ("float", 100)])
def test_only_a_frame_that_passes_late_and_in_doubt_goes_on(decoder, frames, llr):
    plain = sogrand.decode(llr[:frames], CODE, decoder, second_look=0, revision=3, trust_input=True)
    looked = sogrand.decode(llr[:frames], CODE, decoder, second_look=4, doubt=12, revision=3)
    in_doubt = np.abs(plain.app).min(axis=(1, 2)) < 6
    due = plain.ok & in_doubt & (plain.half_iterations >= 4) & (plain.half_iterations < 40)
    assert 0 < due.sum() < frames
    assert ((looked.half_iterations > plain.half_iterations) == due).all()
    assert (looked.app[~due] == plain.app[~due]).all()


@pytest.mark.parametrize(("decoder", "frames"), [("fixed", 600), ("float", 100)])
def test_a_look_that_runs_out_of_time_leaves_the_first_codeword(decoder, frames, llr):
    plain = sogrand.decode(llr[:frames], CODE, decoder, iterations=2, second_look=0, revision=3)
    looked = sogrand.decode(
        llr[:frames], CODE, decoder, iterations=2, second_look=3, doubt=15, revision=3
    )
    assert (looked.half_iterations > plain.half_iterations).any()
    assert (looked.ok == plain.ok).all() and (looked.bits == plain.bits).all()
    assert ((looked.app < 0) == looked.bits).all()


def test_float_is_the_papers_unless_asked(llr):
    usual, without = (sogrand.decode(llr[:100], CODE, second_look=x) for x in (None, 0))
    assert (usual.app == without.app).all()


def test_it_removes_most_errors_that_are_not_ml_errors():
    before, now = (
        sogrand.bler(CODE, "fixed", 2.5, frames=60_000, revision=revision)["fixed"][0]
        for revision in (2, 3)
    )
    assert now.block_errors - now.ml_errors < 0.6 * (before.block_errors - before.ml_errors)
    assert now.half_iterations < 1.15 * before.half_iterations


@pytest.mark.parametrize(
    "options",
    [
        {"code": "bch-31-26"},
        {"code": "spc-16-15"},
        {"code": "ebch-32-26", "column_code": "spc-9-8"},
        {"code": "ebch-32-26", "structure": "gldpc", "shuffle": 1},
        {"code": "ebch-32-26", "structure": "block", "second_look": 3},
    ],
)
def test_it_is_off_where_it_would_only_cost_time(options):
    assert sogrand.info(**{"structure": "product"} | options)["hardware"]["second_look"] == 0

"""Skipping settled words saves much of the work, and changes nothing else that a user relies on."""

from dataclasses import replace

import numpy as np
import pytest

import sogrand
from sogrand_model import fixed
from sogrand_model.settled import settled_words
from sogrand_sim.kernels import fixed_batch
from sogrand_sim.kernels.fixed import FixedKernel, Trace, quantise
from tb.cases import resolve

CODE = "ebch-32-26"


@pytest.fixture(scope="module")
def sent():
    return sogrand.transmit(CODE, 3, 300, seed=5)


def test_zero_gives_the_third_revision(sent):
    off, third = (
        sogrand.decode(sent[2], CODE, "fixed", **x) for x in ({"settled": 0}, {"revision": 3})
    )
    assert (off.app == third.app).all() and (off.half_iterations == third.half_iterations).all()
    assert (sogrand.decode(sent[2], CODE, "fixed").app != off.app).any()


def test_a_processor_with_no_quick_shuffle_gives_the_same(sent, monkeypatch):
    config = resolve({"code": CODE})[0]
    q = quantise(sent[2].reshape(-1, 1024), config.widths)
    results = []
    for packs in (False, True):
        monkeypatch.setattr(fixed_batch, "shuffles_at_once", lambda bits, packs=packs: packs)
        results.append(FixedKernel(config)(q).app)
    np.testing.assert_array_equal(*results)


def test_a_third_of_the_words_are_left_out(sent):
    config = resolve({"code": CODE})[0]
    trace = Trace.empty(len(sent[2]), config.most_half_iterations)
    out = FixedKernel(config)(quantise(sent[2].reshape(-1, 1024), config.widths), trace=trace)
    assert (out.bits == sent[1].reshape(-1, 1024)).all()
    assert not trace.skipped[:, 0].any()
    assert trace.skipped.sum() > 32 * out.half_iterations.sum() / 3


def test_a_settled_word_keeps_its_app_llrs_and_gives_x_to_the_next_pass(sent):
    config = resolve({"code": CODE, "second_look": 0})[0]
    structure, widths = config.structure, config.widths
    q = quantise(sent[2].reshape(-1, 1024), widths)
    q = q[FixedKernel(config)(q).half_iterations > 2][:1]
    first, second = (FixedKernel(config)(q, np.array([stop])) for stop in (1, 2))
    columns = structure.layers[1]
    settled = settled_words(columns, first.bits[0], np.zeros(structure.n, bool))
    unchanged = (first.app[0] == second.app[0])[columns.checks].all(axis=1)
    assert settled.any() and (unchanged == settled).all()

    # With no other a priori term in it, a row's third pass sees only the channel and X.
    no_alpha = tuple(replace(part, alpha=0, boost=0) for part in config.components)
    kernel = FixedKernel(replace(config, components=no_alpha))
    second, third = (kernel(q, np.array([stop])) for stop in (2, 3))
    x = np.zeros(structure.n, np.int64)
    x[columns.checks[settled]] = no_alpha[1].settled
    rows = structure.layers[0]
    row = rows.checks[settled_words(rows, second.bits[0], np.zeros(structure.n, bool)).argmin()]
    inputs = (q[0] + np.where(second.bits[0], -x, x))[row]
    assert (third.app[0, row] == fixed.decode_word(inputs, no_alpha[0], widths).app).all()


def test_the_soft_output_promises_no_more_than_it_keeps():
    _, bits, llr = sogrand.transmit(CODE, 2.25, 3000, seed=6)
    out = sogrand.decode(llr, CODE, "fixed", iterations=2)
    predicted = (1 / (1 + np.exp(np.abs(out.app)))).sum()
    assert 1000 < (out.bits != bits).sum() < 1.3 * predicted


@pytest.mark.parametrize(
    "options",
    [
        {"code": "bch-31-26"},
        {"code": "spc-16-15"},
        {"code": CODE, "soft_output": "max-log"},
        {"code": CODE, "structure": "gldpc", "shuffle": 1},
        {"code": CODE, "structure": "block", "settled": 3},
    ],
)
def test_it_is_off_where_no_second_look_wins_its_errors_back(options):
    assert sogrand.info(**{"structure": "product"} | options)["hardware"]["settled"] == 0


def test_a_gldpc_core_refuses_it(cli):
    assert "--settled" in cli.fails(
        "generate --code bch-15-11 --structure gldpc --shuffle 1 --settled 3 --out ip"
    )

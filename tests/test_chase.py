"""Chase and Pyndiah's decoder: its hard decoder, its kernel, and the published points."""

import itertools

import numpy as np
import pytest

import sogrand
from sogrand_model.chase import ChaseConfig, chase, hard_decoder
from sogrand_model.families import by_name
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_model.turbo import decode_chase
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder


@pytest.mark.parametrize(("name", "shorten", "t"), [
    ("bch-15-11", 0, 1), ("ebch-16-7", 0, 2), ("ebch-32-21", 9, 2), ("bch-15-5", 0, 3),
    ("golay-24-12", 0, 3), ("spc-6-5", 0, 0), ("bch-3-1", 0, 1),
])  # fmt: skip
def test_the_hard_decoder_corrects_t_errors_in_any_order_of_the_bits(name, shorten, t):
    code = by_name(name).shorten(shorten).shuffle(3)
    hard, sent = hard_decoder(code), code.encode(np.ones(code.k, np.uint8)) == 1
    assert hard.t == t == (code.distance - 1) // 2
    for wrong in itertools.combinations(range(code.n), t):
        assert (hard(sent ^ np.isin(np.arange(code.n), wrong)) == sent).all()


def test_with_every_bit_tested_it_is_the_max_log_decoder(seed):
    code = by_name("ebch-8-4")
    llr = np.random.default_rng(seed).normal(1, 2, 8)
    words = code.encode(np.array(list(itertools.product((0, 1), repeat=4)), np.uint8))
    costs = words @ llr
    exact = [costs[bit == 1].min() - costs[bit == 0].min() for bit in words.T]
    soft = chase(llr, ChaseConfig.of(code, Settings(test_bits=8, alpha=0.5)), 3)
    assert np.allclose(soft.app, exact) and np.allclose(soft.apriori, 0.5 * (exact - llr))


@pytest.mark.parametrize(("structure", "test_bits"), [
    (Structure(by_name("ebch-16-11"), column_code=by_name("bch-15-7")), 3),
    (Structure(by_name("ebch-16-7").shuffle(1), "gldpc", by_name("ebch-16-11")), 2),
    (Structure(by_name("ebch-16-11"), column_code=by_name("spc-5-4"), skip_bits=14, puncture=3), 4),
    (Structure(by_name("ebch-64-45"), "block", crc=16), 1),
    (Structure(by_name("ebch-32-21"), "block"), 5),
], ids=lambda x: getattr(x, "name", x))  # fmt: skip
def test_the_kernel_equals_the_model(structure, test_bits, seed):
    settings = Settings(iterations=3, test_bits=test_bits)
    _, _, llr = Link(structure).frames(2.0, seed, 0, 4 if structure.iterative else 40)
    out = Decoder("chase", structure, settings)(llr)
    for i, frame in enumerate(llr.astype(np.float64)):
        for name, expected in decode_chase(structure, frame, settings)._asdict().items():
            assert np.allclose(getattr(out, name)[i], expected), (name, i)


def test_the_scale_of_the_llrs_does_not_matter():
    _, _, llr = sogrand.transmit("ebch-16-11", 1.5, 50)
    plain, scaled = (sogrand.decode(x * llr, "ebch-16-11", "chase") for x in (1, 4))
    assert np.allclose(4 * plain.app, scaled.app)


@pytest.mark.parametrize(("code", "ebn0", "frames", "published"), [
    ("ebch-128-113", 2.9, 60, 0.167), ("ebch-256-247", 4.25, 12, 0.655),
])  # fmt: skip
def test_it_beats_aff3cts_published_points(code, ebn0, frames, published):
    (point,) = sogrand.bler(code, "chase", ebn0, frames=frames, iterations=8)["chase"]
    assert point.bler_high < published
    assert point.queries == 32 * int(code.split("-")[1]) * point.half_iterations


def test_it_cleans_ofec_at_its_rated_threshold():
    curves = sogrand.bler("ebch-256-239", "chase", input_ber=0.02, structure="ofec", frames=60)
    assert curves["chase"].frames[0] == 60 and curves["chase"].bit_errors[0] == 0


def test_a_code_with_too_many_checks_is_refused(cli):
    line = "bler --code ebch-64-36 --decoder chase --ebn0 2 --out run.csv"
    assert "limit on n - k is 25, but ebch-64-36 has 28" in cli.fails(line)


def test_a_run_carries_on_only_with_its_own_test_bits(cli):
    line = "bler --code ebch-8-4 --decoder chase --ebn0 2 --out run.csv --frames"
    cli(line, 10)
    cli(line, 20, "--test-bits", 5)
    assert "test_bits 5, not 3" in cli.fails(line, 30, "--test-bits", 3)

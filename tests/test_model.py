"""The readable decoders, against outside references and their own laws."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import sogrand
from sogrand_model import fixed, mass, search, turbo
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig, ListConfig
from sogrand_model.families import by_name
from sogrand_model.log_domain import log_add
from sogrand_model.orbgrand import orbgrand
from sogrand_model.search import Search
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_model.widths import Widths
from sogrand_sim.decoders.decoder import Decoder

REFERENCES = ["ebch-16-7", "ebch-16-11", "ebch-32-21", "ebch-32-26", "ebch-64-57", "crc-25-15"]


@pytest.mark.parametrize("name", REFERENCES)
def test_float_matches_the_authors_program(name, shared):
    code = Code(np.loadtxt(shared / "reference" / "codes" / f"{name}.txt"))
    reference = np.load(shared / "reference" / "siso" / f"{name}.npz")
    out = Decoder("float", Structure(code, "block"))(reference["llr"])
    assert (out.queries == reference["queries"].ravel()).all()
    assert np.abs(out.app - reference["app"]).max() < 0.05
    for llr, queries in zip(reference["llr"][:10], out.queries, strict=False):
        assert orbgrand(code, llr, ListConfig()).queries == queries


@pytest.mark.parametrize("name", ["bch-7-4", "ebch-8-4", "rlc-9-4-1"])
def test_a_search_run_to_its_end_is_map(name):
    code, rng = by_name(name), np.random.default_rng(1)
    words = code.encode(np.array(list(itertools.product((0, 1), repeat=code.k)), np.uint8))
    for llr in rng.normal(1, 1.5, (10, code.n)):
        scores = -(words @ llr)
        app = [logsumexp(scores[bits == 0]) - logsumexp(scores[bits == 1]) for bits in words.T]
        for found in (
            orbgrand(code, llr, ListConfig(2**code.k + 1, threshold=0)),
            search.unquantised(code, llr, Search(2 ** (code.n - code.even), code.n)),
        ):
            soft = found.soft(1)
            assert soft.app == pytest.approx(app, abs=1e-9)
            assert soft.p_correct == pytest.approx(np.exp(scores.max() - logsumexp(scores)))
            assert (soft.best == words[scores.argmax()]).all()


@pytest.mark.parametrize("name", ["bch-7-4", "ebch-8-4"])
def test_fixed_run_to_its_end_is_max_log_map(name):
    code = by_name(name)
    full = Settings(
        steps=2**code.n, ranks=code.n, list_size=16, offset=16, cost_bits=10, app_bits=10
    )
    config = FixedConfig.of(Structure(code, "block"), full)
    words = code.encode(np.array(list(itertools.product((0, 1), repeat=code.k)), np.uint8))
    for q in np.random.default_rng(2).integers(-8, 8, (20, code.n)):
        scores = words @ (q + 0.5)
        app = [scores[bits == 1].min() - scores[bits == 0].min() for bits in words.T]
        ours = fixed.decode_word(q, config.components[0], config.widths).app + 0.5
        assert np.abs(ours - app).max() <= 1


def test_quantising_rounds_to_the_nearest_level_and_saturates():
    widths = Widths.of(Settings())
    llr = np.array([0, 0.24, 0.25, -0.01, -0.26, 7.8, 100, -100, np.inf, -np.inf])
    assert fixed.quantise(llr, widths).tolist() == [0, 0, 1, -1, -2, 31, 31, -32, 31, -32]
    assert fixed.dequantise(np.array([0, -1, 31]), widths).tolist() == [0.125, -0.125, 7.875]


def test_equal_magnitudes_do_not_upset_the_intercept():
    found = orbgrand(by_name("ebch-16-11"), np.full(16, 2.0) * np.r_[-1, np.ones(15)], ListConfig())
    assert not found.best.any() and np.isfinite(found.extrinsic).all()


def test_defaults_come_from_the_shape_alone():
    named = by_name("ebch-32-26")
    shuffled = Code(named.h[:, np.random.default_rng(0).permutation(32)], "file")
    assert FixedConfig.of(Structure(named)).settings == FixedConfig.of(Structure(shuffled)).settings


def test_the_turbo_loop_stops_at_the_first_valid_half():
    structure = Structure(by_name("ebch-8-4"))
    clean = turbo.decode_float(structure, np.full(64, 4.0), Settings())
    assert (clean.ok, clean.half_iterations) == (True, 1)
    # A whole row turned into another codeword fools the rows, and only the columns mend it.
    llr = np.full(64, 4.0)
    llr[:8] *= 1 - 2.0 * structure.code.g[0]
    mended = turbo.decode_float(structure, llr, Settings())
    assert (mended.ok, mended.half_iterations, mended.bits.any()) == (True, 2, False)


@pytest.mark.parametrize("name", ["ebch-16-7", "bch-15-7"])
@pytest.mark.parametrize("flips", [1, 2])
def test_a_search_and_its_unsearched_mass_count_each_pattern_once(name, flips):
    """Against all 2^n patterns. A search of any length finds just the codewords that it tries."""
    code, rng = by_name(name), np.random.default_rng(flips)
    patterns = np.arange(2**code.n)[:, None] >> np.arange(code.n) & 1  # by rank
    for steps in (2, 9, 40):
        budget, llr = Search(steps, 8, flips), rng.normal(1, 2, code.n)
        order = np.argsort(np.abs(llr))
        parity = int((llr < 0).sum() % 2) if code.even else None
        tried = set(search.prefixes(budget, parity))
        ranks = [tuple(np.flatnonzero(x) + 1) for x in patterns]
        possible = np.array([parity in (None, len(x) % 2) for x in ranks])
        searched = possible & [len(x) < flips or x[:-flips] in tried for x in ranks]
        left = logsumexp(-patterns[possible & ~searched] @ np.abs(llr)[order])
        assert search.unsearched(np.abs(llr)[order], budget, parity) == pytest.approx(-left)

        words = patterns[searched][:, np.argsort(order)] ^ (llr < 0)
        found = search.unquantised(code, llr, budget).flips ^ (llr < 0)
        assert sorted(map(tuple, found)) == sorted(
            map(tuple, words[~(words @ code.h.T % 2).any(axis=1)])
        )


def test_a_log_sum_is_within_a_step_of_the_truth():
    for widths in (Widths.of(Settings(fraction_bits=bits)) for bits in (0, 2, 3)):
        costs = np.arange(100)
        exact = -np.logaddexp(-10 * widths.step, -costs * widths.step)
        error = log_add(10, costs, widths) * widths.step - exact
        assert np.abs(error).max() <= 0.08 + widths.step / 2


def test_the_hardwares_unsearched_mass_follows_the_true_one():
    code, rng = by_name("ebch-32-26"), np.random.default_rng(0)
    for steps in (4, 16, 128):
        config = FixedConfig.of(Structure(code, "block"), Settings(steps=steps))
        (part,), widths, errors = config.components, config.widths, []
        for q in fixed.quantise(rng.normal(5, 3.2, (60, code.n)), widths):
            ascending, parity = np.sort(fixed.magnitude(q)), int((q < 0).sum() % 2)
            exact = (
                search.unsearched((ascending + 0.5) / 4, part.search, parity) + code.density_cost
            )
            errors.append(mass.unsearched_cost(ascending, part, widths) / 4 - exact)
        assert abs(np.mean(errors)) < 0.7 and np.std(errors) < 0.6


@pytest.mark.parametrize(("options", "rule", "flips"), [
    ({"code": "ebch-32-26"}, "sogrand", 1), ({"code": "ebch-32-21"}, "sogrand", 2),
    ({"code": "ebch-32-21", "offset": 1}, "max-log", 2),
    ({"code": "crc-25-15-2b9", "column_code": "ebch-16-11"}, "sogrand", [2, 1]),
])  # fmt: skip
def test_the_default_rule_and_flips(options, rule, flips):
    settings = sogrand.info(**options)["hardware"]
    assert (settings["soft_output"], settings["flips"]) == (rule, flips)

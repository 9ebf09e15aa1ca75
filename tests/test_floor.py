"""The error floor by importance sampling, against counts, closed forms and plain Monte Carlo."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.special import log_ndtr, logsumexp, ndtr

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand.options import Options
from sogrand_sim.floors import lightest, push, run
from sogrand_sim.floors.estimate import Estimate, Goal
from sogrand_sim.floors.grids import light_grids
from sogrand_sim.floors.sampler import Outcomes
from sogrand_sim.runs.workers import Arithmetic


def structure_of(code, **options):
    return Options(code, options).structure


def one_floor(code, decoder, ebn0, **options):
    return sogrand.floor(code, decoder, ebn0, **{"workers": 1} | options)[decoder][0]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("spc-32-31", {2: 496, 4: 35960}),
        ("hamming-31-26", {3: 155, 4: 1085}),
        ("bch-31-21", {5: 186, 6: 806}),
        ("ebch-32-26", {4: 1240, 6: 27776}),
        ("ebch-128-120", {4: 85344}),
        ("golay-23-12", {7: 253, 8: 506}),
        ("rm-32-6", {16: 62}),
    ],
)
def test_light_words_have_their_known_counts(name, counts):
    code = structure_of(name).code
    found = lightest.light_words(code)
    assert {words.shape[1]: len(np.unique(words, axis=0)) for words in found} == counts
    assert [len(words) for words in found] == list(counts.values())
    for words in found:
        assert (np.diff(words) > 0).all()
        assert not np.bitwise_xor.reduce(code.h.T[words], axis=1).any()


@pytest.mark.parametrize(
    "options",
    [
        {"column_code": "ebch-8-4"},
        {"skip_bits": 2},
        {"column_code": "spc-5-4", "skip_bits": 3, "zero_bits": 3},
        {"column_code": "spc-5-4", "info_positions": "3,1,0,2", "zero_bits": 5},
    ],
)
def test_the_grids_are_the_lightest_of_all_codewords(options):
    structure = structure_of("hamming-7-4", **options)
    words = structure.encode(np.uint8(list(itertools.product((0, 1), repeat=structure.k))[1:]))
    weight = words.sum(axis=1).min()
    expected = [tuple(np.flatnonzero(word)) for word in words[words.sum(axis=1) == weight]]
    drawn = []
    for grids in light_grids(structure):
        if grids.weight == weight:
            # The middle of each equal share of [0, 1) must give each grid once.
            shares = [(np.arange(len(x)) + 0.5) / len(x) for x in grids[:2]]
            drawn += map(tuple, grids.draw(np.array(list(itertools.product(*shares)))))
    assert sorted(drawn) == sorted(expected)

    rate = structure.k / len(structure.sent)
    bound = len(expected) * ndtr(-math.sqrt(2 * weight * rate * 10**0.6))
    found = one_floor("hamming-7-4", "fixed", 6, frames=5000, **options)
    assert found.union_bound == pytest.approx(bound)


@pytest.mark.parametrize(("distance", "weight"), [(3, 1), (4, 4), (8, 16), (8, 36), (25, 16)])
def test_pushed_noise_gives_the_chance_of_passing_half_way(distance, weight):
    random = np.random.default_rng(1)
    frames = 100_000
    pushes = push.Pushes.toward(distance, weight)
    chosen = random.choice(len(push.SHARES), frames, p=push.SHARES)
    noise = pushes.apply(random.standard_normal((frames, weight)), chosen)
    ratios = pushes.log_ratio(noise)
    assert ratios.max() <= math.log(16) + 1e-9
    beyond = noise.sum(axis=1) / math.sqrt(weight) > distance
    found = logsumexp(ratios[beyond]) - math.log(frames)
    assert found == pytest.approx(log_ndtr(-distance), abs=0.1 if distance < 10 else 0.5)


def plain_grid_errors(code, decoder, ebn0, frames, most_weights, **options):
    """Count, among plain frames, the errors that are a grid of so many rows and columns at most."""
    structure = structure_of(code, **options)
    info, _, llr = sogrand.transmit(code, ebn0, frames, seed=99, **options)
    result = sogrand.decode(llr, code, decoder, workers=1, **options)
    wrong = (result.info ^ info).reshape(frames, -1)
    errors = structure.encode(wrong[result.ok & wrong.any(axis=1)]).reshape(-1, *structure.shape)
    rows = errors.any(axis=2).sum(axis=1)
    columns = errors.any(axis=1).sum(axis=1)
    is_grid = errors.sum(axis=(1, 2)) == rows * columns
    return (is_grid & (rows <= most_weights[0]) & (columns <= most_weights[1])).sum()


@pytest.mark.parametrize(
    ("code", "decoder", "ebn0", "frames", "most_weights", "options"),
    [
        ("ebch-8-4", "float", 2.5, 90_000, (4, 4), {}),
        ("hamming-15-11", "fixed", 3, 200_000, (4, 4), {"column_code": "hamming-7-4"}),
        ("spc-8-7", "fixed", 5, 400_000, (4, 4), {"shorten": 2, "skip_bits": 4, "zero_bits": 3}),
    ],
)
def test_the_floor_equals_plain_monte_carlo(code, decoder, ebn0, frames, most_weights, options):
    errors = plain_grid_errors(code, decoder, ebn0, frames, most_weights, **options)
    assert errors > 1000  # so that 12% is over three standard deviations of the two together
    found = one_floor(code, decoder, ebn0, precision=0.03, **options)
    assert found.bler == pytest.approx(errors / frames, rel=0.12)
    assert found.bler_low < found.bler < found.bler_high <= 1.03 * found.bler


def test_the_interval_covers_over_seeds():
    truth = one_floor("ebch-8-4", "fixed", 5, precision=0.025, seed=1000).bler
    runs = [one_floor("ebch-8-4", "fixed", 5, precision=0.3, seed=seed) for seed in range(60)]
    assert sum(x.bler_low <= truth <= x.bler_high for x in runs) >= 53
    assert np.mean([x.bler for x in runs]) == pytest.approx(truth, rel=0.06)


def test_the_interval_covers_when_a_run_stops_short_of_a_long_tail():
    random = np.random.default_rng(1)
    none = np.zeros(2000, np.bool_)
    covered = 0
    for _ in range(150):
        log_weights = random.normal(-20, 2.2, len(none))
        outcomes = Outcomes(log_weights, none, none, none.astype(np.int64), 0.0)
        low, high = Estimate().plus(outcomes, Goal(precision=0.7)).interval
        covered += low <= math.exp(-20 + 2.2**2 / 2) <= high
    assert covered >= 138


def test_the_workers_do_not_change_the_result():
    alone, shared = (one_floor("hamming-7-4", "fixed", 6, workers=count) for count in (1, 3))
    assert alone.item() == shared.item()
    assert one_floor("hamming-7-4", "fixed", 6, frames=alone.frames).item() == alone.item()
    assert one_floor("hamming-7-4", "fixed", 6, seed=1).bler != alone.bler


@pytest.mark.signoff_only
def test_a_cluster_gives_the_same_result_and_checks_its_workers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    point = "ebch-8-4", "fixed", 6
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = {"workers": None, "scheduler": cluster.scheduler_address, "frames": 2000}
        assert one_floor(*point, **remote).item() == one_floor(*point, frames=2000).item()

        class Other(Arithmetic):
            @classmethod
            def of(cls, point):
                return Arithmetic.of(point)._replace(digest="another")

        monkeypatch.setattr(run, "Arithmetic", Other)
        with pytest.raises(SograndError, match="install the same sogrand"):
            one_floor(*point, **remote)


def test_a_time_limit_ends_a_run_that_could_not_finish():
    floors = sogrand.floor("ebch-8-4", "fixed", "5,6", frames=10**14, seconds=1, workers=1)
    assert all(0 < point.frames < 10**14 for point in floors["fixed"])


def test_no_hit_is_no_confident_zero():
    with pytest.warns(SograndWarning, match="no hit in 2 frames"):
        found = one_floor("ebch-8-4", "fixed", 6, frames=2)
    assert (found.bler, found.bler_low, found.reliable) == (0, 0, False)
    assert found.bler_high > 0.5


def test_few_weights_are_warned_of():
    with pytest.warns(SograndWarning, match="a few weights dominate"):
        assert not one_floor("ebch-8-4", "fixed", 6, frames=100).reliable


def test_the_waterfall_is_warned_of_and_ends_early():
    with pytest.warns(SograndWarning, match="above its floor: 100 of"):
        assert one_floor("ebch-16-11", "fixed", 0).frames < 5000


@pytest.mark.filterwarnings("ignore::sogrand.SograndWarning")
def test_a_tiny_floor_does_not_underflow():
    found = one_floor("spc-8-7", "float", 21, frames=3000)
    assert 0 < found.union_bound < 1e-165
    assert found.union_bound / 10 < found.bler < 1e-150
    assert found.bler_low < found.bler < found.bler_high


def test_the_command_prints_a_table_or_json_and_draws(cli, tmp_path):
    command = "floor --code hamming-7-4 --ebn0 6:1:7 --precision 0.3 --workers 1"
    points = json.loads(cli(f"{command} --json --plot floor.png"), parse_constant=pytest.fail)
    assert [(x["ebn0_db"], x["decoder"]) for x in points] == list(
        itertools.product((6, 7), ("float", "fixed"))
    )
    assert all(0 < x["bler_low"] < x["bler"] < x["bler_high"] < 1e-3 for x in points)
    assert (tmp_path / "floor.png").read_bytes().startswith(b"\x89PNG")
    text = cli(command)
    assert all(f"{x[name]:.2e}" in text for x in points for name in ("bler", "union_bound"))
    assert "49 of weight 9, 98 of weight 12, 49 of weight 16" in text
    assert "leaves out errors to heavier codewords" in text


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"channel": "rician"}, "cannot do fading"),
        ({"modulation": "16qam"}, "--modulation 16qam"),
        ({"structure": "gldpc", "shuffle": 1}, "needs a product code"),
        ({"structure": "block"}, "needs a product code"),
        ({"puncture": 3}, "--puncture 3"),
        ({"code": "rm-128-64"}, "cannot be counted"),
        ({"code": "rlc-20-14-7", "skip_bits": 195}, "rule out every lightest grid"),
        ({"decoder": "ldpc-bp"}, "cannot run ldpc-bp"),
        ({"ebn0": 40}, "at 40 dB"),
        ({"precision": 30}, "precision must be"),
        ({"frames": 0}, "frames must be"),
        ({"plot": "floor.doc"}, "cannot draw"),
    ],
)
def test_a_refusal_says_why(options, reason):
    with pytest.raises(SograndError, match=reason):
        sogrand.floor(**{"code": "ebch-16-11", "decoder": "float", "ebn0": 4} | options)

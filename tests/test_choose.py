"""Choosing a code for a payload and a rate."""

import json

import numpy as np
import pytest
from scipy.special import ndtr

import sogrand
from sogrand.options import Options
from sogrand_sim.choosing.candidates import candidates
from sogrand_sim.choosing.thresholds import threshold
from sogrand_sim.runs.counts import SIGMAS, Counts


@pytest.mark.parametrize(("bits", "rate"), [(1000, 0.8), (61, 0.55), (4000, 0.9)])
def test_each_candidate_carries_the_payload_at_the_rate_and_its_options_make_it(bits, rate):
    found = candidates(bits, rate)
    assert len(found) == len(set(found)) > 3
    for candidate in found:
        options = candidate.options
        structure = Options(options.pop("code"), options).structure
        assert structure.identity == candidate.structure.identity
        assert structure.k == bits and rate <= bits / len(structure.sent) <= rate + 0.03


def test_a_code_that_fits_as_it_stands_is_a_candidate():
    assert {"code": "ebch-32-26"} in [x.options for x in candidates(676, 0.66)]


def test_a_thresholds_interval_holds_the_truth(seed):
    rng, truth = np.random.default_rng(seed), 3.0
    misses = []
    for _ in range(200):
        points = {}
        for x, frames in ((2.0, 60), (2.4, 400), (2.7, 3000), (3.05, 80_000), (3.6, 1000)):
            errors = rng.binomial(frames, ndtr(-3.0902 - 2.2 * (x - truth)))
            points[x] = Counts(frames, int(errors))
        found = threshold(points, 1e-3)
        misses.append((found.ebn0_db - truth) / found.spread)
    assert np.mean(np.abs(misses) < SIGMAS) > 0.9 and np.std(misses) > 0.7
    assert threshold({2.0: Counts(100, 10), 2.1: Counts(100, 9)}, 1e-3) is None


def test_the_ranking_holds_on_other_frames(cli):
    listed = json.loads(cli("choose --bits 30 --rate 5/8 --bler 0.2 --seconds 1000 --json"))
    values = [x["ebn0_db"] for x in listed]
    assert len(listed) > 2 and values == sorted(values)
    assert listed[0]["chance_best"] > listed[-1]["chance_best"]
    for each in (listed[0], listed[-1]):
        assert each["k"] == 30 and 46 <= each["n"] <= 48 and 1000 < each["luts"] < 30_000
        around = each["ebn0_db"] + 1.5 * each["margin_db"] * np.array([-1, 1])
        curves = sogrand.bler(decoder="fixed", ebn0=around, errors=800, seed=5, **each["options"])
        assert curves["fixed"].bler[0] > 0.2 > curves["fixed"].bler[1]


def test_the_options_can_be_pasted_and_a_bler_out_of_reach_is_flagged(cli):
    text = cli("choose --bits 9 --rate 0.56 --bler 1e-9 --seconds 1.5 --workers 1")
    assert "extrapolated" in cli.stderr and "~" in text.splitlines()[2]
    pasted = text[text.index("--code") :].splitlines()[0]
    assert "n = 16, k = 9" in cli(f"info {pasted}")


@pytest.mark.parametrize(("line", "said"), [
    ("--bits 1009 --rate 0.99", "the nearest rate is 0.968"), ("--bits 1000 --rate 80", "not 80"),
    ("--bits 0 --rate 0.5", "not 0"), ("--bits 100 --rate 1/0", "rate must be"),
    ("--bits 100 --rate 0.5 --bler 0", "bler must be"),
])  # fmt: skip
def test_what_cannot_be_chosen_is_refused(line, said, cli):
    assert said in cli.fails(f"choose {line}")


@pytest.mark.parametrize("options", [
    {"code": "ebch-8-4"}, {"code": "ebch-8-4", "structure": "block"},
    {"code": "bch-15-11", "column_code": "spc-4-3", "shorten": 2, "skip_bits": 1, "zero_bits": 2},
    {"code": "ebch-8-4", "structure": "gldpc", "column_code": "spc-8-7"},
], ids=str)  # fmt: skip
def test_a_larger_puncture_holds_the_smaller(options):
    held = set(sogrand.info(**options)["unsent"]) if "skip_bits" in options else set()
    for count in range(1, 4 if options.get("structure") == "block" else 16):
        structure = Options(
            options["code"], dict(list(options.items())[1:], puncture=count)
        ).structure
        unsent = set(structure.unsent.tolist())
        assert held < unsent and len(unsent - held) == 1
        held = unsent

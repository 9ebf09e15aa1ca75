"""Error rates against published ones, and the hardware's against the paper's decoder."""

import numpy as np
import pytest
from scipy.stats import fisher_exact

import sogrand
from measure.calibration import calibration_of

# By the authors' program (kenrduffy/SOGRAND-C): errors, frames, iterations, queries a bit.
AUTHORS = [
    ("ebch-16-11", 2.0, {}, 254, 15_000, 2.07, 20.4),
    ("ebch-16-11", 3.0, {}, 52, 100_000, 1.25, 12.8),
    ("ebch-16-7", 2.0, {}, 110, 10_000, 1.63, 224),
    ("crc-25-15-2b9", 1.0, {}, 25, 400, 3.78, 1199),
    ("ebch-32-26", 2.25, {}, 93, 10_000, 3.30, 29.8),
    ("ebch-32-26", 6.0, {"threshold": 1e-4, "channel": "rician", "k_factor": 8, "fading_blocks": 2},
     159, 6000, 1.42, 9.5),
    ("ebch-64-57", 2.75, {"threshold": 1e-6}, 12, 600, 5.63, 48.8),
]  # fmt: skip


@pytest.mark.parametrize(
    ("code", "ebn0", "options", "errors", "frames", "iterations", "queries"),
    [AUTHORS[0], *(pytest.param(*x, marks=pytest.mark.signoff_only) for x in AUTHORS[1:])],
)
def test_float_agrees_with_the_authors_program(
    code, ebn0, options, errors, frames, iterations, queries
):
    (ours,) = sogrand.bler(code, "float", ebn0, frames=min(frames, 30_000), **options)["float"]
    table = [[errors, frames - errors], [ours.block_errors, ours.frames - ours.block_errors]]
    assert fisher_exact(table).pvalue > 0.003
    spread = 0.02 + 4 / np.sqrt(frames) * (1 + ("channel" in options))
    assert ours.iterations == pytest.approx(iterations, rel=spread)
    assert ours.queries_per_coded_bit == pytest.approx(queries, rel=spread)


@pytest.mark.signoff_only
@pytest.mark.parametrize(("code", "ebn0", "frames"), [
    ("ebch-16-11", 2.1, 30_000), ("ebch-32-26", 2.1, 6000), ("rlc-20-14-7", 2.5, 10_000),
    ("crc-18-11-48", 2.0, 10_000),
])  # fmt: skip
def test_fixed_is_no_worse_than_float_with_less_signal(code, ebn0, frames):
    """A coarse guard. docs/results.md has the loss, from far longer runs."""
    ours = sogrand.bler(code, "fixed", ebn0, frames=4 * frames)["fixed"][0]
    theirs = sogrand.bler(code, "float", ebn0 - 0.1, frames=frames)["float"][0]
    assert theirs.block_errors > 100 and ours.bler < theirs.bler


def test_the_soft_output_is_calibrated_and_forneys_is_not():
    blocks = sogrand.calibrate("ebch-16-11", frames=40_000)
    ratios = {name: b.errors.sum() / (b.predicted * b.trials).sum() for name, b in blocks.items()}
    assert (
        0.8 < ratios["sogrand"] < 1.1
        and 0.9 < ratios["float"] < 1.1
        and 0.7 < ratios["fixed"] < 1.4
    )
    assert ratios["forney"] > 1.5
    bits = sogrand.calibrate("ebch-16-11", level="bit", frames=20_000)
    assert np.abs(bits["sogrand"].predicted - bits["sogrand"].observed).max() < 0.06


@pytest.mark.parametrize(("code", "settings"), [
    ("ebch-16-11", {}), ("ebch-32-26", {}), ("ebch-64-57", {}), ("drm-32-21", {}),
    ("crc-25-15-2b9", {}), ("rlc-36-27-11", {}), ("ebch-32-26", {"steps": 8}),
    ("ebch-32-26", {"steps": 64}), ("ebch-32-26", {"ranks": 4}), ("drm-32-21", {"steps": 200}),
])  # fmt: skip
def test_the_hardwares_soft_output_is_calibrated(code, settings):
    bit_gap, (low, high) = calibration_of(code, 200_000, **settings)
    assert bit_gap < 0.05 and 1 / 1.35 < low <= high < 1.35


def test_max_log_is_not_calibrated():
    bit_gap, (_, high) = calibration_of("ebch-64-57", 20_000, soft_output="max-log")
    assert bit_gap > 0.2 and high > 3

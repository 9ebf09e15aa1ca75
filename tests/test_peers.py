"""Against outside programs that are too large for `make test` to install."""

import importlib.util

import pytest

import sogrand


@pytest.fixture
def sionna(signoff):
    if not (signoff or importlib.util.find_spec("sionna")):
        pytest.skip("Sionna is not installed: `make signoff` installs it, and runs this")


def test_the_baselines_agree_with_the_paper(sionna, report):
    curves = sogrand.bler("ebch-16-11", "ldpc-bp,ldpc-min-sum,polar-scl", 1.5, frames=200)
    assert 0.1 < curves["ldpc-bp"].bler[0] < 0.35
    assert curves["ldpc-bp"].bler[0] <= curves["ldpc-min-sum"].bler[0] < 0.5
    assert 0.02 < curves["polar-scl"].bler[0] < 0.6
    found = ", ".join(f"{name} {curve.block_errors[0]}" for name, curve in curves.items())
    report(
        "Outside programs", program="Sionna", check="errors in 200 frames of figure 5", found=found
    )

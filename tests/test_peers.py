"""Against outside programs that are too large for `make test` to install."""

import importlib.util
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand_sim.channels.modulation import demodulate, modulate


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


@pytest.mark.parametrize("bits", [4, 6])
def test_the_qam_llrs_equal_sionnas(bits, sionna, report):
    import torch
    from sionna.phy.mapping import Demapper, Mapper

    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (5000, bits), np.uint8)
    symbols = Mapper("qam", bits, precision="double")(torch.tensor(sent)).numpy()
    assert modulate(sent) == pytest.approx(symbols.view(np.float64))
    received, gains = modulate(sent) + rng.normal(0, 0.2, (5000, 2)), rng.uniform(0.3, 2, (5000, 1))
    equalised = torch.tensor(received.view(np.complex128) / gains), torch.tensor(0.08 / gains**2)
    theirs = -Demapper("app", "qam", bits, precision="double")(*equalised).numpy()
    gap = np.abs(demodulate(received, gains, 0.08, bits) - theirs).max()
    assert gap < 1e-4
    report("Outside programs", program="Sionna", check=f"{2**bits}-QAM LLRs of 5,000 symbols",
           found=f"largest difference {gap:.0e}")  # fmt: skip


def test_gnu_radio_live(signoff, report, capsys):
    if not signoff or subprocess.call(["sh", "-c", "/usr/bin/python3 -c 'import gnuradio'"]):
        pytest.skip("`make signoff` runs this, where Debian's gnuradio is installed")
    runpy.run_path(str(Path(__file__).parent.parent / "examples/gnu_radio.py"))
    agreed, *lines = capsys.readouterr().out.splitlines()
    runs = dict(line.split(": ") for line in lines)
    errors = {name: int(found.split()[0]) for name, found in runs.items()}
    assert "2000 of 2000" in agreed and max(errors.values()) < 400
    assert errors["sogrand, rtl"] == errors["sogrand, fixed"]
    for name, found in runs.items():
        report("Outside programs", program=name, check="`examples/gnu_radio.py`", found=found)

"""Against outside programs that are too large for `make test` to install."""

import importlib.util
import runpy
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import norm

import sogrand
from sogrand_sim.channels.modulation import demodulate, modulate
from sogrand_sim.decoders import baselines
from sogrand_sim.reports import published


class Points(NamedTuple):
    """Some points of one of the paper's curves."""

    figure: int
    code: str  # whose product has the curve's length and dimension
    ebn0: list[float]
    their_errors: int  # at each. The paper does not say: this makes its BLERs whole fractions
    our_frames: int  # at each


PAPER = {
    "ldpc-bp": Points(5, "ebch-16-11", [1.0, 1.5, 2.0], 100, 1000),
    "ldpc-min-sum": Points(1, "ebch-32-21", [0.5, 0.75, 1.0], 20, 150),
    "polar-scl": Points(5, "ebch-16-11", [1.0, 1.5, 2.0], 30, 500),
}


@pytest.fixture
def sionna(signoff):
    if not (signoff or importlib.util.find_spec("sionna")):
        pytest.skip("Sionna is not installed: `make signoff` installs it, and runs this")


def ratio_to_the_paper(decoder):
    """Our BLER over the paper's, and that ratio's 99% interval. Both sides are samples.

    It is Katz's interval for the log of a ratio, with the points weighted by their precision.
    """
    figure, code, ebn0, their_errors, frames = PAPER[decoder]
    theirs = np.array([dict(published.curves(figure, "bler")[decoder])[x] for x in ebn0])
    their_frames = their_errors / theirs
    assert their_frames == pytest.approx(their_frames.round(), rel=1e-4)
    points = sogrand.bler(code, decoder, ebn0, frames=frames)[decoder]
    errors = np.array([point.block_errors for point in points])
    ours = errors / frames
    weights = 1 / ((1 - ours) / errors + (1 - theirs) / their_errors)
    log_ratio = np.average(np.log(ours / theirs), weights=weights)
    margin = norm.isf(0.005) / np.sqrt(weights.sum())
    return np.exp([log_ratio, log_ratio - margin, log_ratio + margin])


@pytest.mark.parametrize("decoder", PAPER)
def test_a_baseline_meets_the_papers_points(decoder, sionna, report):
    ratio, low, high = ratio_to_the_paper(decoder)
    points = PAPER[decoder]
    report(
        "The baselines against the paper",
        decoder=f"`{decoder}`",
        figure=points.figure,
        dB=", ".join(map(str, points.ebn0)),
        frames_at_each=points.our_frames,
        our_BLER_over_theirs=f"{ratio:.2f}",
        interval=f"{low:.2f} to {high:.2f} (99%)",
    )
    assert low < 1 < high


def test_a_polar_decoder_with_a_shorter_list_misses_the_papers_points(sionna, monkeypatch):
    monkeypatch.setattr(baselines, "POLAR_LIST_SIZE", 4)
    _, low, _ = ratio_to_the_paper("polar-scl")
    assert low > 1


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


@pytest.mark.parametrize("line", [None, "qpsk", "16qam"])
def test_the_ofec_encoder_equals_maimans(line, seed, report):
    theirs = pytest.importorskip("maiman.ofec")
    bits = 2 * theirs.ofec_frame_bits(line) if line else 60 * 3552
    message = np.random.default_rng(seed).integers(0, 2, bits, np.uint8)
    sent = (
        theirs.ofec_encode(message, modulation=line) if line else theirs.ofec_encode_stream(message)
    )
    ours = sogrand.encode(message, "ebch-256-239", structure="ofec", line=line)
    assert np.array_equal(ours.ravel(), sent)
    report("The oFEC encoder against maiman's", line=line or "none", equal_bits=len(sent))

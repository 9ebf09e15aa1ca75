"""Gray QAM, against closed forms."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

import sogrand
from sogrand_sim.channels.modulation import BITS

CODE, RATE = "bch-15-11", 121 / 225
RAYLEIGH = {"channel": "rician", "k_factor": 0, "fading_blocks": 38}
# The uncoded BER is the sum of these times Q(d), Q(3d), Q(5d)..., for levels 2d apart.
TERMS = {
    "bpsk": [1],
    "qpsk": [1],
    "16qam": [3 / 4, 2 / 4, -1 / 4],
    "64qam": [7 / 12, 6 / 12, -1 / 12, 0, 1 / 12, 0, -1 / 12],
}


def uncoded_ber(modulation, ebn0, fading):
    bits = BITS[modulation]
    esn0 = RATE * bits * 10 ** (ebn0 / 10)
    d = np.sqrt(2 * esn0 if bits == 1 else 3 * esn0 / (2**bits - 1)) * np.arange(1, 14, 2)
    q = (1 - np.sqrt(d**2 / (2 + d**2))) / 2 if fading else ndtr(-d)
    return np.dot(TERMS[modulation], q[: len(TERMS[modulation])])


@pytest.mark.parametrize("channel", [{}, RAYLEIGH], ids=["awgn", "rayleigh"])
@pytest.mark.parametrize("modulation", BITS)
def test_the_error_rate_and_the_llrs_are_true(modulation, channel):
    _, words, llr = sogrand.transmit(CODE, 6, 3000, modulation=modulation, **channel)
    wrong = (llr < 0) != words
    assert wrong.mean() == pytest.approx(uncoded_ber(modulation, 6, bool(channel)), rel=0.03)
    assert expit(-np.abs(llr)).mean() == pytest.approx(wrong.mean(), rel=0.03)
    for axis in (1, 2):  # weak bits fill no row and no column
        assert wrong.mean(axis=(0, axis)) == pytest.approx(wrong.mean(), rel=0.15)


def test_a_frame_depends_on_its_number_alone_and_survives_any_snr():
    few, many = (sogrand.transmit(CODE, 100, n, modulation="64qam", puncture=3) for n in (3, 400))
    assert np.array_equal(few[2], many[2][:3]) and np.isfinite(many[2]).all()
    assert ((many[2] == 0).sum(axis=(1, 2)) == 3).all()


@pytest.mark.parametrize(
    ("options", "bits"),
    [({}, 1), ({"modulation": "16qam"}, 4), (RAYLEIGH, 2), (RAYLEIGH | {"modulation": "bpsk"}, 1)],
)
def test_tables_show_es_n0(options, bits, capsys):
    (point,) = sogrand.bler(CODE, "fixed", 3, frames=5, verbose=True, **options)["fixed"]
    assert point.esn0_db == pytest.approx(3 + 10 * np.log10(RATE * bits))
    assert f" {point.esn0_db:.2f} " in capsys.readouterr().out

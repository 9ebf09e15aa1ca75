"""Frames fitted to a payload, as GNU Radio and IEEE 802.16 send them."""

from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError

GNU_RADIO = {"code": "crc-27-26-1", "column_code": "crc-11-6-15", "skip_bits": 9, "zero_bits": 3}
SIZES = {
    (96, 72): {"code": "spc-16-15", "shorten": 6, "skip_bits": 4, "zero_bits": 5},
    (288, 208): {
        "code": "spc-16-15",
        "shorten": 7,
        "column_code": "ebch-32-26",
        "column_shorten": 0,
    },
    (768, 464): {"code": "ebch-32-26", "shorten": 4, "skip_bits": 16, "zero_bits": 4},
}


@pytest.mark.parametrize(
    ("decoder", "hardware"),
    [
        ("float", {}),
        ("fixed", {}),
        pytest.param("rtl", {"packed": True, "lanes": 2}, marks=pytest.mark.signoff_only),
    ],
)
def test_frames_from_gnu_radios_encoder(decoder, hardware):
    """The file is what `tpc_encoder` of GNU Radio 3.10.5 made of eight random payloads."""
    stored = np.load(Path(__file__).parent / "data/tpc-default.npz")
    assert np.array_equal(sogrand.encode(stored["info"], **GNU_RADIO), stored["sent"])
    soft = 8.0 * stored["sent"] - 4
    soft[np.arange(8), np.arange(8) * 37] *= -0.5
    result = sogrand.decode(soft, decoder=decoder, negate=True, **GNU_RADIO, **hardware)
    assert np.array_equal(result.info, stored["info"]) and result.ok.all()
    assert np.array_equal(result.bits, stored["sent"])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.filterwarnings("ignore:.*saturate")
def test_the_sizes_of_802_16(size):
    info, words, llr = sogrand.transmit(ebn0=8, frames=20, **SIZES[size])
    assert (words[0].size, info[0].size) == size
    assert np.array_equal(sogrand.encode(info, **SIZES[size]), words)
    assert np.array_equal(sogrand.decode(llr, decoder="fixed", **SIZES[size]).info, info)


def test_a_punctured_frame_is_read_short_or_with_its_gaps():
    options = {"code": "ebch-16-11", "puncture": 20}
    info, words, llr = sogrand.transmit(ebn0=5, frames=9, **options)
    unsent = sogrand.info(**options)["unsent"]
    short_words, short = (np.delete(x.reshape(9, -1), unsent, axis=1) for x in (words, llr))
    assert np.array_equal(sogrand.encode(info, **options), short_words)
    for given, bits in ((llr, words), (short, short_words)):
        result = sogrand.decode(given, **options)
        assert np.array_equal(result.info, info) and np.array_equal(result.bits, bits)
    with pytest.raises(SograndError, match="leave out --puncture 20"):
        sogrand.decode(4.0 - 8 * words, **options)

"""The compiled decoders equal the readable ones, and obey the laws of linear codes."""

from dataclasses import replace

import numpy as np
import pytest

from sogrand_model import fixed, turbo
from sogrand_model.config import FixedConfig
from sogrand_model.families import by_name
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_sim.channels.channel import Rician
from sogrand_sim.channels.link import Link, fast_encoder
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.kernels.fixed import FixedKernel, quantise

STRUCTURES = {
    "square": Structure(by_name("ebch-16-11")),
    "rectangular": Structure(by_name("bch-15-11"), column_code=by_name("rlc-9-4-2")),
    "gldpc": Structure(by_name("bch-15-11"), "gldpc"),
    "two flips": Structure(by_name("ebch-16-7"), column_code=by_name("bch-15-7")),
    "one flip and two": Structure(by_name("bch-7-4"), column_code=by_name("bch-15-5")),
    "block": Structure(by_name("ebch-32-26"), "block"),
    "sparse block": Structure(by_name("crc-25-15-2b9"), "block"),
}
each_structure = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
MODELS = {
    "float": turbo.decode_float,
    "unquantised": turbo.decode_unquantised,
    "pyndiah": turbo.decode_pyndiah,
}


def wide(**settings):
    """These need the kernel for elements of 32 bits, which takes long to compile."""
    return pytest.param(Settings(**settings), marks=pytest.mark.signoff_only)


def noisy(structure, frames, ebn0=2.0):
    return Link(structure).frames(ebn0, 1, 0, frames)[2].astype(np.float64)


@pytest.mark.parametrize("structure", [
    # The readable search of a code with so many checks takes half a minute.
    pytest.param(x, id=name, marks=[pytest.mark.signoff_only] * ("two" in name))
    for name, x in STRUCTURES.items()
])  # fmt: skip
@pytest.mark.parametrize("name", MODELS)
def test_floating_kernels_equal_the_model(name, structure):
    settings = Settings(iterations=2, second_look=1, doubt=20)
    llrs = noisy(structure, 6) * np.array([1, 1, 1, 6, 300, 1e9])[:, None]
    out = Decoder(name, structure, settings)(llrs)
    for i, llr in enumerate(llrs):
        for field, expected in MODELS[name](structure, llr, settings)._asdict().items():
            assert getattr(out, field)[i] == pytest.approx(expected, rel=1e-6, abs=1e-6), field


@pytest.mark.signoff_only
@pytest.mark.parametrize("code", ["rlc-128-64-1", "ebch-128-57", "rlc-140-6-1"])
@pytest.mark.parametrize("name", MODELS)
def test_a_syndrome_may_be_longer_than_a_machine_word(name, code):
    structure = Structure(by_name(code), "block")
    settings, rng = Settings(query_limit=200, steps=20), np.random.default_rng(1)
    sent = structure.encode(rng.integers(0, 2, (structure.n, structure.k), np.uint8))
    llrs = rng.uniform(2, 6, sent.shape) * (1 - 2.0 * sent)
    # A wrong bit at each position in turn: a weak one, which the search finds, or two strong ones.
    llrs[np.diag_indices(structure.n)] *= np.resize([-0.1, -0.1, -3], structure.n)
    llrs[2::3, -1] *= -3
    out = Decoder(name, structure, settings)(llrs)
    assert (out.ok == structure.is_codeword(out.bits)).all()
    assert (out.bits[::3] == sent[::3]).all() and not out.ok.all()
    for i in range(0, structure.n, 4):
        for field, expected in MODELS[name](structure, llrs[i], settings)._asdict().items():
            assert getattr(out, field)[i] == pytest.approx(expected, rel=1e-6, abs=1e-6), field


@pytest.mark.signoff_only
def test_one_layer_may_have_a_long_syndrome_and_the_other_a_short_one():
    structure = Structure(by_name("rlc-70-3-1"), column_code=by_name("bch-7-4"))
    settings, llrs = Settings(iterations=2, query_limit=30), noisy(structure, 3, 14.0)
    out = Decoder("float", structure, settings)(llrs)
    for i, llr in enumerate(llrs):
        for field, expected in turbo.decode_float(structure, llr, settings)._asdict().items():
            assert getattr(out, field)[i] == pytest.approx(expected, rel=1e-6, abs=1e-6), field


@each_structure
@pytest.mark.parametrize("settings", [
    Settings(iterations=3),
    Settings(iterations=5, second_look=1, doubt=15, late_boost=0.25),
    Settings(iterations=3, second_look=3, settled=2),
    Settings(iterations=2, soft_output="max-log", boost=0.25, settled=5),
    wide(iterations=2, flips=1, steps=20, list_size=13, fraction_bits=7),
    Settings(iterations=2, llr_bits=4, extrinsic_bits=5, cost_bits=5, app_bits=4,
             list_size=2, alpha=1),
    wide(iterations=2, llr_bits=12, cost_bits=14, steps=9, ranks=5, list_size=9, alpha=0.6875),
])  # fmt: skip
def test_the_fixed_kernel_equals_the_model(structure, settings):
    config = FixedConfig.of(structure, settings)
    # More frames than vector elements, so that elements are refilled.
    llrs = noisy(structure, 40) * np.resize([1, 1, 0.1, 30, 0], 40)[:, None]
    q = quantise(llrs, config.widths)
    assert (q == fixed.quantise(llrs, config.widths)).all()
    out = FixedKernel(config)(q)
    for i in (0, 1, 2, 3, 4, 35, 36, 38):
        for field, expected in turbo.decode_fixed(config, q[i].astype(np.int64))._asdict().items():
            assert np.array_equal(getattr(out, field)[i], expected), field


@each_structure
@pytest.mark.parametrize("name", ["fixed", *MODELS])
def test_adding_a_codeword_to_the_input_adds_it_to_the_output(name, structure):
    llrs, decoder = noisy(structure, 40), Decoder(name, structure, Settings(iterations=3))
    words = structure.encode(np.random.default_rng(3).integers(0, 2, (40, structure.k), np.uint8))
    plain, moved = decoder(llrs), decoder(llrs * (1 - 2.0 * words))
    assert (moved.bits == plain.bits ^ words).all()
    assert decoder.llrs(moved.app) == pytest.approx(decoder.llrs(plain.app) * (1 - 2.0 * words))
    assert (moved.half_iterations == plain.half_iterations).all()
    assert (plain.ok == structure.is_codeword(plain.bits)).all()


def test_the_noise_is_gaussian_at_the_right_level():
    structure = STRUCTURES["square"]
    info, bits, llr = Link(structure).frames(2.0, 5, 0, 8000)
    mean = 4 * 121 / 256 * 10**0.2
    z = ((llr * (1 - 2.0 * bits) - mean) / np.sqrt(2 * mean)).ravel()
    assert (bits == structure.encode(info)).all() and abs(info.mean() - 0.5) < 0.002
    assert abs(z.mean()) < 0.003 and abs(z.var() - 1) < 0.004
    assert (z < -3).mean() == pytest.approx(1.35e-3, rel=0.07)
    assert abs(np.corrcoef(z[:-128], z[128:])[0, 1]) < 0.003


def test_a_frame_depends_on_its_number_alone():
    link = Link(STRUCTURES["square"], Rician(5, 4))
    assert (link.frames(3, 1, 0, 600)[2][517:] == link.frames(3, 1, 517, 83)[2]).all()
    assert (link.frames(3, 1, 0, 1)[2] != link.frames(3, 2, 0, 1)[2]).all()


def test_fading_has_unit_power_its_k_factor_and_honest_llrs():
    _, bits, llr = Link(STRUCTURES["square"], Rician(5, 1)).frames(30, 1, 0, 20000)
    power = np.abs(llr).mean(axis=1) / (4 * 121 / 256 * 1000)
    assert power.mean() == pytest.approx(1, abs=0.015)
    assert power.var() == pytest.approx((2 * 5 + 1) / (5 + 1) ** 2, rel=0.05)
    _, bits, llr = Link(STRUCTURES["square"], Rician(0, 4)).frames(2, 1, 0, 4000)
    assert ((llr < 0) != bits).mean() == pytest.approx(
        (1 / (1 + np.exp(np.abs(llr)))).mean(), rel=0.01
    )


def test_puncturing_spreads_over_the_parity_and_raises_the_rate():
    structure = STRUCTURES["square"]
    _, bits, llr = Link(replace(structure, puncture=16)).frames(2, 1, 0, 2000)
    unsent = (llr == 0).all(axis=0)
    assert unsent.sum() == 16 and not unsent[structure.info_positions].any()
    assert max(unsent.reshape(16, 16).sum(axis=axis).max() for axis in (0, 1)) <= 2
    assert (llr * (1 - 2.0 * bits))[:, ~unsent].mean() == pytest.approx(
        4 * 121 / 240 * 10**0.2, rel=0.01
    )


ENCODED = {
    "short": Structure(by_name("ebch-16-11"), crc=16),
    "fitted": Structure(by_name("ebch-64-57"), skip_bits=9, zero_bits=2, crc=32),
    "wide": Structure(by_name("ebch-256-239"), column_code=by_name("bch-15-7")),
    "tall": Structure(by_name("rm-16-11"), column_code=by_name("bch-255-247")),
    "gldpc": STRUCTURES["gldpc"],
}


@pytest.mark.parametrize("structure", ENCODED.values(), ids=ENCODED)
def test_the_compiled_encoders_equal_the_model(structure):
    info = np.random.default_rng(0).integers(0, 2, (3, structure.k), np.uint8)
    assert (fast_encoder(structure)(info) == structure.encode(info)).all()

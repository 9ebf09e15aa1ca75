"""Components up to n = 256 and n - k = 17, and the pair of last flips by algebra."""

import numpy as np
import pytest

from sogrand_hdl.design import Design
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.ports.register_map import identity
from sogrand_model import turbo
from sogrand_model.bch import algebra_of
from sogrand_model.code import Code
from sogrand_model.config import FixedConfig, search_of
from sogrand_model.errors import SograndError
from sogrand_model.families import by_name, crc
from sogrand_model.search import last_flips
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_sim.channels.link import Link
from sogrand_sim.kernels.fixed import FixedKernel, quantise

BCH = {
    "ebch-16-7": by_name("ebch-16-7"),
    "bch-31-21": by_name("bch-31-21"),
    "ebch-256-239": by_name("ebch-256-239"),
    "shortened": by_name("ebch-128-113").shorten(40),
    "lowest power first": Code(by_name("bch-63-51").h[:, ::-1]),
    "parity bit first": Code(np.roll(by_name("ebch-64-51").h, 1, axis=1)),
    "another polynomial": Code(crc(31, 21, 0x4B7 >> 1)),
    "Reed-Muller order": by_name("drm-32-21"),
}


@pytest.mark.parametrize("code", BCH.values(), ids=BCH)
def test_the_algebra_finds_every_pair_and_nothing_else(code):
    algebra, pairs = algebra_of(code), last_flips(code, 2)
    for syndrome in range(0, 2**code.syndrome_bits, 7 if code.n == 256 else 1):
        pair = algebra.pair(syndrome)
        assert ([tuple(sorted(pair))] if pair else []) == pairs.get(syndrome, [])


@pytest.mark.parametrize("name", ["ebch-32-26", "ebch-256-247", "crc-25-15-2b9", "golay-24-12"])
def test_other_codes_have_no_algebra(name):
    assert algebra_of(by_name(name)) is None


def test_a_shuffled_code_has_no_algebra():
    assert algebra_of(by_name("ebch-32-21").shuffle(1)) is None


@pytest.mark.signoff_only
@pytest.mark.parametrize(
    ("name", "steps"),
    [("ebch-256-239", 32), ("bch-255-239", 20), ("ebch-256-247", 20), ("rlc-40-23-1", 60)],
)
def test_the_fixed_kernel_equals_the_model(name, steps):
    structure = Structure(by_name(name), column_code=by_name("spc-3-2"))
    config = FixedConfig.of(structure, Settings(iterations=2, steps=steps))
    q = quantise(Link(structure).frames(6.0, 1, 0, 6)[2], config.widths)
    out = FixedKernel(config)(q)
    assert out.ok.any() and out.half_iterations.max() > 1
    for i, frame in enumerate(q):
        for field, expected in turbo.decode_fixed(config, frame.astype(np.int64))._asdict().items():
            assert np.array_equal(getattr(out, field)[i], expected), field


@pytest.mark.parametrize("name", ["ebch-512-502", "rlc-100-82-1"])
def test_a_larger_code_is_refused(name):
    with pytest.raises(SograndError, match="the limits are 256 and 17"):
        FixedConfig.of(Structure(by_name(name), "block"))


def test_an_earlier_revision_keeps_one_flip_for_a_code_that_its_hardware_did_not_take():
    code = by_name("ebch-256-239")
    assert search_of(code, Settings()).flips == 2
    assert search_of(code, Settings(revision=2)).flips == 1


def design_of(code, **hardware):
    return Design.of(FixedConfig.of(Structure(code)), Hardware(**hardware))


@pytest.mark.parametrize("name", ["ebch-256-239", "ebch-256-247"])
def test_the_registers_hold_a_length_of_256(name):
    capacity = identity(design_of(by_name(name)))["CAPACITY"]
    assert capacity["n"] + 256 * capacity["n_high"] == 256


def test_a_table_of_pairs_that_cannot_fit_is_refused():
    code = by_name("ebch-256-239")
    assert design_of(Code(code.h)).capacity.tabled_bits == 0
    with pytest.raises(SograndError, match=r"table of pairs with 2\^16 entries"):
        design_of(code.shuffle(1))

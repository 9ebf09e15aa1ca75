import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sogrand
from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.errors import SograndError
from sogrand_model.families import by_name
from sogrand_model.grids import grid_counts
from sogrand_model.landslide import landslide
from sogrand_model.structure import Structure

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def all_words(code):
    return code.encode(np.array(list(itertools.product((0, 1), repeat=code.k)), np.uint8))


@st.composite
def matrices(draw):
    n = draw(st.integers(3, 12))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    h = rng.integers(0, 2, (draw(st.integers(1, n - 1)), n), np.uint8)
    h[0, 0] = 1
    return h, rng


@pytest.mark.parametrize(("name", "distance", "even"), [
    ("bch-7-4", 3, False), ("bch-15-7", 5, False), ("bch-31-26", 3, False), ("bch-63-51", 5, False),
    ("ebch-16-11", 4, True), ("ebch-16-7", 6, True), ("ebch-32-21", 6, True),
    ("ebch-64-57", 4, True), ("drm-32-21", 6, True), ("drm-32-16", 8, True),
    ("drm-32-26", 4, True), ("crc-25-15-2b9", 5, False),
])  # fmt: skip
def test_named_codes_have_their_known_distance(name, distance, even):
    code = by_name(name)
    assert (code.n, code.k) == tuple(map(int, name.split("-")[1:3]))
    assert (code.distance, code.even) == (distance, even)


def test_crc_codewords_are_multiples_of_the_polynomial():
    for word in by_name("crc-25-15-2b9").g:
        value = int("".join(map(str, word)), 2)
        while value.bit_length() > 10:
            value ^= 0x573 << value.bit_length() - 11
        assert value == 0


def test_a_random_code_keeps_its_meaning():
    assert by_name("rlc-12-6-1").columns == (38, 20, 19, 31, 44, 5, 1, 2, 4, 8, 16, 32)
    assert by_name("rlc-12-6-2") != by_name("rlc-12-6-1")


@pytest.mark.parametrize(
    "name", ["ebch-16-7", "ebch-16-11", "ebch-32-21", "ebch-32-26", "ebch-64-57", "crc-25-15"]
)
def test_the_reference_matrices_have_our_weights(name, shared):
    theirs = Code(np.loadtxt(shared / "reference" / "codes" / f"{name}.txt"))
    ours = by_name(name + "-2b9" * name.startswith("crc"))
    assert gf2.span_weights(theirs.h) == gf2.span_weights(ours.h)


@seeded
@given(matrices())
def test_any_matrix_gives_the_code_that_it_checks(drawn):
    h, rng = drawn
    code = Code(h)
    words = all_words(code)
    everything = np.array(list(itertools.product((0, 1), repeat=code.n)))
    assert {tuple(x) for x in words} == {tuple(x) for x in everything if not (h @ x % 2).any()}
    assert len({tuple(x) for x in words[:, code.info_positions]}) == 2**code.k
    assert code.distance == words[1:].sum(axis=1).min()
    assert code.even == (not (words.sum(axis=1) % 2).any())
    mixed = np.vstack([rng.integers(0, 2, (3, len(h))) @ h % 2, rng.permutation(h)])
    assert Code(mixed) == code == Code(Code.from_generator(rng.permutation(words)).h)


@seeded
@given(matrices(), st.sampled_from(["product", "gldpc", "block"]))
def test_a_structure_encodes_to_codewords_that_carry_the_bits(drawn, kind):
    h, rng = drawn
    column = by_name("bch-7-4") if kind == "product" else None
    try:
        structure = Structure(Code(h), kind, column)
        info = rng.integers(0, 2, (4, structure.k), np.uint8)
    except SograndError as error:
        assert kind == "gldpc" and "k = 0" in str(error)
        return
    words = structure.encode(info)
    assert structure.is_codeword(words).all()
    assert (words[:, structure.info_positions] == info).all()
    for layer in structure.layers:
        assert sorted(layer.checks.ravel()) == list(range(structure.n))


def test_the_papers_gldpc_code():
    structure = Structure(by_name("ebch-32-26"), "gldpc")
    assert structure.k == 646
    assert structure.layers[1].checks[3, 30] == (3 + 30) % 32 * 32 + 30
    assert Structure(structure.code, "gldpc", info_bits=640).k == 640


def test_a_shortened_code_is_the_words_that_start_with_zeros():
    code = by_name("ebch-16-11")
    kept = {tuple(word[3:]) for word in all_words(code) if not word[:3].any()}
    assert {tuple(word) for word in all_words(code.shorten(3))} == kept


@pytest.mark.parametrize("intercept", [0, 1, 3, 100])
@pytest.mark.parametrize("parity", [None, 0, 1])
def test_landslide_is_the_brute_force_order(intercept, parity):
    sets = [c for size in range(11) for c in itertools.combinations(range(1, 11), size)]
    sets = [c for c in sets if parity in (None, len(c) % 2)]
    sets.sort(key=lambda c: (sum(c) + intercept * len(c), len(c), c))
    assert list(landslide(10, intercept, parity)) == sets


def test_a_shuffle_keeps_its_meaning_and_removes_the_grids():
    code = by_name("ebch-32-26")
    shuffled = code.shuffle(1)
    assert by_name("bch-7-4").shuffle(1).columns == (5, 7, 6, 3, 1, 2, 4)
    assert gf2.span_weights(shuffled.h) == gf2.span_weights(code.h) and shuffled != code
    assert [sum(grid_counts(x, x)) * 32 // 4 for x in (code, shuffled)] == [90_816, 8]
    with pytest.warns(sogrand.SograndWarning, match="--shuffle"):
        sogrand.info("ebch-32-26", structure="gldpc")
    with warnings.catch_warnings(action="error"):
        sogrand.info("ebch-32-26", structure="gldpc", shuffle=1)

"""A message is sent as message × G, and comes back. komm is the outside encoder."""

import shutil
from pathlib import Path

import komm
import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand_model import gf2
from sogrand_model.families import by_name

rng = np.random.default_rng(0)
CYCLIC = komm.CyclicCode(15, 0b10011, systematic=False).generator_matrix
MATRICES = {
    "identity first": komm.HammingCode(3).generator_matrix,
    "identity last": komm.BCHCode(4, 5).generator_matrix,
    "scattered": komm.HammingCode(3, extended=True).generator_matrix[
        ::-1, [4, 0, 7, 3, 5, 1, 6, 2]
    ],
    "cyclic": CYCLIC,
    "reed-muller": komm.ReedMullerCode(2, 4).generator_matrix,
}


def product(row_g, column_g, messages):
    rows = komm.BlockCode(generator_matrix=row_g).encode(messages)
    return komm.BlockCode(generator_matrix=column_g).encode(rows.swapaxes(1, 2)).swapaxes(1, 2)


def with_an_error(words):
    llr = 5.0 - 10 * words
    llr.reshape(len(llr), -1)[np.arange(len(llr)), rng.integers(llr[0].size, size=len(llr))] *= -0.2
    return llr


@pytest.mark.parametrize("decoder", ["float", "fixed"])
@pytest.mark.parametrize("name", MATRICES)
def test_any_g_alone_and_in_a_product(name, decoder):
    g, down = MATRICES[name], MATRICES["reed-muller"]
    alone, crossed = rng.integers(0, 2, (20, len(g))), rng.integers(0, 2, (20, len(down), len(g)))
    for options, messages, words in (
        ({"structure": "block"}, alone, komm.BlockCode(generator_matrix=g).encode(alone)),
        ({"column_code": down}, crossed, product(g, down, crossed)),
    ):
        assert (sogrand.encode(messages, g, generator=True, **options) == words).all()
        result = sogrand.decode(with_an_error(words), g, decoder, generator=True, **options)
        assert (result.info == messages).all()


def test_a_run_counts_the_errors_in_the_users_message():
    messages, words, llr = sogrand.transmit(CYCLIC, 1, 200, generator=True)
    assert (words == product(CYCLIC, CYCLIC, messages)).all()
    wrong = sogrand.decode(llr, CYCLIC, "fixed", generator=True).info != messages
    (point,) = sogrand.bler(CYCLIC, "fixed", 1, frames=200, generator=True)["fixed"]
    assert (point.bit_errors, point.block_errors) == (wrong.sum(), wrong.any(axis=(1, 2)).sum())


@pytest.mark.parametrize("name", ["identity last", "scattered", "cyclic"])
def test_shortening_takes_the_first_bits_of_the_message(name):
    g, options = MATRICES[name], {"generator": True, "structure": "block", "shorten": 2}
    words = sogrand.encode(np.eye(len(g) - 2), g, frame_axis="first", **options)
    assert np.array_equal(words, g[2:][:, g[2:].any(axis=0)])


def test_rows_that_add_nothing_are_named():
    g = np.vstack([CYCLIC[:2], CYCLIC[0] ^ CYCLIC[1], CYCLIC[2:]])
    with pytest.warns(SograndWarning, match="12 rows, but only 11"):
        words = sogrand.encode(np.eye(11), g, generator=True, structure="block")
    assert np.array_equal(words, CYCLIC)


def test_information_positions_can_be_named():
    code, positions = by_name("bch-7-4"), [6, 3, 4, 5]
    messages = rng.integers(0, 2, (9, 4, 4))
    words = sogrand.encode(messages, code.h, info_positions="6,3-5")
    assert (words[:, positions][:, :, positions] == messages).all()
    assert not gf2.multiply(words, code.h.T).any()
    assert (
        sogrand.decode(with_an_error(words), code.h, info_positions=positions).info == messages
    ).all()
    tied = np.flatnonzero(code.h[0]).tolist()
    for wrong, cause in (
        ([0, 1, 2], "needs 4"),
        ([0, 1, 2, 7], "not 7"),
        (tied, "ties"),
        ("a", "list"),
    ):
        with pytest.raises(SograndError, match=cause):
            sogrand.info(code.h, info_positions=wrong)


def test_what_cannot_keep_the_message_says_so(tmp_path):
    with pytest.raises(SograndError, match="not systematic"):
        sogrand.info(CYCLIC, generator=True, skip_bits=1)
    with pytest.warns(SograndWarning, match="is not the message"):
        sogrand.generate(CYCLIC, tmp_path, generator=True, structure="block")


def test_a_run_from_before_g_gave_the_message_carries_on(cli):
    """The release encoded systematically whatever the G, as an H of the same code still does."""
    shutil.copy(Path(__file__).parent / "data/faults/G-7-4.txt", "g.txt")
    np.save("h.npy", gf2.null_space(np.loadtxt("g.txt", np.uint8)))
    run = "bler --decoder fixed --ebn0 2 --out run.csv"
    cli(f"{run} --code h.npy --frames 50")
    cli(f"{run} --code g.txt --generator --frames 80")
    assert ",fixed,2.0,50," in Path("run.csv").read_text()

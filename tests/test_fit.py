"""A frame is ok only if it fits, and no other way of reading it fits far better."""

import itertools
import re

import numpy as np
import pytest
from test_captures import (
    BLOCK,
    FAULTS,
    FITTED,
    GLDPC,
    LARGE,
    SMALL,
    decode,
    heard,
    is_right,
    send,
    wanted,
)

import sogrand
from sogrand import SograndError
from sogrand_model.families import by_name
from sogrand_model.fit import fit
from sogrand_model.structure import Structure
from sogrand_sim.kernels.evidence import Words
from sogrand_sim.kernels.fit import Fits

pytestmark = pytest.mark.filterwarnings("error::sogrand.SograndWarning")


def wrong_and_ok(result, info):
    """How many frames are ok with a message that was never sent."""
    sent = {x.tobytes() for x in info.astype(np.uint8)}
    return sum(x.tobytes() not in sent for x in result.info[result.ok])


def with_payloads(code, ebn0, info, **channel):
    _, words, llr = send(code, ebn0, len(info), **channel)
    return llr * (1 - 2.0 * (words ^ sogrand.encode(info, **code).reshape(len(info), -1)))


def test_the_fit_of_hard_bits_is_their_capacity_less_the_message():
    llr = np.r_[np.full(90, 7.0), np.full(10, -7.0)]
    entropy = -(0.9 * np.log(0.9) + 0.1 * np.log(0.1))
    for scale in (1e-6, 1, 50):
        assert fit(scale * llr, np.zeros(100), 40) == pytest.approx(60 * np.log(2) - 100 * entropy)
    assert fit(np.r_[np.ones(30), np.zeros(70)], np.zeros(100), 40) == pytest.approx(
        -10 * np.log(2)
    )


def test_the_kernel_gives_the_models_fit():
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (5, 256), np.uint8)
    for mean, scale in itertools.product((-1, 0, 0.5, 1.5, 3, 9), (1e-4, 1, 300)):
        llr = scale * rng.normal(mean, 1, bits.shape) * (1 - 2.0 * bits)
        llr[1] = np.sign(llr[1])
        llr[2, :60] = 0
        llr[3, :9] *= np.inf
        llr[4, 100:] /= 30
        expected = [fit(*frame, 121) for frame in zip(llr, bits, strict=True)]
        assert Fits.of(llr, bits, 121).fit == pytest.approx(expected, abs=0.05), (mean, scale)


def test_a_words_evidence_is_the_sum_over_its_codewords():
    block = Structure(by_name("ebch-8-4"), "block")
    signs = 1 - 2.0 * block.encode(np.array(list(np.ndindex(2, 2, 2, 2)), np.uint8))
    rng = np.random.default_rng(0)
    llr = (rng.normal(2.5, 2.2, (40, 8)) * signs[rng.integers(16, size=40)]).astype(np.float32)
    exact = np.log(np.mean(np.prod(2 / (1 + np.exp(-llr[:, None] * signs)), axis=2), axis=1))
    run = llr.ravel()
    found = Words.of(block, 0).evidence(run, np.exp(-np.abs(run)), 8 * np.arange(40))[0]
    assert np.ptp(exact) > 3 and np.exp(found) == pytest.approx(np.exp(exact), abs=0.05)


@pytest.mark.parametrize("decoder", ["float", "fixed"])
def test_a_result_has_the_fit_of_the_bits_sent(decoder):
    llr = send(FITTED, 4, 6)[2]
    result = sogrand.decode(llr, decoder=decoder, **FITTED)
    expected = [fit(*x, result.info.shape[1]) for x in zip(llr, result.bits, strict=True)]
    assert result.fit == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("code", "rate", "most"), [(LARGE, 0.66, 0), (SMALL, 0.47, 0.015)], ids=str
)
def test_random_bits_are_not_ok(code, rate, most):
    rng = np.random.default_rng(0)
    mean = 4 * rate * 10**0.35
    size = sogrand.info(**code)["n"] ** 2
    llr = rng.normal(mean, (2 * mean) ** 0.5, (600, size)) * rng.choice([-1, 1], (600, size))
    assert heard(decode, llr, code)[0].ok.mean() <= most
    code = code | {"revision": 3}  # which finds codewords in enough of these frames to count
    result, said = heard(decode, llr, code)
    trusted = decode(llr, code, trust_input=True)
    assert result.ok.mean() <= most < trusted.ok.mean() and "does not fit" in said
    assert np.mean(trusted.ok & (trusted.fit > 0)) < trusted.ok.mean() / 4


def test_trusted_input_is_not_judged(cli):
    for name, code, frames in (("silence.f32", 32, 3), ("slip.csv --drop-partial", 16, None)):
        line = f"decode {FAULTS}/{name} --code ebch-{code}-{26 if code == 32 else 11} --out o.npz"
        cli(line)
        judged = np.load("o.npz")["ok"].sum()
        cli(f"{line} --trust-input")
        assert judged < np.load("o.npz")["ok"].sum() == (frames or len(np.load("o.npz")["fit"]))
        assert not re.search("silent|step", cli.stderr)


def test_words_of_another_code_show_it_together():
    llr = np.fromfile(FAULTS / "field.f32", "<f4")
    for given, hard in ((llr, False), (llr < 0, True)):
        said = heard(sogrand.decode, given, "bch-127-120", structure="block", hard=hard)[1]
        assert "the code does not fit" in said
    assert is_right(sogrand.decode(llr, "crc-127-120-41", structure="block"), wanted("field")).all()


@pytest.mark.parametrize("start", [0, "auto"])
@pytest.mark.parametrize(("factor", "remedy"), [
    (1, "conjugate them"), (1j, "turn them by 90°"), (-1j, "turn them by 90°")
])  # fmt: skip
def test_turned_symbols_are_not_ok(factor, remedy, start):
    mirrored = np.fromfile(FAULTS / "mirror.cf32", "<c8")
    assert is_right(decode(mirrored.conj(), SMALL, iq="qpsk"), wanted("mirror")).all()
    given = mirrored if factor == 1 else factor * mirrored.conj()
    result, said = heard(decode, given, SMALL, iq="qpsk", start=start)
    assert not result.ok.any() and said.endswith(remedy)


def test_a_phase_that_slips():
    symbols = send(LARGE, 4, 30)[2].astype(float).ravel().view(complex)
    symbols[10 * 512 + 99 :] *= 1j
    result, said = heard(decode, symbols, LARGE, iq="qpsk")
    assert result.ok.tolist() == [True] * 10 + [False] * 20 and "frame 10 are not ok" in said


def test_a_sign_that_turns_inside_a_frame():
    result, said = heard(decode, FAULTS / "flip.f32", LARGE)
    assert "turns inside frame 3." in said and not result.ok[3]
    assert is_right(result, wanted("flip"))[:3].all() and result.ok[:3].all()
    for code, share in itertools.product((SMALL, LARGE), (0.21, 0.45, 0.8)):
        llr = send(code, 4, 40)[2]
        llr.ravel()[int((17 + share) * llr.shape[1]) :] *= -1
        assert "turns inside frame 17." in heard(decode, llr, code)[1], (code, share)


def test_markers_that_no_option_names():
    result, said = heard(decode, FAULTS / "marker.f32", SMALL)
    assert not wrong_and_ok(result, wanted("marker")) and said.count("--marker") == 1
    for code, length in ((LARGE, 32), (SMALL, 24), (GLDPC, 32)):
        info, _, llr = send(code, 4, 64)
        marker = np.random.default_rng(0).choice([-6, 6], length)
        run = np.hstack([np.tile(marker, (64, 1)), llr]).ravel()
        result, said = heard(decode, run, code, drop_partial=True)
        assert not wrong_and_ok(result, info) and "--marker" in said, code


@pytest.mark.parametrize(
    ("code", "frames", "lost", "slips"), [(SMALL, 2000, 64, 10), (LARGE, 260, 1, 12)]
)
def test_many_slips(code, frames, lost, slips):
    info, _, llr = send(code, 4, frames)
    size, apart = llr.shape[1], frames // (slips + 1)
    places = np.arange(1, slips + 1) * apart * size + size // 2 + 5
    run = np.delete(llr, np.add.outer(places, np.arange(lost)))
    result, said = heard(decode, run, code, drop_partial=True)
    assert not wrong_and_ok(result, info) and result.ok[:apart].all()
    named = [int(x.replace(",", "")) for x in re.findall(r"about frame ([\d,]+\d)", said)]
    # Four losses of a quarter of a frame put the frames in step again.
    expected = [apart, 5 * apart - 1, 9 * apart - 2] if code is SMALL else [apart]
    assert named == pytest.approx(expected, abs=1)
    assert code is LARGE or result.ok[4 * apart + 1 : 5 * apart - 2].all()


@pytest.mark.parametrize("deviation", [5, 12])
@pytest.mark.parametrize("offset", [20, -20])
def test_an_offset_throughout_is_silent(offset, deviation):
    samples = np.random.default_rng(0).normal(offset, deviation, (30, 256)).astype(np.int16)
    result, said = heard(decode, samples, SMALL, scale=0.0005)
    assert not result.ok.any() and "silent" in said


def test_an_offset_among_unscaled_samples_is_silent():
    samples = 800 * send(SMALL, 5, 8)[2]
    samples[3] = np.random.default_rng(0).normal(20, 5, 256)
    assert np.flatnonzero(~heard(sogrand.decode, samples, **SMALL)[0].ok).tolist() == [3]


def test_a_search_that_cannot_reach_what_the_code_corrects():
    options = {"code": "golay-24-12", "structure": "block", "hard": True}
    assert heard(decode, FAULTS / "golay.txt", options)[1].endswith("float, or give soft values")
    assert is_right(sogrand.decode(FAULTS / "golay.txt", **options), wanted("golay")).all()
    for name in ("bch-31-16", "rm-16-5"):
        code = {"code": name, "structure": "block"}
        info, words, _ = send(code, 9, 64)
        order = np.argsort(np.random.default_rng(0).random(words.shape))
        assert is_right(decode(words ^ (order < 1), code, hard=True), info).all()
        assert "--decoder float" in heard(decode, words ^ (order < 3), code, hard=True)[1]


FRAME_96_72 = {"code": "spc-16-15", "shorten": 6, "skip_bits": 4, "zero_bits": 5}


@pytest.mark.parametrize("code", [FRAME_96_72, FITTED, SMALL, BLOCK], ids=str)
@pytest.mark.parametrize("bit", [0, 1])
def test_constant_payloads_are_in_step(bit, code):
    for seed in range(3):
        info = np.full_like(send(code, 7, 60)[0], bit)
        llr = with_payloads(code, 7, info, seed=seed)
        result, said = heard(decode, llr, code)
        assert result.ok[is_right(result, info)].all() and not re.search("step|slip|silent", said)


@pytest.mark.parametrize("ones", [0, 0.003])
def test_sparse_payloads_are_not_silent_beside_a_stronger_signal(ones):
    info = (np.random.default_rng(0).random((100, 676)) < 0.003).astype(np.uint8)
    info[:20] *= ones > 0
    llr = np.r_[with_payloads(LARGE, 5, info[:20]), with_payloads(LARGE, 20, info[20:])]
    assert sogrand.decode(llr, **LARGE).ok.all()


def test_a_scale_for_few_or_noiseless_values():
    assert is_right(decode(FAULTS / "sparse.f32", LARGE, scale="auto"), wanted("sparse")).all()
    for info in (wanted("sparse"), send(LARGE, 3, 4)[0]):
        result = decode(0.3 - 0.6 * sogrand.encode(info, **LARGE), LARGE, scale="auto")
        assert is_right(result, info).all() and result.ok.all()


@pytest.mark.parametrize("scale", ["auto", 5.3])
@pytest.mark.parametrize("is_before", [True, False])
def test_a_long_squelch(is_before, scale, tmp_path, monkeypatch):
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 2**16)
    info, _, llr = send(LARGE, 3, 8)
    parts = [llr / 5.3, np.zeros((200, 1024))]
    np.vstack(parts[:: -1 if is_before else 1]).astype("<f4").tofile(tmp_path / "a.f32")
    stream = sogrand.decode_stream(tmp_path / "a.f32", decoder="fixed", scale=scale, **LARGE)
    results, said = heard(list, stream)
    assert np.array_equal(np.vstack([x.info[x.ok] for x in results]).reshape(8, -1), info)
    assert "silent" in said and "\n" not in said


def test_the_advice_for_unsigned_bytes(tmp_path):
    with pytest.raises(SograndError, match=r"--midpoint 3\.5$"):
        decode(FAULTS / "three.u8", LARGE)
    result = decode(FAULTS / "three.u8", LARGE, midpoint=3.5, scale="auto")
    assert is_right(result, wanted("three")).all()
    llr = send(SMALL, 4, 20)[2]
    for bits in (2, 4, 6):
        top = 2**bits - 1
        with pytest.raises(SograndError, match=f"--midpoint {top / 2}$"):
            decode(np.round(top / 2 - llr * top / 20).clip(0, top).astype(np.uint8), SMALL)
    for gain in (1, 6, 60):
        with pytest.raises(SograndError, match="--raw int8"):
            decode((gain * llr).clip(-127, 127).astype(np.int8).view(np.uint8), SMALL)


@pytest.mark.parametrize("code", [SMALL, SMALL | {"skip_bits": 5}, FITTED], ids=str)
def test_an_inverted_capture_with_a_crc(code):
    code = code | {"crc": 16}
    llr = send(code, 6, 8)[2]
    for given, negate, advice in ((-llr, False, "say --negate"), (llr, True, "leave out --negate")):
        result, said = heard(decode, given, code, negate=negate)
        assert not result.ok.any() and advice in said


def test_frames_that_begin_on_a_q(cli):
    info, _, llr = send(SMALL, 5, 12)
    np.r_[np.ones(7), llr.ravel(), 1].astype("<f4").tofile("a.cf32")
    line = "decode a.cf32 --iq qpsk --code ebch-16-11 --drop-partial --out o.txt --start"
    assert "from --start 3.5" in cli(f"{line} auto")
    cli(f"{line} 3.5")
    assert np.array_equal(np.loadtxt("o.txt"), info)

"""A capture that has slipped or is silent is never ok, and a sound one draws no word."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand.captures.levels import Levels
from sogrand.captures.scale import fitted

FAULTS = Path(__file__).parent / "data/faults"
pytestmark = pytest.mark.filterwarnings("error::sogrand.SograndWarning")
LARGE = {"code": "ebch-32-26"}
SMALL = {"code": "ebch-16-11"}
CYCLIC = {"code": "bch-31-26"}
GLDPC = SMALL | {"structure": "gldpc", "shuffle": 1}
PUNCTURED = SMALL | {"puncture": 20}
FITTED = {"code": "crc-27-26-1", "column_code": "crc-11-6-15", "skip_bits": 9, "zero_bits": 3}
BLOCK = {"code": "hamming-15-11", "structure": "block"}


def wanted(name):
    return np.array([list(line) for line in (FAULTS / f"{name}.want").read_text().split()], int)


def send(code, ebn0, frames, **channel):
    """The messages, and the bits sent and their LLRs, with a frame in each row."""
    info, words, llr = (
        x.reshape(frames, -1) for x in sogrand.transmit(ebn0=ebn0, frames=frames, **code, **channel)
    )
    if "puncture" in code:
        words, llr = (np.delete(x, sogrand.info(**code)["unsent"], axis=1) for x in (words, llr))
    return info, words, llr


def decode(llr, code, **options):
    return sogrand.decode(llr, decoder="fixed", workers=1, **code, **options)


def heard(call, *arguments, **options):
    """What the call returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    return result, "\n".join(str(each.message) for each in caught)


def is_right(result, info):
    return (result.info.reshape(len(result.ok), -1) == info).all(axis=1)


def test_a_header_that_reads_as_a_value(cli):
    line = f"decode {FAULTS / 'slip.csv'} --code ebch-16-11"
    assert cli.fails(f"{line} --out o.npz").endswith("say --start 1\n")
    assert " 0 passed" in cli(f"{line} --drop-partial --out o.npz")
    assert "say --start 1" in cli.stderr
    for start in ("1", "auto"):
        cli(f"{line} --start {start} --out o.txt")
        assert np.array_equal(np.loadtxt("o.txt"), wanted("slip")) and not cli.stderr


@pytest.mark.parametrize("code", [LARGE, SMALL, CYCLIC, GLDPC, PUNCTURED, FITTED, BLOCK], ids=str)
def test_a_capture_that_begins_inside_a_frame(code):
    info, _, llr = send(code, 6 if code is FITTED else 5, 200 if code is BLOCK else 16)
    size = llr.shape[1]
    row = 2 if code is BLOCK else sogrand.info(**code)["n"]
    for start in (1, row, size // 3, size - row, size - 1):
        run = llr.ravel()[size - start : -start]  # a whole number of frames
        result, said = heard(decode, run, code)
        assert not result.ok.any() and re.search(rf"say --start {start}$", said, re.M)
        for given in (start, "auto"):
            result, said = heard(decode, run, code, start=given, drop_partial=True)
            assert is_right(result, info[1:-1]).mean() > 0.9 and "out of step" not in said
        assert result.start == start


@pytest.mark.parametrize(("code", "ebn0", "frames"), [(SMALL, 3, 4), (LARGE, 3, 2), (LARGE, 6, 1)])
def test_a_short_capture_that_is_a_few_bits_or_rows_out(code, ebn0, frames):
    """The decoder then spreads its corrections, so that no edge stands out."""
    row = sogrand.info(**code)["n"]
    for seed in range(4):
        llr = send(code, ebn0, frames + 2, seed=seed)[2]
        for shift in (1, -1, 2, row, 2 * row, -2 * row, 3 * row):
            run = np.roll(llr, -shift)[1:-1]
            assert not heard(decode, run.ravel(), code)[0].ok.any(), (seed, shift)


def test_a_noisy_lone_frame_keeps_its_start():
    """Judged as if its channel were better, half of this frame fits better than the whole."""
    code = {"code": "ebch-16-7"}
    assert decode(6 * send(code, 2.7, 4, seed=22)[2][3], code).ok.all()


@pytest.mark.parametrize("form", ["llr", "hard", "samples"])
@pytest.mark.parametrize("code", [LARGE, CYCLIC], ids=str)
def test_a_value_lost_and_a_value_added(code, form):
    info, _, llr = send(code, 6 if form == "hard" else 4, 60)
    size = llr.shape[1]
    run = np.insert(np.delete(llr.ravel(), 20 * size + 100), 25 * size + 100, 1)
    given, options = {
        "llr": (run, {}),
        "hard": (run < 0, {"hard": True}),
        "samples": (run * 900, {"scale": "auto"}),
    }[form]
    result, said = heard(decode, given, code, **options)
    assert "frame 20, as if" in said and f"--start {20 * size - 1} " in said
    assert not result.ok[20:25].any() and result.ok[:20].all() and result.ok[26:].all()
    assert is_right(result, info)[result.ok].all()


@pytest.mark.parametrize("frames_at_once", [1, 7])
def test_a_slip_in_a_stream(frames_at_once, tmp_path, monkeypatch):
    info, _, llr = send(SMALL, 5, 40)
    np.delete(llr.ravel(), 18 * 256 + 3).tofile(tmp_path / "a.f32")
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 256 * frames_at_once)
    stream = sogrand.decode_stream(tmp_path / "a.f32", decoder="fixed", drop_partial=True, **SMALL)
    parts, said = heard(list, stream)
    ok = np.concatenate([part.ok for part in parts])
    assert ok[:18].all() and not ok[20:].any() and "slips at about frame 18" in said
    (start,) = map(int, re.findall(r"ok: --start (\d+)", said))
    assert is_right(decode(tmp_path / "a.f32", SMALL, start=start), info[18:])[1:].all()


@pytest.mark.parametrize("lead", ["noise", "loud noise", "zeros", "constant", "long silence"])
def test_auto_passes_over_what_comes_before_the_signal(lead, tmp_path):
    info, _, llr = send(LARGE, 3, 8)
    noise = np.random.default_rng(0).normal(0, 0.6, 20_000)
    before = {
        "noise": noise,
        "loud noise": 3 * noise,
        "zeros": 0 * noise,
        "constant": 0 * noise + 0.3,
        "long silence": np.zeros(100_001),
    }[lead]
    np.r_[before, llr.ravel() / 5.3].astype("<f4").tofile(tmp_path / "a.f32")
    options = LARGE | {"decoder": "fixed", "start": "auto", "scale": "auto"}
    (result,) = sogrand.decode_stream(tmp_path / "a.f32", **options)
    assert result.start == len(before) and is_right(result, info).all()


def test_auto_says_when_it_cannot_tell():
    _, words, llr = send(SMALL, 4, 30)
    noise = np.random.default_rng(0).normal(0, 3, 9000)
    other_code = send({"code": "rlc-16-11-1"}, 4, 30)[2]
    for run in (noise, np.zeros(9000), llr * (1 - 2.0 * words), other_code):
        with pytest.raises(SograndError, match="cannot tell"):
            decode(run.ravel(), SMALL, start="auto")
    # Every shift of one word of a cyclic code, sent over and over, is a codeword too.
    with pytest.raises(SograndError, match="fit about as well"):
        decode(np.tile(8 - 16.0 * send(BLOCK, 9, 1)[1][0], 99), BLOCK, start="auto")


@pytest.mark.parametrize("start", [-1, 1.5, "first", True, np.arange(2)])
def test_a_start_is_a_count(start):
    with pytest.raises(SograndError, match="start"):
        decode(np.ones(256), SMALL, start=start)


def test_a_squelched_frame(cli):
    assert "2 passed" in cli("decode --code ebch-32-26 --out o.npz", FAULTS / "silence.f32")
    assert np.load("o.npz")["ok"].tolist() == [True, False, True]
    assert re.search("frame 1 of .* is silent", cli.stderr)


@pytest.mark.parametrize("code", [SMALL, PUNCTURED, FITTED, BLOCK], ids=str)
@pytest.mark.parametrize("share", [1, 0.8])
@pytest.mark.parametrize("level", [0, 0.02, -0.02, 3, 50, "drifting", "noisy offset"])
def test_silence_is_not_ok(level, share, code):
    _, _, llr = send(code, 7, 12)
    stretch = llr[4:8].reshape(-1) if code is BLOCK else llr[5, -int(share * llr.shape[1]) :]
    stretch[:] = {
        "drifting": np.linspace(0.01, 0.02, len(stretch)),
        "noisy offset": np.random.default_rng(0).normal(1, 0.2, len(stretch)),
    }.get(level, level)
    result, said = heard(decode, llr, code)
    assert not result.ok[5] and result.ok[:4].all() and result.ok[8:].all() and "silent" in said
    assert not heard(decode, llr, code, frame=5)[0].ok[0]


@pytest.mark.parametrize("code", [SMALL, {"code": "ebch-8-4"}, BLOCK], ids=str)
def test_dither_is_silence(code):
    llr = send(code, 6, 12)[2]
    llr[5] = np.random.default_rng(0).normal(0, 0.02, llr.shape[1])
    result, said = heard(decode, llr, code)
    assert np.flatnonzero(~result.ok).tolist() == [5] and "frame 5 of" in said


def test_a_deep_fade_is_not_dither():
    llr = send(SMALL, 8, 1100, channel="rician", k_factor=0, fading_blocks=1)[2]
    assert np.median(np.abs(llr[1071])) < 0.1 and not decode(llr, SMALL).ok[1071]


@pytest.mark.parametrize("offset", [0.5, -0.5])
def test_a_noisy_offset_that_fills_most_of_the_input(offset):
    llr = send(SMALL, 5, 12)[2]
    llr[:9] = np.random.default_rng(0).normal(offset, 0.1, (9, 256))
    result, said = heard(decode, llr, SMALL)
    assert not result.ok[:9].any() and result.ok[9:].all() and "silent" in said


@pytest.mark.parametrize(("byte", "midpoint"), [(128, 128), (127, 128), (128, 127.5)])
def test_mid_scale_bytes_are_silence(byte, midpoint):
    soft = np.clip(128 - 4 * send(SMALL, 5, 3)[2], 0, 255).astype(np.uint8)
    soft[1] = byte
    for given, ok in ((soft, [True, False, True]), (soft[1], [False])):
        result, said = heard(decode, given, SMALL, midpoint=midpoint, scale=0.25)
        assert result.ok.tolist() == ok and "silent" in said


def test_erasures_that_the_code_can_fill_in_are_not_silence():
    info, _, llr = send(LARGE, 6, 6)
    llr[0, :96] = 0
    llr[1, np.random.default_rng(0).random(1024) < 0.15] = 0
    llr[2, sogrand.info(puncture=144, **LARGE)["unsent"]] = 0
    result = decode(llr, LARGE)
    assert result.ok.all() and is_right(result, info).all()
    # Eight rows hide a codeword, though they are fewer bits than the frame has checks.
    zeros = np.abs(llr[3:])
    zeros[0, :256] = 0
    result, said = heard(decode, zeros, LARGE)
    assert result.ok.tolist() == [False, True, True] and "silent" in said


def test_a_constant_that_is_signal():
    info, _, llr = send(SMALL, 5, 6)
    info[2] = 0
    clean = 1 - 2.0 * sogrand.encode(info, **SMALL)
    assert decode(clean, SMALL).ok.all() and decode(clean < 0, SMALL, hard=True).ok.all()
    info[:, :44] = 0
    known = np.abs(llr) * (1 - 2.0 * sogrand.encode(info, **SMALL).reshape(6, -1))
    known[:, :64] = 100  # rows that the user has shortened
    assert decode(known, SMALL).ok.all()


FADING = {"channel": "rician", "k_factor": 8, "fading_blocks": 2}
# With the Eb/N0 at which about half of the frames fail.
LINKS = [
    (LARGE, {}, 1.6),
    (LARGE, FADING, 2),
    (SMALL, {}, 0.5),
    (SMALL, {"modulation": "64qam"}, 4.8),
    (GLDPC, {}, 0.5),
    (PUNCTURED, {}, 1),
    (FITTED, {}, 2),
    (BLOCK, {}, -1),
]


@pytest.mark.parametrize(("code", "channel", "ebn0"), LINKS, ids=str)
def test_sound_input_draws_no_word(code, channel, ebn0):
    for more in (0, 2):
        _, words, llr = send(code, ebn0 + more, 64, **channel)
        decode(llr.ravel(), code)
        all_zero = llr * (1 - 2.0 * words)
        repeated = all_zero * (1 - 2.0 * words[0])
        for given in (llr[:1], llr[:3], all_zero, repeated, llr < 0, 6 * llr, llr / 4):
            said = heard(decode, given.ravel(), code, hard=given.dtype == bool)[1]
            assert not re.search("silent|slip|step,", said)


def test_one_failure_in_a_fade_does_not_make_large_llrs_seem_misscaled():
    llr = send(LARGE, 16, 64, **FADING)[2]
    llr[-1] = send(LARGE, 0, 1)[2]
    result, said = heard(decode, llr, LARGE)
    assert not result.ok[-1] and "BPSK" not in said


def test_hard_bits_too_noisy_to_decode_have_not_slipped():
    """A near start shares half of the true one's evidence, and there is little of that."""
    code = {"code": "ebch-16-7"}
    for frames in np.split(send(code, -0.3, 600, seed=7)[2], 10):
        assert not decode(frames.ravel() < 0, code, hard=True).ok.all()


@pytest.mark.parametrize("decoder", ["float", "fixed"])
@pytest.mark.parametrize("code", [SMALL, PUNCTURED, FITTED, BLOCK], ids=str)
def test_corrected_counts_the_bits_sent(code, decoder):
    llr = np.round(send(code, 2, 20)[2])
    result = sogrand.decode(llr, decoder=decoder, **code)
    counts = (result.bits != (llr < 0)).sum(axis=1)
    assert counts.any() and np.array_equal(result.corrected, counts)
    for given, options in ((-llr, {"negate": True}), (64 - llr, {"midpoint": 64})):
        again = sogrand.decode(given, decoder=decoder, **code, **options)
        assert np.array_equal(again.corrected, counts)


def test_a_punctured_bit_that_keeps_its_place_is_not_corrected():
    whole = sogrand.transmit(ebn0=3, frames=20, **PUNCTURED)[2]
    sent = send(PUNCTURED, 3, 20)[2]
    assert np.array_equal(decode(whole, PUNCTURED).corrected, decode(sent, PUNCTURED).corrected)


def test_one_click(cli):
    cli("decode --code ebch-32-26 --scale auto --out o.txt", FAULTS / "click.f32")
    assert np.array_equal(np.loadtxt("o.txt"), wanted("click"))
    with pytest.warns(SograndWarning, match=r"--scale 5\.\d"):
        decode(FAULTS / "click.f32", LARGE)


def spoiled(samples, rng):
    noise = rng.normal(0, 0.6, 40 * 1024)
    clicks = rng.random(len(samples)) < 0.003
    return {
        "a loud click": np.r_[1e6, samples[1:]],
        "many clicks": np.where(clicks, 8 * samples, samples),
        "silence": np.r_[np.zeros(70 * 1024), samples],
        "a constant": np.r_[0 * noise + 0.01, samples],
        "a toggling bit": np.r_[0.004 * np.sign(noise), samples],
        "noise": np.r_[noise, samples],
        "faint noise": np.r_[noise / 50, samples],
        "noise of the signal's power": np.r_[2 * noise, samples],
        "long noise": np.r_[noise, noise, samples],
        "clipping": np.clip(samples, -1.1, 1.1),
        "coarse steps": np.round(samples * 3) / 3,
    }


@pytest.mark.parametrize("fault", list(spoiled(np.ones(9), np.random.default_rng(0))))
def test_the_scale_stands(fault):
    true_scale = 4 * 676 / 1024 * 10**0.3
    samples = send(LARGE, 3, 16)[2].ravel() / true_scale
    run = spoiled(samples, np.random.default_rng(0))[fault]
    levels = fitted(Levels("samples", scale="auto"), run)
    assert levels.scale == pytest.approx(true_scale, rel=0.15)

"""What radios give is read by an option, and values that contradict the options are noticed."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning

FAULTS = Path(__file__).parent / "data/faults"
CODE = "bch-15-11"  # odd lengths, so that packed frames do not end at a byte
pytestmark = pytest.mark.filterwarnings("error::sogrand.SograndWarning")


@pytest.fixture(scope="module")
def sent():
    return sogrand.transmit(CODE, 7, 9)


def soft_bytes(llr):
    return np.clip(128 - 4 * llr, 0, 255).astype(np.uint8)


@pytest.mark.parametrize(("name", "make", "options"), [
    ("a.u8", soft_bytes, "--midpoint 128 --scale 0.25"),
    ("a.u8", lambda llr: ~soft_bytes(llr), "--midpoint 127.5 --negate --scale auto"),
    ("a.u8", lambda llr: llr < 0, "--hard"),
    ("a", lambda llr: np.packbits(llr < 0), "--raw packed"),
    ("a", lambda llr: np.packbits(llr < 0, bitorder="little"), "--raw packed-lsb"),
    ("a.s16", lambda llr: (500 * llr).astype("<i2"), "--scale auto"),
    ("a.f64", lambda llr: -1e-9 * llr.astype("<f8"), "--scale auto --negate"),
])  # fmt: skip
def test_each_form_gives_the_message(name, make, options, sent, cli):
    make(sent[2]).tofile(name)
    cli(f"decode {name} --code {CODE} --decoder fixed {options} --out out.npz")
    assert (np.load("out.npz")["info"] == sent[0]).all() and not cli.stderr
    text = cli(f"decode {name} --code {CODE} --decoder fixed {options} --out -")
    assert (np.loadtxt(text.splitlines()) == sent[0].reshape(9, -1)).all()


@pytest.mark.parametrize(("make", "option"), [
    (soft_bytes, "--midpoint 128"),
    (lambda llr: soft_bytes(llr / 2).astype(float), "--midpoint 128"),
    (lambda llr: soft_bytes(2 * llr).astype(int) >> 5, "--midpoint 3.5"),
    (lambda llr: 1 / (1 + np.exp(llr)), "--midpoint 0.5"),
    (lambda llr: llr < 0, "--hard"),
    (lambda llr: (llr < 0) * 1.0, "--hard"),
])  # fmt: skip
def test_values_with_no_sign_are_refused(make, option, sent):
    with pytest.raises(SograndError, match=option):
        sogrand.decode(make(sent[2]), CODE)


def test_true_llrs_draw_no_warning():
    zeros = np.random.default_rng(0).normal(30, 7, (2, 15, 15))
    assert sogrand.decode(zeros, CODE).ok.all() and sogrand.decode(np.full(225, 4), CODE).ok.all()
    fading = {"channel": "rician", "k_factor": 4, "fading_blocks": 8}
    for ebn0 in (0, 4, 10, 20):
        for channel in ({}, fading, {"modulation": "64qam"}):
            sogrand.decode(sogrand.transmit(CODE, ebn0, 20, **channel)[2], CODE, iterations=2)


@pytest.mark.parametrize(
    ("name", "option"), [("offset128.csv", "--midpoint 128"), ("hard.csv", "--hard")]
)
def test_the_option_that_a_refusal_names_reads_the_file(name, option, cli):
    assert option in cli.fails("decode --code ebch-8-4 --out o.npz", FAULTS / name)
    cli(f"decode --code ebch-8-4 {option} --out o.npz", FAULTS / name)
    assert (np.load("o.npz")["bits"] == np.loadtxt(FAULTS / "hard.csv", delimiter=",")).all()


def test_the_opposite_sign_is_noticed_where_it_can_be():
    with pytest.warns(SograndWarning, match="--negate"):
        assert sogrand.decode(FAULTS / "gnuradio-sign.f32", "ebch-8-4").bits.all()
    assert not sogrand.decode(FAULTS / "gnuradio-sign.f32", "ebch-8-4", negate=True).bits.any()
    llr = sogrand.transmit("ebch-16-11", 5, 9, shorten=1)[2]
    with pytest.warns(SograndWarning, match="leave out --negate"):
        sogrand.decode(llr, "ebch-16-11", shorten=1, negate=True)


def test_samples_of_unknown_scale():
    samples = FAULTS / "unit-samples.f32"
    with pytest.warns(SograndWarning, match="--scale auto"):
        sogrand.decode(samples, "ebch-32-26", iterations=1)
    assert sogrand.decode(samples, "ebch-32-26", scale="auto").ok.all()
    llr = sogrand.transmit("ebch-32-26", 2.5, 50)[2]
    found, true = (
        sogrand.decode(*x, "ebch-32-26", "fixed", **y)
        for x, y in (([llr * 77], {"scale": "auto"}), ([llr], {}))
    )
    assert np.abs(found.app).mean() == pytest.approx(np.abs(true.app).mean(), rel=0.03)
    with pytest.raises(SograndError, match="do not look like BPSK"):
        sogrand.decode(np.random.default_rng(0).laplace(size=(9, 64)), "ebch-8-4", scale="auto")


@pytest.mark.parametrize("shape", [(15, 15, 15), (15, 225), (225, 225)])
def test_frames_last_where_the_shape_reads_two_ways(shape):
    info, _, llr = sogrand.transmit(CODE, 4, shape[0])
    last = np.moveaxis(llr.reshape(shape), 0, -1)
    with pytest.raises(SograndError, match="--frame-axis last"):
        sogrand.decode(last, CODE, "fixed")
    for given, axis in ((last, "last"), (llr.reshape(shape), None)):
        assert (sogrand.decode(given, CODE, "fixed", frame_axis=axis).info == info).mean() > 0.999
    assert sogrand.decode(FAULTS / "frames-last.mat", "ebch-16-11", frame_axis="last").ok.all()


def test_a_part_of_a_frame_is_left_out_only_when_asked(sent, cli):
    Path("a.f32").write_bytes(sent[2].tobytes()[:-50])
    assert "--drop-partial" in cli.fails(f"decode a.f32 --code {CODE} --out o.txt")
    with warnings.catch_warnings():
        for out in ("o.npy", "o.npz"):
            assert "8 frames" in cli(f"decode a.f32 --code {CODE} --drop-partial --out {out}")
            assert "the last 212 are part of a frame" in cli.stderr
    assert (np.load("o.npy") == sent[0][:8]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("option", ["", "--drop-partial", "--scale auto", "--start auto"])
@pytest.mark.parametrize("offset", [1, 2, 3])
def test_floats_from_a_wrong_byte_get_one_message(offset, option, sent, cli):
    Path("a.f32").write_bytes(bytes(offset) + sent[2].tobytes())
    error = cli.fails(f"decode a.f32 --code {CODE} {option} --out o.txt")
    assert "is NaN" in error and "not a multiple of 4 bytes" in error


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_nan_outside_the_frames_does_no_harm(sent, tmp_path):
    signalling = np.array([0x7F800001], "<u4").tobytes()
    (name := tmp_path / "a.f32").write_bytes(sent[2].tobytes() + signalling)
    with pytest.warns(SograndWarning, match="the last 1 are part of a frame"):
        assert (sogrand.decode(name, CODE, "fixed", start="auto").info == sent[0]).all()


def test_pieces_give_what_the_whole_does(sent, cli, monkeypatch):
    sent[2].tofile("a.f32")
    np.save("a.npy", sent[2].reshape(-1, 15))
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 500)
    assert len(list(sogrand.decode_stream("a.f32", CODE))) > 3
    for file in ("a.f32", "a.npy"):
        cli(f"decode {file} --code {CODE} --out o.npz")
        whole, pieces = sogrand.decode(file, CODE), np.load("o.npz")
        assert all(np.array_equal(x, getattr(whole, name)) for name, x in pieces.items())
    cli(f"decode a.f32 --code {CODE} --out o.bin --out-format packed")
    assert Path("o.bin").read_bytes() == np.packbits(sent[0]).tobytes()


def command(options):
    return [sys.executable, "-m", "sogrand", *f"decode - --code {CODE} {options} --out -".split()]


def test_a_live_pipe_is_answered_frame_by_frame(sent):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command("--raw float32 --out-format uint8"), **pipes) as decoder:
        for message, llr in zip(sent[0], sent[2], strict=True):
            decoder.stdin.write(llr.tobytes())
            decoder.stdin.flush()
            assert decoder.stdout.read(message.size) == message.tobytes()
        rest, error = decoder.communicate(bytes(8))
    assert decoder.returncode == 1 and not rest and b"--drop-partial" in error


def test_text_from_a_pipe(sent):
    text = "\n".join(map(str, sent[2].ravel()))
    done = subprocess.run(command(""), input=text, capture_output=True, text=True, check=True)
    assert (np.loadtxt(done.stdout.splitlines()) == sent[0].reshape(9, -1)).all()
    assert "9 passed" in done.stderr


def test_a_payload_alone_comes_with_a_word_on_its_failures(cli):
    np.save("noisy.npy", sogrand.transmit(CODE, -1, 5)[2])
    cli(f"decode noisy.npy --code {CODE} --iterations 1 --out o.txt")
    assert "5 of 5 frames failed" in cli.stderr

"""WAV, complex samples and SigMF give their messages, and a broken one is refused by name."""

import io
import json
import struct
import tarfile
import tracemalloc
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand.readers.frames import Reader
from sogrand.readers.values import Values

FAULTS = Path(__file__).parent / "data/faults"
CODE = "bch-15-11"  # a frame's length is odd, so every other one begins with a Q
pytestmark = pytest.mark.filterwarnings("error::sogrand.SograndWarning")
RNG = np.random.default_rng(0)
INFO = RNG.integers(0, 2, (6, 11, 11))
SAMPLES = (1 - 2.0 * sogrand.encode(INFO, CODE).ravel() + RNG.normal(0, 0.45, 1350)) / 3
SYMBOLS = {"bpsk": SAMPLES + 1j * RNG.normal(0, 0.15, 1350), "qpsk": SAMPLES.view(complex)}


def stored(samples, dtype):
    """At full scale, with I and Q in turn if they are complex."""
    numbers = samples.view(float)
    if np.dtype(dtype).kind == "f":
        return numbers.astype(dtype)
    limits = np.iinfo(dtype)
    return np.round((numbers.clip(-1, 1) + 1) / 2 * (limits.max - limits.min) + limits.min).astype(
        dtype
    )


def as_wav(numbers):
    file = io.BytesIO()
    wavfile.write(file, 48000, numbers)
    return file.getvalue()


def record(name, numbers, datatype, fields=None, **capture):
    meta = {
        "global": {"core:datatype": datatype, "core:version": "1.2.0", **(fields or {})},
        "captures": [{"core:sample_start": 0, **capture}],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(meta))
    Path(f"{name}.sigmf-data").write_bytes(bytes(numbers))


def assert_decodes(given, **options):
    options |= {"code": CODE, "decoder": "fixed", "scale": "auto", "workers": 1}
    assert np.array_equal(sogrand.decode(given, **options).info, INFO)
    parts = sogrand.decode_stream(given, **options)
    assert np.array_equal(np.concatenate([part.info for part in parts]), INFO)


@pytest.fixture(autouse=True)
def _in_small_pieces(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 499)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("soft.wav", "--code ebch-16-11 --scale auto"),
        ("unpacked.bin", "--code ebch-16-11 --raw uint8 --hard"),
        ("time.csv", "--code hamming-7-4 --structure block"),
        ("bits.txt", "--code hamming-7-4 --structure block --hard"),
    ],
)
def test_the_files_that_once_failed(name, options, cli):
    text = cli(f"decode {options} --decoder fixed --out -", FAULTS / name)
    assert text.replace(" ", "") == (FAULTS / name).with_suffix(".want").read_text()
    assert "warning" not in cli.stderr


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav(dtype):
    Path("a.wav").write_bytes(as_wav(stored(SAMPLES, dtype)))
    assert_decodes("a.wav")
    for iq, symbols in SYMBOLS.items():
        Path("two").write_bytes(as_wav(stored(symbols, dtype).reshape(-1, 2)))
        assert_decodes("two", iq=iq)
    for name, options, cause in (
        ("two", {}, "say --iq"),
        ("a.wav", {"iq": "bpsk"}, "one channel"),
        ("a.wav", {"raw": "int16"}, "leave out --raw"),
    ):
        with pytest.raises(SograndError, match=cause):
            sogrand.decode(name, CODE, **options)


def test_wav_of_24_bits_and_wav_from_a_recorder_that_did_not_know_its_length():
    with wave.open("a.wav", "wb") as file:
        file.setparams((1, 3, 48000, 0, "NONE", ""))
        file.writeframes(stored(SAMPLES, "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    assert_decodes("a.wav")
    content = bytearray(as_wav(stored(SAMPLES, "i2")))
    content[4:8], content[40:44] = struct.pack("<I", 10**6 + 36), struct.pack("<I", 10**6)
    Path("a.wav").write_bytes(content)
    with pytest.warns(SograndWarning, match="shorter than its header says"):
        assert_decodes("a.wav")


WAV = as_wav(stored(SAMPLES, "i2"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WAV[:30], "cut short"),
        (b"XXXX" + WAV[4:], "RIFF"),
        (WAV[:20] + b"\x07\x00" + WAV[22:], "MULAW"),
        (WAV[:22] + b"\x00\x00" + WAV[24:], "no channels"),
        (WAV[:4] + bytes(4) + WAV[8:], "no samples"),
        (as_wav(np.zeros((9, 3), "i2")), "3 channels"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_broken_wav(content, cause, cli):
    Path("a.wav").write_bytes(content)
    error = cli.fails(f"decode a.wav --code {CODE} --out o.txt")
    assert "a.wav" in error and cause in error


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 47), st.binary(max_size=2))
def test_a_damaged_header_never_crashes_the_reader(place, damage):
    Path("a.wav").write_bytes(WAV[:place] + damage + WAV[place + 1 :])
    try:
        assert Values("a.wav").array(False).size
    except (SograndError, SograndWarning) as error:
        assert "a.wav" in str(error)


@pytest.mark.parametrize("iq", SYMBOLS)
@pytest.mark.parametrize(
    ("suffix", "dtype"), [("cf32", "<f4"), ("cs16", "<i2"), ("cs8", "i1"), ("cu8", "u1")]
)
def test_raw_complex_samples(suffix, dtype, iq):
    for name in (f"a.{suffix}", "a.bin"):
        stored(SYMBOLS[iq], dtype).tofile(name)
    assert_decodes(f"a.{suffix}", iq=iq)
    assert_decodes("a.bin", iq=iq, raw=np.dtype(dtype).name)
    with pytest.raises(SograndError, match="say --iq"):
        sogrand.decode(f"a.{suffix}", CODE)


@pytest.mark.parametrize("iq", SYMBOLS)
def test_complex_arrays(iq):
    symbols = SYMBOLS[iq]
    pairs = symbols.view(float).reshape(-1, 2)
    scipy.io.savemat("a.mat", {"rx": symbols})
    with h5py.File("b.mat", "w") as file:
        file["rx"] = symbols.view([("real", float), ("imag", float)])
    np.save("a.npy", symbols.astype(np.complex64))
    np.savetxt("a.csv", pairs, delimiter=",")
    np.savetxt("b.csv", np.c_[pairs[:, 0] * 0, pairs], delimiter=",", header="t,I,Q", comments="")
    for form in (symbols, symbols[:, None], pairs, "a.mat", "b.mat", "a.npy", "a.csv"):
        assert_decodes(form, iq=iq)
        with pytest.raises(SograndError, match="--iq"):
            sogrand.decode(form, CODE)
    assert_decodes(pairs.ravel(), iq=iq)
    assert_decodes("b.csv", iq=iq)
    np.savetxt("c.csv", pairs[:, 0], header="I", comments="")
    with pytest.raises(SograndError, match="no column is called Q"):
        sogrand.decode("c.csv", CODE, iq=iq)


def test_complex_frames_keep_their_shape():
    info, _, llr = sogrand.transmit("ebch-8-4", 6, 5)
    symbols = llr.reshape(5, -1).view(np.complex64)
    for form, axis in ((symbols, None), (symbols.reshape(5, 8, 4), None), (symbols.T, "last")):
        result = sogrand.decode(form, "ebch-8-4", "fixed", iq="qpsk", frame_axis=axis)
        assert np.array_equal(result.info, info) and len(result.bits) == 5


@pytest.mark.parametrize("iq", SYMBOLS)
def test_a_start_counts_symbols(iq):
    np.r_[SYMBOLS[iq][-37:], SYMBOLS[iq]].astype(np.complex64).tofile("a.cf32")
    with pytest.raises(SograndError, match=r"say --start 37$"):
        list(sogrand.decode_stream("a.cf32", CODE, iq=iq))
    assert_decodes("a.cf32", iq=iq, start=37)
    assert_decodes("a.cf32", iq=iq, start="auto")


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("cf32_le", "<f4"), ("ci16_be", ">i2"), ("cu8", "u1"), ("rf64_le", "<f8"), ("ru16_le", "<u2")],
)
def test_sigmf(datatype, dtype):
    iq = "qpsk" if datatype[0] == "c" else None
    record("a", stored(SAMPLES, dtype), datatype)
    with tarfile.open("b.sigmf", "w") as archive:
        for part in ("meta", "data"):
            archive.add(f"a.sigmf-{part}", f"b/b.sigmf-{part}")
    for name in ("a", "a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        assert_decodes(name, iq=iq)
    with pytest.raises(SograndError, match="say --iq" if iq else "leave out --iq"):
        sogrand.decode("a", CODE, iq=None if iq else "bpsk")


def test_sigmf_of_another_programs_file():
    fields = {"core:dataset": "a.dat", "core:trailing_bytes": 3}
    data = b"header" + bytes(stored(SAMPLES, "<f4")) + b"end"
    record("a", data, "rf32_le", fields, **{"core:header_bytes": 6})
    Path("a.sigmf-data").rename("a.dat")
    assert_decodes("a.sigmf-meta")


@pytest.mark.parametrize(
    ("meta", "cause"),
    [
        (None, "No such file"),
        ('{"global": {', "not valid JSON"),
        ("[]", '"global"'),
        ('{"global": {}}', "no core:datatype"),
        ('{"global": {"core:datatype": "cf32"}}', "not 'cf32'"),
        ('{"global": {"core:datatype": "ri8", "core:num_channels": 2}}', "2 channels"),
        ('{"global": {"core:datatype": "ri8", "core:trailing_bytes": "a"}}', "whole number"),
        ('{"global": {"core:datatype": "ri8"}, "captures": [1]}', "list of objects"),
    ],
)
def test_broken_sigmf(meta, cause, cli):
    Path("a.sigmf-data").write_bytes(bytes(225))
    if meta:
        Path("a.sigmf-meta").write_text(meta)
    error = cli.fails(f"decode a.sigmf-data --code {CODE} --out o.txt")
    assert "a.sigmf-meta" in error and cause in error


def test_a_long_recording_is_read_in_little_memory(monkeypatch):
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 2**14)
    record("a", bytes(225 * 2**15), "cu8")
    tracemalloc.start()
    values = Values("a", iq="qpsk", centre=True)
    reader = Reader(values, (15, 15), start=225 * 2**14, streamed=True)
    assert sum(len(frames) for frames, _ in reader.chunks()) == 2**14
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize("order", ["packed", "packed-lsb"])
def test_bits_that_were_never_packed(order, cli):
    options = f"--code ebch-16-11 --raw {order} --out o.txt"
    assert "say --raw uint8 --hard\n" in cli.fails(f"decode {options}", FAULTS / "unpacked.bin")
    INFO.astype(np.uint8).tofile("a.bin")
    assert "say --raw uint8\n" in cli.fails(f"encode a.bin {options}")
    Path("a.txt").write_text("0110" * 64)
    cli(f"decode a.txt --decoder fixed {options}")
    assert "looks like text" in cli.stderr
    Path("zeros.bin").write_bytes(bytes(120) + b"\1")
    assert "8 frames" in cli(f"encode zeros.bin {options}") and not cli.stderr


BITS = (SAMPLES < 0).astype(np.uint8)


@pytest.fixture
def _in_one_piece(monkeypatch):
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 2**20)


@pytest.mark.parametrize(
    ("numbers", "form"),
    [
        (BITS * 255, "0 or 255"),
        (BITS * 128, "0 or 128"),
        (BITS * 7, "a small number"),
        (BITS[::2] * 2 + BITS[1::2], "a small number"),
        ((SAMPLES * 60).astype(np.int8), "a signed byte"),
        ((128 - SAMPLES * 60).astype(np.uint8), "a soft byte"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
@pytest.mark.usefixtures("_in_one_piece")
def test_other_bytes_that_are_not_packed_bits(numbers, form, cli):
    numbers.tofile("a.bin")
    cli(f"decode a.bin --code {CODE} --decoder fixed --raw packed --out o.npz")
    assert f"looks like {form}" in cli.stderr


@pytest.mark.parametrize("bits", [16, 32, 64])
@pytest.mark.usefixtures("_in_one_piece")
def test_bits_that_were_saved_as_wide_integers(bits, cli):
    BITS.astype(f"<i{bits // 8}").tofile("a.bin")
    line = f"decode a.bin --code {CODE} --decoder fixed --out o.npz"
    assert f"{bits}-bit integers" in cli.fails(f"{line} --raw packed")
    cli(f"{line} --raw uint8 --hard")
    assert f"{bits}-bit integers" in cli.stderr


@pytest.mark.parametrize("code", ["ebch-8-4", "ebch-16-11", "ebch-32-26"])
def test_packed_codewords_of_a_plain_payload_draw_no_word(code):
    k = sogrand.info(code)["k"] ** 2
    rng = np.random.default_rng(0)
    text = np.unpackbits(np.frombuffer(b"all is well " * 8 * k, np.uint8))[: 64 * k]
    counter = np.unpackbits(np.arange(8 * k, dtype=np.uint8) % 16)
    for payload in (text, counter, rng.random(64 * k) < 0.01, np.tile(text[:k], 64)):
        bits = sogrand.encode(payload, code).ravel()
        for flips in (0, 0.005):
            np.packbits(bits ^ (rng.random(bits.size) < flips)).tofile("a.bin")
            assert sogrand.decode("a.bin", code, "fixed", raw="packed", workers=1).ok.all()


def test_encode_takes_a_start():
    assert np.array_equal(
        sogrand.encode(np.r_[0, INFO.ravel()], CODE, start=1), sogrand.encode(INFO, CODE)
    )
    with pytest.raises(SograndError, match="--start 1 the first"):
        sogrand.encode(np.r_[0, INFO.ravel()], CODE)

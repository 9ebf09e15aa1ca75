"""WAV, complex samples and SigMF give their messages, and a broken one is refused by name."""

import hashlib
import io
import json
import os
import struct
import subprocess
import sys
import tarfile
import threading
import tracemalloc
import warnings
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from sigmf.convert.wav import wav_to_sigmf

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


def from_soundfile(samples, **form):
    file = io.BytesIO()
    soundfile.write(file, samples, 48000, **{"format": "WAV"} | form)
    return file.getvalue()


def values_of(name, **options):
    """All the values in a file, which must be the same when they are read in pieces."""
    values = Values(name, **options)
    whole = values.array(False)
    assert np.array_equal(np.concatenate(list(values.pieces(499))), whole)
    return whole


def record(name, numbers, datatype, fields=None, captures=({"sample_start": 0},)):
    meta = {
        "global": {"core:datatype": datatype, "core:version": "1.2.0", **(fields or {})},
        "captures": [{f"core:{key}": x for key, x in each.items()} for each in captures],
        "annotations": [],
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
        ("symbols.txt", "--code ebch-16-11 --iq qpsk"),
        ("octave.mat", "--code ebch-16-11"),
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


def test_wav_keeps_the_size_that_its_samples_are_stored_with():
    numbers = stored(SAMPLES, "<i4") >> 8
    for width in (3, 4):
        with wave.open("a.wav", "wb") as file:
            file.setparams((1, width, 48000, 0, "NONE", ""))
            file.writeframes(numbers.view("u1").reshape(-1, 4)[:, :width].tobytes())
        assert np.array_equal(values_of("a.wav"), numbers)
    for dtype in ("u1", "i2", "i8", "f4", "f8"):
        numbers = (128 + 50 * SAMPLES).astype(dtype)
        wavfile.write("a.wav", 48000, numbers)
        assert np.array_equal(values_of("a.wav"), numbers)
        assert np.array_equal(values_of("a.wav", centre=True), numbers - 128.0 * (dtype == "u1"))


@pytest.mark.parametrize(("form", "full_scale"), [
    ({"format": "RF64", "subtype": "PCM_24"}, 2**23),
    ({"format": "WAVEX", "subtype": "FLOAT"}, 1),
    ({"endian": "BIG", "subtype": "PCM_24"}, 2**23),
    ({"subtype": "ULAW"}, 2**15),
    ({"subtype": "ALAW"}, 2**15),
])  # fmt: skip
def test_wav_is_read_as_libsndfile_reads_it(form, full_scale):
    Path("a.wav").write_bytes(from_soundfile(SAMPLES.reshape(-1, 2), **form))
    expected = soundfile.read("a.wav")[0].ravel() * full_scale
    assert np.array_equal(values_of("a.wav", iq="qpsk"), expected)


NUMBERS = stored(SAMPLES, "i2")
WAV = as_wav(NUMBERS)
STEREO = as_wav(NUMBERS.reshape(-1, 2))
RF64 = from_soundfile(NUMBERS.reshape(-1, 2), format="RF64")
FIRST, REST = (as_wav(part.reshape(-1, 2)) for part in np.split(NUMBERS, [400]))
NOTES = b"LIST\x05\0\0\0INFO!\0cue \x04\0\0\0\0\0\0\0"


def with_lengths(content, data, whole=None):
    lengths = [struct.pack("<I", x) for x in (data + 36 if whole is None else whole, data)]
    return content[:4] + lengths[0] + content[8:40] + lengths[1] + content[44:]


WITH_NOTES = with_lengths(STEREO + NOTES, 2700, 2736 + len(NOTES))
ODD_WAVS = {
    "wrong byte rate": (STEREO[:28] + b"\7\0\0\0" + STEREO[32:], None),
    "no sample rate": (STEREO[:24] + bytes(8) + STEREO[32:], None),
    "no length of the whole": (with_lengths(STEREO, 2700, 0), None),
    "notes": (WITH_NOTES, None),
    "a player's tags": (STEREO + b"TAG" + bytes(125), None),
    "too short": (with_lengths(STEREO, 900), "longer than .* 2,700 bytes .* not 900"),
    "too short, inside a sample": (with_lengths(STEREO, 901, 2736), "longer than"),
    "no length": (with_lengths(STEREO, 0), "longer than"),
    "no length, RF64": (RF64[:20] + bytes(24) + RF64[44:], "longer than"),
    "from a pipe": (with_lengths(STEREO, 2**32 - 1, 2**32 - 1), "shorter than"),
    "ends after an I": (with_lengths(STEREO + b"ab", 2702), "ends inside a sample"),
    "joined": (FIRST + REST, "holds 2 WAV files"),
    "joined, with notes": (FIRST + NOTES + REST, "holds 2 WAV files"),
    "joined, with no length": (with_lengths(FIRST, 0) + REST, "holds 2 WAV files"),
    "joined, from a pipe": (with_lengths(FIRST, 2**31) + REST, "holds 2 WAV files"),
    "joined to another format": (STEREO + WAV, "2,744 bytes .* left out"),
    "more after its notes": (WITH_NOTES + bytes(99), "99 bytes .* left out"),
}


@pytest.mark.parametrize("case", ODD_WAVS)
def test_no_sample_is_lost_to_a_wrong_header(case, monkeypatch):
    monkeypatch.setattr("sogrand.readers.riff.SEARCH_BYTES", 265)  # which cuts a header in two
    content, warning = ODD_WAVS[case]
    Path("a.wav").write_bytes(content)
    with pytest.warns(SograndWarning, match=warning) if warning else warnings.catch_warnings():
        assert np.array_equal(values_of("a.wav", iq="qpsk"), NUMBERS)


def test_a_recorder_that_died(cli):
    want = (FAULTS / "stale.want").read_text()
    line = "decode a.wav --code ebch-16-11 --decoder fixed --scale auto --out -"
    for cut, frames in ((None, 16), (-101, 15)):
        Path("a.wav").write_bytes((FAULTS / "stale.wav").read_bytes()[:cut])
        assert cli(line).replace(" ", "").split() == want.split()[:frames]
        assert "a.wav is longer than its header says" in cli.stderr
    assert "the last 205 are part of a frame" in cli.stderr


def test_wav_from_a_pipe_is_read_in_pieces():
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=[with_lengths(WAV, 2**31)])
    writer.start()
    with pytest.warns(SograndWarning, match="^pipe is shorter"):
        reader = Reader(Values("pipe"), (15, 15), streamed=True)
    writer.join()
    assert reader.streamed
    assert np.array_equal(np.concatenate([x for x, _ in reader.chunks()]).ravel(), NUMBERS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WAV[:30], "cut short"),
        (b"XXXX" + WAV[4:], "RIFF"),
        (from_soundfile(SAMPLES, subtype="IMA_ADPCM"), "compressed, as IMA ADPCM"),
        (WAV[:20] + b"\x77\x77" + WAV[22:], "cannot be read"),
        (WAV[:22] + b"\x00\x00" + WAV[24:], "no channels"),
        (WAV[:44], "no samples"),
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


def spelled(form, between="\n"):
    return lambda symbols: between.join(form.format(x.real, x.imag) for x in symbols)


SPELLINGS = {
    "savetxt": spelled(" ({:.18e}{:+.18e}j)"),
    "an old savetxt": spelled(" ({}+{}j)"),
    "print": lambda symbols: str(symbols.reshape(2, -1)),
    "repr": lambda symbols: repr(symbols.reshape(2, -1)),
    "list": lambda symbols: str(symbols.tolist()),
    "pandas": lambda symbols: ",rx\n" + "".join(f"{i},{x}\n" for i, x in enumerate(symbols)),
    "writematrix": spelled("{:g}{:+g}i", ","),
    "some are real": lambda symbols: spelled("{:g}{:+g}i")(symbols).replace("+0i", ""),
    "disp": lambda symbols: spelled("   {:.4f} {: =+8.4f}i", "")(symbols),
    "decimal commas": lambda symbols: spelled("{:g}{:+g}i", ";")(symbols).replace(".", ","),
    "Julia": spelled("{} {: =+7.3f}im"),
    "C++": spelled("({:g},{:g})"),
}


@pytest.mark.parametrize("form", SPELLINGS)
def test_complex_text(form):
    symbols = np.array([3, 1.5 - 2j, -0.25 + 1j, 3 - 4.125j, 0 - 2j, -1 - 1j] * 4)
    Path("a.txt").write_text(SPELLINGS[form](symbols))
    assert np.array_equal(Values("a.txt", iq="qpsk").array(False).ravel(), symbols.view(float))
    with pytest.raises(SograndError, match="say --iq"):
        Values("a.txt").array(False)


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
    record("a", data, "rf32_le", fields, [{"header_bytes": 6}])
    Path("a.sigmf-data").rename("a.dat")
    assert_decodes("a.sigmf-meta")


@pytest.mark.parametrize("suffix", ["sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip"])
def test_archives_as_the_sigmf_package_writes_them(suffix):
    sigmf.fromarray(SYMBOLS["qpsk"]).tofile(f"a.{suffix}")
    assert np.array_equal(values_of(f"a.{suffix}", iq="qpsk"), SAMPLES)
    Path("b.wav").write_bytes(WAV)
    meta = sigmf.SigMFFile(global_info={"core:datatype": "ri16_le"}, data_file="b.wav")
    meta.add_capture(0, {"core:header_bytes": 44})
    meta.tofile(f"b.{suffix}")
    assert np.array_equal(values_of(f"b.{suffix}"), NUMBERS)
    content = Path(f"a.{suffix}").read_bytes()
    for damaged in (content[: len(content) // 2], b"text"):
        Path(f"a.{suffix}").write_bytes(damaged)
        with pytest.raises(SograndError, match=f"a.{suffix} is an archive that cannot be read"):
            values_of(f"a.{suffix}", iq="qpsk")


def test_a_wav_of_i_and_q_that_the_sigmf_package_converted():
    Path("a.wav").write_bytes(STEREO)
    wav_to_sigmf("a.wav", create_ncd=True).tofile("a.sigmf")
    assert np.array_equal(values_of("a.sigmf", iq="qpsk"), NUMBERS)


@pytest.mark.parametrize(("first", "offset", "counted_from"), [
    (0, 0, 0), (100, 0, 0), (100, 5000, 5000), (100, 5000, 0), (0, 0, 5000),
])  # fmt: skip
def test_a_sigmf_header_lies_just_before_its_capture(first, offset, counted_from):
    data = b"header".join(map(bytes, np.split(NUMBERS, [first, 700, 702])))
    captures = [{"sample_start": counted_from + x, "header_bytes": 6} for x in (first, 700, 702)]
    captures.insert(1, {"sample_start": counted_from + 300})
    record("a", data, "ri16_le", {"core:offset": offset}, captures)
    assert np.array_equal(values_of("a"), NUMBERS)


def test_sigmf_whose_hash_is_wrong():
    digest = hashlib.sha512(NUMBERS).hexdigest().upper()
    record("a", NUMBERS, "ri16_le", {"core:sha512": digest})
    assert np.array_equal(values_of("a"), NUMBERS)
    record("a", NUMBERS[:-1], "ri16_le", {"core:sha512": digest})
    with pytest.warns(SograndWarning, match="do not match its core:sha512"):
        assert np.array_equal(values_of("a"), NUMBERS[:-1])


def test_sigmf_that_lost_samples():
    def read(*indices):
        captures = [{"sample_start": 400 * i, "global_index": x} for i, x in enumerate(indices)]
        record("a", NUMBERS, "ri16_le", None, captures)
        assert np.array_equal(values_of("a"), NUMBERS)

    read(7000, 7400, None, 8200)
    with pytest.warns(SograndWarning, match="jumps by 50 at sample 400, by 1 at sample 1,200$"):
        read(None, 450, 850, 1251)


def test_sigmf_extensions():
    extension = {"name": "packing", "version": "1.0.0", "optional": True}
    record("a", NUMBERS, "ri16_le", {"core:extensions": [extension], "core:sample_rate": "fast"})
    assert np.array_equal(values_of("a"), NUMBERS)
    record("a", NUMBERS, "ri16_le", {"core:extensions": [extension | {"optional": False}]})
    with pytest.raises(SograndError, match="needs the extension 'packing'"):
        values_of("a")


@pytest.mark.parametrize(
    ("meta", "cause"),
    [
        (None, "No such file"),
        ('{"global": {', "not valid JSON"),
        ("[]", '"global"'),
        ('{"global": {}}', "no core:datatype"),
        ('{"global": {"core:datatype": "cf32"}}', "not 'cf32'"),
        ('{"global": {"core:datatype": "ri8", "core:num_channels": 2}}', "2 channels"),
        ('{"global": {"core:datatype": "ri8", "core:trailing_bytes": "a"}}', "'integer'"),
        ('{"global": {"core:datatype": "ri8", "core:trailing_bytes": 225}}', "past their file"),
        ('{"global": {"core:datatype": "ri8"}, "captures": [1]}', "list of objects"),
    ],
)
def test_broken_sigmf(meta, cause, cli):
    Path("a.sigmf-data").write_bytes(bytes(225))
    if meta:
        Path("a.sigmf-meta").write_text(meta)
    error = cli.fails(f"decode a.sigmf-data --code {CODE} --out o.txt")
    assert "a.sigmf-meta" in error and cause in error


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf.gz", "a.sigmf.zip", "a.wav"])
def test_a_long_recording_is_read_in_little_memory(name, monkeypatch):
    monkeypatch.setattr("sogrand.readers.frames.CHUNK", 2**14)
    samples = np.zeros((225 * 2**14, 2), np.uint8)
    if name == "a.wav":
        Path(name).write_bytes(as_wav(samples))
    else:
        record("a", samples, "cu8", {"core:sha512": hashlib.sha512(samples).hexdigest()})
        if name != "a.sigmf-meta":
            sigmf.fromfile("a").tofile(name)
    tracemalloc.start()
    values = Values(name, iq="qpsk", centre=True)
    reader = Reader(values, (15, 15), start=225 * 2**14, streamed=True)
    assert sum(len(frames) for frames, _ in reader.chunks()) == 2**14
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 2


def test_the_libraries_of_formats_are_imported_only_for_their_files():
    script = (
        "import sys, sogrand.cli\n"
        "open('a.txt', 'w').write('0' * 121)\n"
        f"assert sogrand.cli.main('encode a.txt --code {CODE} --out b.txt'.split()) == 0\n"
        "assert not {'sigmf', 'soundfile', 'jsonschema'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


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

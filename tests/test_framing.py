"""Markers, scramblers and modes, in the model and through the functions and the commands."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand_model.code import Code
from sogrand_model.link.framing import Framing
from sogrand_model.link.marker import Marker
from sogrand_model.link.scrambler import sequence
from sogrand_model.link.synchroniser import Synchroniser
from sogrand_model.structure import Structure

ROOT = Path(__file__).parent.parent
LINK = {"code": "ebch-32-26", "marker": "ccsds", "scrambler": "ccsds-8"}
FLAGS = "--code ebch-32-26 --marker ccsds --scrambler ccsds-8"
K, SPAN = 676, 1056
MODES = [{"code": "ebch-16-11", "puncture": 5}, {"code": "ebch-32-26", "shorten": 1, "crc": 16}]
KS = np.array([121, 609])


def heard(frames, ebn0_db=5, seed=0, **options):
    """Payloads, and a flat run of BPSK in noise."""
    rng = np.random.default_rng(seed)
    info = rng.integers(0, 2, (frames, K - options.get("crc", 0)), np.uint8)
    signal = 1.0 - 2 * sogrand.encode(info, **LINK | options).ravel()
    return info, rng.normal(signal, np.sqrt(512 / K / 10 ** (ebn0_db / 10)))


def decode(values, **options):
    return sogrand.decode(values, **LINK | {"decoder": "fixed"} | options)


def payloads(result):
    return result.info.reshape(len(result.ok), -1)[result.ok]


@pytest.mark.parametrize(("name", "start"), [("ccsds-8", "ff480ec09a"), ("ccsds-17", "1c71b91ba9")])
def test_a_frame_is_the_marker_and_then_the_scrambled_bits(name, start):
    info = np.random.default_rng(0).integers(0, 2, (2, K), np.uint8)
    sent = sogrand.encode(info, **LINK | {"scrambler": name}).reshape(2, SPAN)
    assert np.packbits(sent[:, :32]).tobytes().hex() == "1acffc1d" * 2
    added = sent[:, 32:] ^ sogrand.encode(info, "ebch-32-26").reshape(2, -1)
    assert np.packbits(added[:, :40]).tobytes().hex() == start * 2
    assert (added == sequence(name, 1024)).all()


@pytest.mark.parametrize("scale", [1e-200, 1, -3e4])
def test_frames_are_found_at_any_scale_and_through_jumps_of_24_db(scale):
    info, values = heard(20)
    values = values * np.repeat(np.resize([1, 16, 2, 1], 20), SPAN)
    result = decode(scale * np.append(np.zeros(333), values))
    assert (payloads(result) == info).all() and (result.phase == (scale < 0)).all()
    assert result.position.tolist() == list(range(333, 20 * SPAN, SPAN))


@pytest.mark.parametrize("options", [{}, {"puncture": 1}], ids=["even", "odd"])
def test_every_turn_and_mirror_of_qpsk_is_undone(options):
    info, values = heard(4, **options)
    symbols = np.append(np.zeros(7), values[::2] + 1j * values[1::2])
    results = [
        decode(1j**turn * each, iq="qpsk", **options)
        for each in (symbols, symbols.conj())
        for turn in range(4)
    ]
    assert {int(result.phase[0]) for result in results} == set(range(8))
    for result in results:
        assert (payloads(result) == info).all()
        assert result.position.tolist() == [7 + i * len(values) // 8 for i in range(4)]


def test_the_pieces_of_a_stream_change_nothing():
    rng = np.random.default_rng(1)
    _, values = heard(12, 3)
    values = np.concatenate([rng.normal(size=900), values[:4000], 9 * values[4003:], np.zeros(99)])
    whole = decode(values)
    pieces = np.split(values, np.sort(rng.integers(len(values), size=200)))
    parts = list(sogrand.decode_stream(iter(pieces), decoder="fixed", **LINK))
    assert len(parts) > 5
    for name in ("position", "ok", "app"):
        assert np.array_equal(
            np.concatenate([getattr(x, name) for x in parts]), getattr(whole, name)
        )


def test_lone_bursts_are_decoded_after_any_gap():
    rng = np.random.default_rng(2)
    info, values = heard(12, 8)
    gaps = [rng.normal(0, i % 2 / 3, gap) for i, gap in enumerate([1, 2, 7, 33, 500, 3000] * 2)]
    bursts = [np.append(*pair) for pair in zip(gaps, values.reshape(12, -1), strict=True)]
    assert (payloads(decode(np.concatenate(bursts))) == info).all()


@pytest.mark.parametrize("slip", [-300, -33, -1, 1, 8, 0])
def test_a_slip_or_a_turn_costs_its_own_frame_which_is_not_ok(slip):
    """The turn comes so early that the decoder finds the frame's complement."""
    info, values = heard(6)
    before, after = np.split(values, [2 * SPAN + 40])
    after = {0: -after}.get(slip, after[-slip:] if slip < 0 else np.append(after[:slip], after))
    result = decode(np.append(before, after), trust_input=abs(slip) < 64)
    assert np.array_equal(payloads(result), np.delete(info, 2, 0))


@pytest.mark.parametrize("frames", [1, 2])
def test_only_in_lock_does_a_weak_marker_follow_a_frame_or_an_early_one_disturb_it(frames):
    code = Code(np.array(sogrand.info("ebch-32-26")["H"]), "ebch-32-26")
    framing = Framing((Structure(code),), Marker.of("ccsds"))
    sent = np.tile(1.0 - 2 * framing.transmit(0, np.zeros((1, K), np.uint8))[0], frames)
    marker, silence = sent[:32], np.zeros(2 * SPAN)
    weak = np.where(np.arange(32) < 6, -marker, marker)
    before_weak, before_early = (
        Synchroniser(framing).push(np.concatenate([*parts, silence]))[frames - 1]
        for parts in ((sent, weak), (sent[:-6], marker))
    )
    assert before_weak.followed == before_early.disturbed == (frames == 2)


def test_lock_holds_through_payloads_that_are_full_of_markers():
    code = {"code": "ebch-64-57", "scrambler": None}
    rows = np.append(Marker.of("ccsds").bits, np.zeros(25, np.uint8))
    info = np.tile(rows, (4, 57))
    values = 1.0 - 2 * sogrand.encode(info, **LINK | code)
    result = decode(values, **code)
    assert result.position.tolist() == [4128 * i for i in range(4)] and result.ok.all()


def test_a_frame_that_falls_silent_is_not_ok():
    info, values = heard(3, 9)
    values[-200:] = 0
    assert np.array_equal(payloads(decode(values)), info[:2])
    with pytest.warns(SograndWarning, match="ends inside a frame"):
        assert len(decode(values[:-200]).ok) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scrambler": None}, "say --scrambler ccsds-8"),
        ({"scrambler": "ccsds-17"}, "say --scrambler ccsds-8"),
        ({"marker": "034776C7272895B0"}, "no marker 034776C7272895B0 was found"),
        ({"marker": "1AC"}, "4 to 16 hexadecimal digits"),
        ({"mode": 1}, "add --modes"),
        ({"modes": MODES}, "in place of --code"),
    ],
)
def test_the_wrong_framing_is_named(options, cause):
    with pytest.raises(SograndError, match=cause):
        decode(heard(5)[1], **options)


@pytest.mark.parametrize("length", [5000, 10**6])
def test_noise_has_no_marker_even_where_it_matches_by_chance(length):
    with pytest.raises(SograndError, match="no marker 1ACFFC1D was found"):
        decode(np.random.default_rng(0).normal(size=length))


def test_a_marker_that_matches_itself_gets_a_warning():
    with pytest.warns(SograndWarning, match="AAAA looks much the same"):
        sogrand.encode(np.ones(K), "ebch-32-26", marker="AAAA")


def test_a_scrambler_needs_no_marker():
    info, values = heard(5, marker=None)
    assert (payloads(decode(4 * values, marker=None)) == info).all()
    with pytest.raises(SograndError, match="say --scrambler ccsds-8"):
        decode(4 * values, marker=None, scrambler="ccsds-17")


def test_each_frame_has_its_own_mode():
    rng = np.random.default_rng(3)
    modes = rng.integers(2, size=12)
    info = (rng.random((12, KS[1])) < 0.5) & (np.arange(KS[1]) < KS[modes, None])
    link = {"modes": MODES, "marker": "ccsds"}
    sent = sogrand.encode(info, mode=modes, **link)
    rows = [row[: KS[mode]] for row, mode in zip(info, modes, strict=True)]
    apart = [sogrand.encode(row, mode=mode, **link) for row, mode in zip(rows, modes, strict=True)]
    assert np.array_equal(sent, np.concatenate(apart))
    assert np.array_equal(sent, sogrand.encode(np.concatenate(rows), mode=list(modes), **link))
    result = sogrand.decode(rng.normal(1.0 - 2 * sent, 0.4), decoder="fixed", **link)
    assert result.ok.all() and (result.mode == modes).all() and (result.info == info).all()


def test_headers_differ_in_half_their_bits_and_are_longer_for_a_lower_rate():
    def headers(*names):
        modes = tuple(Structure(Code(np.array(sogrand.info(x)["H"]), x)) for x in names)
        return Framing(modes, Marker.of("ccsds"), has_modes=True).headers

    eight = headers(*["ebch-32-21"] * 8)
    assert {int((a != b).sum()) for a in eight for b in eight} == {0, eight.shape[1] // 2}
    assert headers("ebch-32-26").shape[1] < eight.shape[1] < headers("ebch-16-7").shape[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[mode]\n", "is not TOML"),
        ('[mode]\ncode = "ebch-8-4"', r"headed \[\[mode\]\]"),
        ('[[modes]]\ncode = "ebch-8-4"', "has 'modes'"),
        ('[[mode]]\ncode = "ebch-8-4"\n' * 9, "has 9 modes"),
        ('[[mode]]\ncode = "ebch-8-4"\n' * 2, "mode 1: it is the same as mode 0"),
        ('[[mode]]\ncode = "ebch-8-4"\nshortn = 1', "mode 0: there is no option 'shortn'"),
        ('[[mode]]\ncode = "ebch-8-4"\nstructure = "block"', "a mode is a product code"),
        ("[[mode]]\nshorten = 1", "mode 0: a code is needed"),
    ],
)
def test_a_bad_list_of_modes_is_refused(text, cause, tmp_path):
    (tmp_path / "modes.toml").write_text(text)
    with pytest.raises(SograndError, match=cause):
        sogrand.encode(np.ones(16), modes=tmp_path / "modes.toml", mode=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_commands_carry_files_in_two_modes(cli, encoding):
    text = '[[mode]]\r\ncode = "h.txt"\r\n[[mode]]\r\ncode = "ebch-16-11"\r\nskip-bits = 1\r\n'
    Path("list").mkdir()
    Path("list/modes.toml").write_bytes(text.encode(encoding))
    np.savetxt("list/h.txt", sogrand.info("ebch-16-11", shorten=3)["H"], "%d")
    Path("file").write_bytes(b"A payload of 23 bytes. ")
    link = "--modes list/modes.toml --marker ccsds --scrambler ccsds-17"
    assert "--pad fills" in cli.fails(f"encode file --raw packed {link} --mode 0 --out 0.txt")
    assert "say which --mode" in cli.fails(f"encode file --raw packed {link} --out 0.txt")
    for mode, frames in enumerate((3, 2)):
        said = cli(f"encode file --raw packed --pad {link} --mode {mode} --out {mode}.txt")
        assert f"{frames} frames" in said
    Path("sent.txt").write_text(Path("0.txt").read_text() + Path("1.txt").read_text())
    cli(f"decode sent.txt --hard {link} --decoder fixed --out back --out-format packed")
    assert Path("back").read_bytes() == b"A payload of 23 bytes. \0" * 2 + bytes(6)
    cli(f"decode sent.txt --hard {link} --decoder fixed --out back.jsonl")
    lines = list(map(json.loads, Path("back.jsonl").read_text().splitlines()))
    assert [(x["ok"], x["mode"], len(x["info"])) for x in lines[2:4]] == [(1, 0, 64), (1, 1, 120)]


def test_live_pipes_answer_before_they_end():
    def start(line, **pipes):
        command = [sys.executable, "-m", "sogrand", *f"{line} {FLAGS} --out -".split()]
        return subprocess.Popen(command, stdout=subprocess.PIPE, **pipes)

    read, write = os.pipe()
    with (
        start("encode - --raw uint8 --out-format uint8", stdin=read) as encoder,
        start(
            "decode - --raw uint8 --hard --decoder fixed --out-format jsonl", stdin=encoder.stdout
        ) as decoder,
        os.fdopen(write, "wb", 0) as payloads,
    ):
        payloads.write(bytes([1] * 2 * K))
        first = json.loads(decoder.stdout.readline())
    os.close(read)
    assert first["ok"] and first["position"] == 0 and first["info"] == "1" * K


def test_bler_has_the_same_noise_with_a_marker_and_counts_what_it_does_not_find(tmp_path):
    def errors(ebn0, **options):
        run = sogrand.bler("ebch-32-26", "fixed", ebn0, **{"frames": 1100} | options)
        return int(run["fixed"].block_errors[0])

    known, found = errors(1.9), errors(1.9, marker="ccsds", workers=2)
    assert 0.8 * known < found < 1.3 * known
    errors(1.9, marker="ccsds", frames=500, out=tmp_path / "run.csv", workers=1)
    assert errors(1.9, marker="ccsds", out=tmp_path / "run.csv", workers=1) == found
    # This code decodes most frames here, but so short a marker is seldom found.
    weak = [sogrand.bler("ebch-16-7", "fixed", 1, frames=200, marker=x) for x in (None, "EB90")]
    assert weak[1]["fixed"].block_errors > 1.5 * weak[0]["fixed"].block_errors


def test_the_search_finds_a_satellites_three_markers(shared):
    values = np.fromfile(shared / "reference/recordings/astrocast_9k6.symbols.f32", "<f4")
    code = Code(np.array(sogrand.info("ebch-32-26")["H"]), "ebch-32-26")
    found = Synchroniser(Framing((Structure(code),), Marker.of("ccsds"))).push(values)
    assert [frame.start.position for frame in found] == [765, 12132, 23497]


@pytest.mark.signoff_only
def test_gr_satellites_finds_and_descrambles_our_frames(tmp_path, report):
    if subprocess.call(["sh", "-c", "/usr/bin/python3 -c 'import gnuradio.gr, satellites'"]):
        pytest.skip("this needs Debian's gr-satellites")
    info, values = heard(50, 20)
    np.pad(-values, 5000).astype("<f4").tofile(tmp_path / "soft.f32")
    program = ["/usr/bin/python3", ROOT / "examples/gr_satellites.py"]
    subprocess.run(
        [*program, "soft.f32", "50", "1024", "found"], cwd=tmp_path, check=True, timeout=60
    )
    found = np.fromfile(tmp_path / "found", np.uint8)
    assert np.array_equal(found, sogrand.encode(info, "ebch-32-26").ravel())
    check = "`examples/gr_satellites.py`"
    report("Outside programs", program="gr-satellites", check=check, found="all 50 frames, equal")

"""Codes without an end: their encoders, the sweeps, and their error rates."""

import hashlib

import numpy as np
import pytest

import sogrand
from sogrand_model import fixed, gf2, search, sweeps
from sogrand_model.config import FixedConfig, search_of
from sogrand_model.families import by_name
from sogrand_model.schedule import Stage
from sogrand_model.settings import Settings
from sogrand_model.soft_output import CERTAIN
from sogrand_model.structure import Structure
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.kernels.decoded import Decoded
from sogrand_sim.runs.counts import Counts

OFEC = {"code": "ebch-256-239", "structure": "ofec"}
SMALL = {"code": "ebch-32-26", "structure": "ofec"}


def structure_of(name, kind, line=None):
    return Structure(by_name(name), kind, line=line)


@pytest.mark.parametrize(
    ("tag", "size", "line", "digest"),
    [
        ("ofec-encoder", 18648, None, "79d4ee1186ee956a6cb23ab9020ee1dac1ae26bf7cc74f43349cee20"),
        ("ofec-frame", 74592, "qpsk", "2c2b6e6bfc1d24184f031133b7f2ffc4f61619e5cd951373de2e5747"),
    ],
)
def test_the_encoder_equals_an_outside_one(tag, size, line, digest):
    """The digests are of the output of maiman 0.17.0."""
    message = np.unpackbits(np.frombuffer(hashlib.shake_128(tag.encode()).digest(size), np.uint8))
    sent = sogrand.encode(message, **OFEC, line=line)
    assert hashlib.sha256(np.packbits(sent)).hexdigest().startswith(digest)


def test_a_staircase_is_made_of_codewords_across_its_blocks():
    code = by_name("ebch-32-26")
    message = np.random.default_rng(1).integers(0, 2, (5, 16, 10))
    blocks = sogrand.encode(message.ravel(), code.name, structure="staircase")
    before = np.concatenate([np.zeros((1, 16, 16), np.uint8), blocks[:-1]])
    assert not gf2.multiply(np.concatenate([before.swapaxes(1, 2), blocks], 2), code.h.T).any()
    assert (blocks[..., :10] == message).all()


@pytest.mark.parametrize(("kind", "line"), [("staircase", None), ("ofec", None), ("ofec", "16qam")])
def test_the_simulator_sends_what_the_encoder_does(kind, line):
    structure = structure_of("ebch-64-51", kind, line)
    info, sent, _ = Link(structure).frames(3, 1, 0, 2 if line else 90)
    assert (sent == structure.encode(info)).all()


def by_definition(structure, channel, decode_word, soft, hard, sure):
    """Decode a whole stream a word at a time, each sweep after the last has ended."""
    code, word_map = structure.code, structure.endless.map
    half, count = code.n // 2, len(channel)
    channel = channel.ravel()
    words = [
        (frame, (frame * word_map.size + places)[half * (frame < word_map.span) :])
        for frame in range(count)
        for places in word_map.places
    ]
    checks = np.bincount(np.concatenate([at for _, at in words]))
    apriori, bits = np.zeros_like(channel), np.zeros(len(channel), np.uint8)
    for sweep in range(soft):
        for _, at in words:
            known = np.full(code.n - len(at), sure)
            out = decode_word(np.r_[known, channel[at] + apriori[at]], Stage.of(2 * sweep))
            apriori[at], bits[at] = out.apriori[len(known) :], out.app[len(known) :] < 0
        bits[checks == 1] = (channel + apriori < 0)[checks == 1]
        apriori[checks == 1] = 0

    def syndrome(at):
        return gf2.to_ints(gf2.multiply(bits[None, at], code.h.T[-len(at) :]))[0]

    for _ in range(hard):
        for _, at in words:
            flips = [x - code.n for x in sweeps.corrections(code).get(syndrome(at), ())]
            bits[at[[x for x in flips if x >= -len(at)]]] ^= 1
    ok = np.ones(count, bool)
    for _, at in words:
        ok[at // word_map.size] &= syndrome(at) == 0
    for frame in range(max(count, word_map.span), count + word_map.span):
        unseen = frame + np.unique(word_map.fronts // word_map.size)
        ok[unseen[unseen < count]] = False
    return bits.reshape(count, -1), ok


@pytest.mark.parametrize(
    ("name", "kind", "frames", "ebn0"),
    [
        ("ebch-16-11", "ofec", 14, 2.5),
        ("ebch-32-21", "staircase", 7, 1.0),
        ("ebch-64-51", "ofec", 2, 3),
    ],
)
def test_the_model_and_the_kernel_equal_the_definition(name, kind, frames, ebn0):
    structure = structure_of(name, kind)
    settings = Settings(iterations=2, boost=0.125, steps=8)
    config = FixedConfig.of(structure, settings)
    _, sent, llr = Link(structure).frames(ebn0, 2, 0, frames)
    q = fixed.quantise(llr, config.widths)

    def decode_word(x, stage):
        return fixed.decode_word(x, config.components[0], config.widths, stage)

    bits, ok = by_definition(structure, q, decode_word, 2, 2, sweeps.surest(config.widths))
    assert (bits != sent).any() and (bits != sent).sum() < ((llr < 0) != sent).sum()
    model = sweeps.fixed_decoder(structure.endless.map, config)
    parts = [model.push(q[:1]), model.push(q[1:]), model.finish()]
    out = Decoder("fixed", structure, settings)(llr)
    assert (np.concatenate([x.bits for x in parts]) == bits).all() and (out.bits == bits).all()
    assert (np.concatenate([x.ok for x in parts]) == ok).all() and (out.ok == ok).all()


def test_the_kernel_equals_the_model_at_full_length():
    structure, settings = structure_of("ebch-256-239", "ofec"), Settings(iterations=1)
    config = FixedConfig.of(structure, settings)
    llr = Link(structure).frames(4.2, 1, 0, 11)[2]
    model = sweeps.fixed_decoder(structure.endless.map, config)
    model.push(fixed.quantise(llr, config.widths))
    assert (Decoder("fixed", structure, settings)(llr).bits == model.finish().bits).all()


def test_a_floating_decoder_equals_the_definition():
    structure, settings = structure_of("ebch-16-11", "staircase"), Settings(iterations=2, steps=6)
    llr = Link(structure).frames(2.0, 1, 0, 12)[2].astype(np.float64)

    def decode_word(x, stage):
        return search.unquantised(structure.code, x, search_of(structure.code, settings)).soft(0.75)

    bits, ok = by_definition(structure, llr, decode_word, 2, 2, CERTAIN)
    out = Decoder("unquantised", structure, settings)(llr)
    assert (out.bits == bits).all() and (out.ok == ok).all() and ok.any() and not ok[:-1].all()


@pytest.mark.parametrize("line", [None, "qpsk"])
def test_a_stream_may_be_cut_anywhere(line):
    structure = structure_of("ebch-64-57", "ofec", line)
    llr = Link(structure).frames(3.0, 1, 0, 5 if line else 70)[2]
    decoder = Decoder("fixed", structure)
    stream = decoder.stream()
    pieces = np.split(llr, [1, 1, 3, 4, 29])
    out = Decoded.joined([*map(stream.push, pieces), stream.finish()])
    assert len(out.ok) == len(llr) and not out.differs(decoder(llr), slice(None)).any()


def test_a_hard_sweep_corrects_what_the_distance_allows():
    names = ("spc-8-7", "ebch-16-11", "ebch-32-21", "golay-24-12")
    assert [max(map(len, sweeps.corrections(by_name(x)).values())) for x in names] == [0, 1, 2, 2]


def test_ofec_is_clean_above_its_rated_threshold():
    (point,) = sogrand.bler(**OFEC, input_ber=0.021, frames=100, workers=1)["fixed"]
    assert point.bit_errors == 0 and point.input_ber == pytest.approx(0.021, rel=0.03)


@pytest.mark.parametrize(
    "more", [{"modulation": "qpsk"}, {"modulation": "16qam"}, {"line": "16qam"}]
)
def test_the_channel_has_the_input_ber_that_was_asked_for(more):
    frames = 8 if "line" in more else 600
    (point,) = sogrand.bler(**SMALL, **more, input_ber=0.06, frames=frames, workers=1)["fixed"]
    assert point.input_ber == pytest.approx(0.06, rel=0.025) and point.ber < 0.006


def test_counts_are_the_same_for_any_workers_and_after_resuming(cli):
    run = "bler --code ebch-16-11 --structure staircase --input-ber 0.12 --errors"
    whole = cli(f"{run} 900 --workers 1")
    cli(f"{run} 70 --workers 2 --out run.csv")
    assert cli(f"{run} 900 --workers 2 --out run.csv") == whole and "BER in" in whole
    assert int(whole.split()[-3].replace(",", "")) > 2000  # so it spans segments
    cli("plot run.csv --out run.svg")
    cli("plot run.csv --out all.svg --metric ber,bler,iterations")


def test_the_interval_allows_for_bursts():
    """Bursts of about 30 bits fall into 200 groups. A binomial interval would cover a quarter."""
    rng, covered = np.random.default_rng(1), 0
    for _ in range(300):
        errors = rng.poisson(30 * rng.poisson(0.1, 200))
        total, squares = int(errors.sum()), int((errors**2).sum())
        counts = Counts(
            8000, bit_errors=total, groups=200, group_errors=total, group_squares=squares
        )
        low, high = counts.ber_interval(1000)
        covered += low < 3 / 40 / 1000 < high
    assert 0.93 < covered / 300 < 0.995


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--code bch-31-21 --structure ofec", "even length"),
        ("--code ebch-16-7 --structure staircase", "k above n / 2"),
        ("--code rm-32-26 --structure staircase", "ties its first 16 together"),
        ("--code ebch-64-57 --shorten 10 --structure ofec", "a multiple of 32"),
        ("--code ebch-32-26 --structure ofec --puncture 3", "--puncture 3"),
        ("--code ebch-32-26 --structure ofec --crc 16", "--crc 16"),
        ("--code ebch-32-26 --structure ofec --column-code ebch-32-21", "no column code"),
        ("--code ebch-32-26 --structure staircase --line qpsk", "--structure ofec"),
        ("--code ebch-16-11 --structure ofec --line qpsk", "32 or more"),
        ("--code ebch-32-26 --structure ofec --decoder ldpc-bp", "ldpc-bp cannot decode"),
        ("--code ebch-32-26 --structure ofec --save-failures a.npz", "decoded alone"),
        ("--code ebch-32-26 --structure ofec --ebn0 3", "one of --ebn0 and --input-ber"),
        ("--code ebch-32-26 --structure ofec --input-ber 0.5", "not 0.5"),
    ],
)
def test_what_cannot_be_run_is_refused(cli, options, cause):
    assert cause in cli.fails(f"bler --input-ber 0.02 {options}")


@pytest.mark.parametrize("kind", ["ofec", "staircase"])
def test_chase_and_a_users_decoder_run_in_the_sweeps(kind):
    def silent(llr, code):
        assert llr.shape[1] == code.n == 32
        return np.zeros_like(llr)

    run = {"structure": kind, "input_ber": 0.05, "frames": 60, "hard_iterations": 0, "workers": 1}
    (chase,), (mine,) = sogrand.bler("ebch-32-26", ["chase", silent], **run).values()
    assert mine.ber == pytest.approx(0.05, rel=0.15) and chase.ber < 0.005


@pytest.mark.parametrize(("line", "frames", "unsure"), [(None, 30, 10), ("qpsk", 2, 1)])
def test_decode_gives_every_frame_and_vouches_for_all_but_the_last(line, frames, unsure):
    info, sent, llr = sogrand.transmit(ebn0=9, frames=frames, line=line, **OFEC)
    out = sogrand.decode(llr.ravel(), decoder="fixed", line=line, **OFEC)
    assert (out.info == info).all() and (out.bits == sent).all()
    assert out.ok.tolist() == [True] * (frames - unsure) + [False] * unsure
    assert (out.corrected == ((llr < 0) != sent).sum(axis=1)).all()


def test_a_file_is_decoded_in_pieces_as_it_is_whole(cli):
    info, _, llr = sogrand.transmit(ebn0=4, frames=5000, **SMALL)
    llr.tofile("llr.f32")
    run = "decode llr.f32 --code ebch-32-26 --structure ofec --decoder fixed --out"
    cli(f"{run} out.npz")
    whole, saved = sogrand.decode(llr, decoder="fixed", **SMALL), np.load("out.npz")
    assert (saved["info"] == whole.info).all() and (saved["ok"] == whole.ok).all()
    assert (whole.info == info).all(axis=1).mean() > 0.99
    assert (sogrand.decode(llr[:20], decoder="fixed", frame=4, **SMALL).bits == whole.bits[4]).all()
    assert "start" in cli.fails(f"{run} a.npz --start auto")
    llr.ravel()[:2000].tofile("llr.f32")
    assert "--drop-partial" in cli.fails(f"{run} a.npz")


def test_silence_is_not_ok_and_a_reversed_sign_is_named():
    llr = sogrand.transmit(ebn0=6, frames=14, **OFEC)[2]
    with pytest.warns(sogrand.SograndWarning, match="--negate"):
        sogrand.decode(-llr, decoder="fixed", **OFEC)
    with pytest.warns(sogrand.SograndWarning, match="silent"):
        assert not sogrand.decode(0 * llr, decoder="fixed", **OFEC).ok.any()

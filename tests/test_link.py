"""A core on a link: `--interval` and `--keep-up`, through the functions and the commands."""

import numpy as np
import pytest
import scipy.io

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand.options import FIXED, HARDWARE, Options
from sogrand.readers import frames as reader
from sogrand_hdl.core import shortest_interval
from sogrand_hdl.design import Design
from sogrand_sim.decoders.rtl import Rtl
from sogrand_sim.kernels.fixed import FixedKernel, quantise
from sogrand_sim.runs import linked, run_file

CODE = "ebch-16-11"
CORE = {"profile": "compact"}
CHOSEN = Options(CODE, CORE, FIXED, HARDWARE)
INTERVAL = shortest_interval(Design.of(CHOSEN.config, CHOSEN.hardware), CHOSEN.config)
LINK = CORE | {"interval": INTERVAL, "keep_up": True}
FLAGS = f"--code {CODE} --decoder rtl --profile compact --interval {INTERVAL} --keep-up"
COUNTS = ["frames", "block_errors", "half_iterations", "cut_frames", "stalls"]
COUNTS += ["link_latency_cycles", "worst_link_latency_cycles"]


@pytest.fixture
def llr():
    return sogrand.transmit(CODE, 1.0, 40)[2]


def test_a_cut_frame_is_the_model_stopped_and_the_others_are_fixed(llr):
    result = sogrand.decode(llr, CODE, "rtl", **LINK)
    whole = sogrand.decode(llr, CODE, "fixed")
    assert result.stalls == 0
    assert (result.cut_short == (result.half_iterations < whole.half_iterations)).all()
    assert 0 < result.cut_short.sum() < len(llr)
    q = quantise(llr.reshape(len(llr), -1), CHOSEN.config.widths)
    stopped = FixedKernel(CHOSEN.config)(q, result.half_iterations)
    assert (result.bits.reshape(q.shape) == stopped.bits).all()
    assert (result.app[~result.cut_short] == whole.app[~result.cut_short]).all()
    beats = 16 * 16 // 2
    assert (result.link_latency_cycles == result.latency_cycles + beats - 1).all()


def test_without_keep_up_the_link_stalls_and_nothing_is_cut(llr):
    result = sogrand.decode(llr, CODE, "rtl", interval=INTERVAL, **CORE)
    assert result.stalls > 0 and not result.cut_short.any()
    assert (result.app == sogrand.decode(llr, CODE, "fixed").app).all()


def test_a_slow_link_meets_an_empty_core(llr):
    slow = sogrand.decode(llr[:2], CODE, "rtl", iterations=20, **LINK | {"interval": 200_000})
    alone = sogrand.decode(llr[:2], CODE, "rtl", isolated=True, keep_up=True, **CORE)
    assert (slow.latency_cycles == alone.latency_cycles).all()
    assert not slow.cut_short.any() and not alone.cut_short.any()
    assert alone.stalls is None


@pytest.mark.parametrize("suffix", ["npz", "mat", "txt"])
def test_decode_writes_and_prints_how_the_link_fared(suffix, llr, cli, monkeypatch):
    monkeypatch.setattr(reader, "CHUNK", 10 * 256)  # which must not split the link
    np.save("llr.npy", llr)
    result = sogrand.decode(llr, CODE, "rtl", **LINK)
    printed = cli(f"decode llr.npy {FLAGS} --out out.{suffix}")
    assert f"0 stalls, {result.cut_short.sum()} frames cut short" in printed
    assert f"{result.link_latency_cycles.max():,} at worst" in printed
    if suffix != "txt":
        saved = np.load("out.npz") if suffix == "npz" else scipy.io.loadmat("out.mat")
        for name in ("stalls", "cut_short", "link_latency_cycles"):
            assert (saved[name].ravel() == getattr(result, name)).all()


def test_a_stream_in_pieces_says_that_each_starts_empty(llr, monkeypatch):
    monkeypatch.setattr(reader, "CHUNK", 20 * 256)
    with pytest.warns(SograndWarning, match="empty core"):
        results = list(sogrand.decode_stream(llr, CODE, "rtl", **LINK))
    assert [len(x.cut_short) for x in results] == [20, 20]


def test_counts_depend_on_neither_the_workers_nor_a_break(tmp_path, monkeypatch):
    monkeypatch.setattr(linked, "BLOCK", 32)
    monkeypatch.setattr(linked, "RUN_IN", 16)

    def run(frames, **more):
        return sogrand.bler(CODE, "rtl", 1.0, frames=frames, **LINK | more)["rtl"][0]

    whole = run(80, workers=1)
    run(45, workers=2, out=tmp_path / "run.csv")
    resumed = run(80, workers=2, out=tmp_path / "run.csv")
    assert [resumed[name] for name in COUNTS] == [whole[name] for name in COUNTS]
    assert whole.cut_frames > 0 == whole.stalls == whole.cut_short == whole.mismatches

    # With a run-in that reaches back to the first frame, the blocks count what one link does.
    monkeypatch.setattr(linked, "RUN_IN", 64)
    whole = run(80, workers=1)
    info, _, llr = sogrand.transmit(CODE, 1.0, 90)
    link = sogrand.decode(llr, CODE, "rtl", **LINK)
    assert whole.block_errors == (link.info != info)[:80].any(axis=(1, 2)).sum()
    assert whole.cut_frames == link.cut_short[:80].sum()
    assert whole.worst_link_latency_cycles == link.link_latency_cycles[:80].max()

    # Another link is another series, and starts from the first frame.
    for other in ({"interval": INTERVAL + 1}, {"keep_up": False}):
        assert run(8, out=tmp_path / "run.csv", **other).frames == 8
    assert len({row.series for row in run_file.read(tmp_path / "run.csv")}) == 3


def test_bler_prints_how_the_link_fared(cli):
    printed = cli(f"bler {FLAGS} --ebn0 1 --frames 30")
    assert "on 30 of 30 frames, with fixed stopped as early" in printed
    assert "rtl at 1 dB: 0 stalls" in printed


@pytest.mark.parametrize("said", [True, False])
def test_a_core_that_misreports_its_cuts_fails_the_run(said, monkeypatch):
    honest = Rtl.decode

    def decode(*arguments, **more):
        timed = honest(*arguments, **more)
        timed.clocks.cut_frames[:] = said
        return timed

    monkeypatch.setattr(Rtl, "decode", decode)
    with pytest.raises(SograndError, match="rtl differs from fixed"):
        sogrand.bler(CODE, "rtl", 1.5, frames=60, workers=1, **LINK)


@pytest.mark.parametrize(
    ("decoder", "options", "message"),
    [
        ("fixed", {"interval": 500}, "only rtl has clocks"),
        ("rtl", {"interval": 500, "isolated": True}, "--isolated"),
        ("rtl", {"interval": 0}, "interval"),
        ("rtl", {"interval": 2.5}, "interval"),
    ],
)
def test_an_interval_that_means_nothing_is_refused(decoder, options, message, llr):
    with pytest.raises(SograndError, match=message):
        sogrand.decode(llr, CODE, decoder, **options)
    with pytest.raises(SograndError, match=message):
        sogrand.bler(CODE, decoder, 1.0, **options)


def test_keep_up_without_a_link_warns_or_is_refused(llr):
    with pytest.warns(SograndWarning, match="back to back"):
        assert sogrand.decode(llr, CODE, "rtl", keep_up=True, **CORE).cut_short.any()
    with pytest.warns(SograndWarning, match="no effect on fixed"):
        sogrand.decode(llr, CODE, "fixed", keep_up=True)
    with pytest.raises(SograndError, match="--keep-up"):
        sogrand.floor(CODE, "rtl", 5, keep_up=True)

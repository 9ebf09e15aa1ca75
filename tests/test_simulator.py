"""Runs: their counts, their CSV, and what can go wrong midway."""

import csv
import resource
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from amaranth import Signal

import sogrand
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders import rtl
from sogrand_sim.reports import calibration
from sogrand_sim.runs.counts import binomial_interval
from sogrand_sim.runs.curves import ebn0_values
from sogrand_sim.runs.run import GRACE_SECONDS

RUN = "bler --code ebch-16-11 --decoder fixed --ebn0 2 --out run.csv"
BUDGET = 4  # seconds
COUNTS = ("frames", "block_errors", "bit_errors", "undetected_errors", "half_iterations", "queries")


def totals(path="run.csv"):
    with Path(path).open() as file:
        rows = list(csv.DictReader(file))
    return {name: sum(int(row[name]) for row in rows) for name in COUNTS}


def direct(**options):
    (point,) = sogrand.bler("ebch-16-11", "fixed", 2, **options)["fixed"]
    return {name: point[name] for name in COUNTS}


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def has_rows(path):
    return path.exists() and path.read_bytes().count(b"\n") > 1


def test_counts_are_those_of_decoding_the_same_frames():
    info, _, llr = sogrand.transmit("ebch-16-11", 2, 3000, seed=4)
    out = sogrand.decode(llr, "ebch-16-11", "fixed", trust_input=True)  # as `bler` counts
    wrong = (out.info != info).sum(axis=(1, 2))
    expected = (
        3000,
        (wrong > 0).sum(),
        wrong.sum(),
        (out.ok & (wrong > 0)).sum(),
        out.half_iterations.sum(),
        out.queries.sum(),
    )
    assert tuple(direct(frames=3000, seed=4).values()) == expected
    assert direct(errors=7, seed=4)["frames"] == np.flatnonzero(wrong)[6] + 1


def test_workers_do_not_change_the_counts():
    assert (
        direct(errors=150, workers=1) == direct(errors=150, workers=5) != direct(errors=150, seed=1)
    )


def test_a_run_is_extended_and_never_repeated(cli):
    cli(f"{RUN} --errors 20")
    first = Path("run.csv").read_bytes()
    cli(f"{RUN} --errors 20")
    assert Path("run.csv").read_bytes() == first
    cli(f"{RUN} --errors 90")
    assert Path("run.csv").read_bytes().startswith(first) and totals() == direct(errors=90)


def test_a_run_carries_on_from_a_cut_at_any_byte(cli):
    cli(f"{RUN} --errors 5")
    cli(f"{RUN} --errors 10")
    whole, expected = Path("run.csv").read_bytes(), totals()
    for size in [*range(0, len(whole), 23), *range(len(whole) - 4, len(whole))]:
        Path("run.csv").write_bytes(whole[:size])
        cli(f"{RUN} --errors 10")
        assert totals() == expected, size


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_run_survives_a_signal(blow, cli, tmp_path):
    command = [sys.executable, "-m", "sogrand", *f"{RUN} --frames 1e9 --workers 1".split()]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: has_rows(tmp_path / "run.csv"))
        with pytest.raises(sogrand.SograndError, match="another run is writing"):
            direct(frames=1, out="run.csv")
        process.send_signal(blow)
        error = process.communicate()[1]
    assert "Traceback" not in error and process.returncode == (130 if blow == signal.SIGINT else -9)
    frames = totals()["frames"] + 1000
    cli(f"{RUN} --frames {frames}")
    assert totals() == direct(frames=frames)


def test_a_full_disk_leaves_whole_rows(cli):
    cli(f"{RUN} --errors 5")
    before = Path("run.csv").read_bytes()
    limit = (len(before) + 50,) * 2
    done = subprocess.run(
        [sys.executable, "-m", "sogrand", *f"{RUN} --errors 10".split()],
        capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )  # fmt: skip
    assert done.returncode == 1 and "carries on" in done.stderr
    assert Path("run.csv").read_bytes() == before


@pytest.mark.parametrize(("change", "named"), [
    ("--seed 3", "seed"), ("--steps 8", "steps"), ("--puncture 4", "another code"),
    ("--code ebch-8-4", "another code"),
    ("--channel rician --k-factor 3 --fading-blocks 2", "channel"),
])  # fmt: skip
def test_unlike_runs_never_merge(change, named, cli):
    cli(f"{RUN} --errors 2")
    assert named in cli.fails(f"{RUN} --errors 4 {change}")


def test_a_run_of_format_1_still_opens(cli):
    stored = Path(__file__).parent / "release" / "0821e88" / "run-fixed.csv"
    Path("run.csv").write_bytes(stored.read_bytes())
    cli("plot run.csv --out run.png")
    assert "ran with --soft-output max-log" in cli(f"{RUN} --errors 30")
    assert "with --revision 1 for fixed" in cli.stderr
    assert "soft_output max-log, not sogrand" in cli.fails(f"{RUN} --soft-output sogrand")
    assert totals() == direct(errors=30, revision=1) != direct(errors=30)


def test_no_errors_is_a_bound(cli):
    assert "< 3.7e-03" in cli(
        "bler --code ebch-16-11 --decoder fixed --ebn0 9 --frames 1000 --plot a.svg"
    )
    assert binomial_interval(0, 1000) == pytest.approx((0, 1 - 0.025**0.001))
    assert binomial_interval(5, 10) == pytest.approx((0.187086, 0.812914))


@pytest.mark.parametrize(("text", "values"), [
    ("2", [2]), ("2,3.5", [2, 3.5]), ("2:0.25:2.5", [2, 2.25, 2.5]),
    ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]), ("1:-1:-1", [1, 0, -1]),
])  # fmt: skip
def test_ebn0_ranges_include_their_stop(text, values):
    assert ebn0_values(text) == values


def test_failures_are_saved_and_replayed(cli):
    for errors in (2, 5):
        cli(f"{RUN} --errors {errors} --save-failures bad.npz")
    saved = np.load("bad.npz")
    assert len(set(saved["frame"])) == len(saved["llr"]) == 5
    cli("decode bad.npz --code ebch-16-11 --decoder fixed --out again.npz")
    assert (np.load("again.npz")["bits"] != saved["sent"]).any(axis=(1, 2)).all()
    assert "not failures" in cli.fails(f"{RUN} --errors 6 --save-failures again.npz")


@pytest.mark.signoff_only
def test_a_failure_is_replayed_in_the_rtl_with_its_waveform(cli):
    cli(f"{RUN} --errors 5 --save-failures bad.npz")
    decode = "decode bad.npz --code ebch-16-11"
    cli(f"{decode} --decoder fixed --out all.npz")
    cli(f"{decode} --decoder rtl --profile compact --frame 3 --waveform w.vcd --out one.npz")
    assert (np.load("one.npz")["app"][0] == np.load("all.npz")["app"][3]).all()
    assert "m_axis_data_tvalid" in Path("w.vcd").read_text()


@pytest.mark.signoff_only
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path):
    distributed = pytest.importorskip("distributed")
    out, frames = tmp_path / "run.csv", 1_500_000
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        worker = [
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
        ]
        run = ["-m", "sogrand", *f"{RUN} --frames {frames} --scheduler {address}".split()]
        workers = [subprocess.Popen([sys.executable, *worker], cwd=tmp_path) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            with subprocess.Popen([sys.executable, *run], cwd=tmp_path) as client:
                wait_for(lambda: has_rows(out))
                workers[0].kill()
                assert totals(out)["frames"] < frames
        finally:
            for each in workers:
                each.kill()
                each.wait()
    assert client.returncode == 0 and totals(out) == direct(frames=frames)


@pytest.fixture
def bit_clock(monkeypatch):
    """Only the sending of frames moves this clock, so a busy machine cannot change a run's time."""
    ticks = []
    send = Link.frames

    def frames(link, ebn0_db, seed, first, count, *more):
        ticks.append(2e-5 * link.n * count)
        assert sum(ticks) < 3 * BUDGET, "the run does not end"
        return send(link, ebn0_db, seed, first, count, *more)

    monkeypatch.setattr(Link, "frames", frames)
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: sum(ticks))
    return time.monotonic


def test_a_run_shares_its_budget_among_its_points(bit_clock):
    limits = {"errors": 10**9, "seconds": BUDGET, "workers": 1}
    frames = sogrand.bler("ebch-16-11", "fixed", "0,0.5", **limits)["fixed"].frames
    assert BUDGET <= bit_clock() <= BUDGET + 2 * GRACE_SECONDS
    assert frames.min() > frames.max() / 2


def test_rtl_pays_for_its_core_once_however_many_tasks_there_are(monkeypatch):
    run = partial(sogrand.bler, "ebch-8-4", "rtl", 2, profile="compact", workers=1)
    run(frames=1)
    monkeypatch.setattr(rtl, "core_verilog", lambda _: pytest.fail("the Verilog was read again"))
    monkeypatch.setattr(Signal, "__init__", lambda *_, **__: pytest.fail("a block was built again"))
    assert run(frames=100)["rtl"].frames == [100]


@pytest.mark.parametrize("figure", [2, 4, 8, 12])
def test_a_figure_is_drawn_within_its_budget(figure, cli, monkeypatch, bit_clock):
    monkeypatch.setitem(sys.modules, "sionna.phy.fec", None)
    monkeypatch.setattr(calibration, "BATCH", 50)
    cli(f"reproduce {figure} --seconds {BUDGET} --workers 1")
    assert BUDGET <= bit_clock() <= BUDGET + 2 * GRACE_SECONDS
    assert Path(f"figure-{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert has_rows(Path(f"figure-{figure}.csv"))
    assert ("the paper's points alone" in cli.stderr) == (figure > 4)

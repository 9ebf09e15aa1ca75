"""Counts never mix two arithmetics: not from a cluster's workers, and not in a resumed run."""

import csv
import math
import pickle
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand.options import SETTINGS, Options, channel_options
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.runs import run_file
from sogrand_sim.runs.curves import to_curves
from sogrand_sim.runs.digests import arithmetic_digest
from sogrand_sim.runs.workers import Deadline

RELEASE = Path(__file__).parent / "release" / "7099698"
RUN = "bler --code ebch-16-11 --decoder fixed --ebn0 1 --workers 1 --out run.csv"
# Each makes a sogrand that differs under the same settings, and has words that say how.
CHANGES = {
    "decoder": (
        "from sogrand_sim.decoders.decoder import Decoder as owner\n"
        "name, old = '__call__', owner.__call__\n"
        "new = lambda self, llr: old(self, 0.95 * llr)\n",
        "other results from fixed",
    ),
    "channel": (
        "from sogrand_sim.channels.link import Link as owner\n"
        "name, old = 'frames', owner.frames\n"
        "new = lambda self, ebn0_db, *rest: old(self, ebn0_db + 0.01, *rest)\n",
        "other frames",
    ),
    "default": (
        "from sogrand_model.settings import Settings as owner\nname, new = 'iteration_limit', 30\n",
        "iterations",
    ),
}


def digest(code, decoder, **options):
    chosen = Options(code, options, SETTINGS, channel_options())
    return arithmetic_digest(chosen.link, Decoder(decoder, chosen.structure, chosen.settings))


@pytest.fixture
def change(monkeypatch):
    """Change this process's sogrand, until the test ends."""

    def apply(what):
        made = {}
        exec(CHANGES[what][0], made)
        monkeypatch.setattr(made["owner"], made["name"], made["new"])
        arithmetic_digest.cache_clear()
        return CHANGES[what][1]

    yield apply
    arithmetic_digest.cache_clear()


@pytest.mark.parametrize("what", ["decoder", "channel"])
@pytest.mark.parametrize("released", [False, True])
def test_a_run_refuses_other_code(released, what, cli, change):
    before = (RELEASE / "run-max-log.csv").read_bytes() if released else b""
    Path("run.csv").write_bytes(before)
    cli(f"{RUN} --frames 80")
    assert Path("run.csv").read_bytes().startswith(before)
    with Path("run.csv").open() as file:
        assert ("digest" in csv.DictReader(file).fieldnames) != released
    (curve,) = to_curves(run_file.read("run.csv"))
    assert curve.points[1].frames == 80
    words = change(what)
    assert words in cli.fails(f"{RUN} --frames 100")
    assert words in cli.fails(f"{RUN} --frames 100 --ebn0 2")


def test_two_arithmetics_are_drawn_apart(cli, change):
    cli(f"{RUN} --frames 40")
    shutil.move("run.csv", "first.csv")
    cli(f"{RUN} --frames 40 --seed 1")
    assert len(to_curves(run_file.read("first.csv") + run_file.read("run.csv"))) == 1
    Path("run.csv").unlink()
    change("decoder")
    cli(f"{RUN} --frames 40 --seed 1")
    assert len(to_curves(run_file.read("first.csv") + run_file.read("run.csv"))) == 2


@pytest.mark.parametrize("decoder", ["float", "unquantised", "pyndiah"])
def test_a_floating_digest_sees_past_rounding_and_no_further(decoder, monkeypatch):
    call = Decoder.__call__
    random = np.random.default_rng(0)

    def off_by(error):
        def noisy(self, llr):
            return call(self, llr * (1 + error * random.normal(size=llr.shape)))

        monkeypatch.setattr(Decoder, "__call__", noisy)
        arithmetic_digest.cache_clear()
        return digest("ebch-16-11", decoder, puncture=9)

    try:
        assert {off_by(1e-15) for _ in range(3)} == {off_by(0)} != {off_by(1e-3)}
    finally:
        arithmetic_digest.cache_clear()


def test_a_setting_at_its_default_leaves_the_digest():
    slow = {"steps": 5000, "iterations": 100}
    printed = sogrand.info("ebch-16-7", structure="product", **slow)["hardware"]
    given = {name: printed[name] for name in ("soft_output", "offset", "ranks", "list_size")}
    assert digest("ebch-16-7", "fixed", **slow) == digest("ebch-16-7", "fixed", **slow, **given)
    assert digest("ebch-16-7", "rtl") == digest("ebch-16-7", "fixed")


def test_a_digest_bounds_the_work_of_a_frame_that_would_take_hours(monkeypatch):
    call, results = Decoder.__call__, []
    monkeypatch.setattr(Decoder, "__call__", lambda *x: results.append(call(*x)) or results[-1])
    digest("bch-63-18", "float", iterations=255, query_limit=10**9)
    assert 0 < results[0].queries.sum() < 10**7


def test_a_deadline_travels_as_a_duration(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    sent = [pickle.dumps(each) for each in (Deadline(103.0), Deadline())]
    monkeypatch.setattr(time, "monotonic", lambda: 7000.0)
    assert [pickle.loads(each).seconds_left for each in sent] == [3, math.inf]


def test_a_cluster_refuses_each_worker_with_other_code(cli, tmp_path):
    """One worker is changed in turn, after it has done tasks of another point."""
    distributed = pytest.importorskip("distributed")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", "--nthreads", "1"]
    command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
            )
        )
        address = cluster.scheduler_address
        worker = stack.enter_context(
            subprocess.Popen([*command, address], cwd=tmp_path, stderr=subprocess.DEVNULL)
        )
        stack.callback(worker.kill)
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        run = RUN.replace("--workers 1", f"--scheduler {address}")

        def on_worker(script):
            client.run(lambda: exec(script, {}))

        cli(f"{run} --frames 50")
        assert cli(f"{RUN} --frames 50") == cli(f"{RUN} --frames 50 --out local.csv")
        for seed, (script, words) in enumerate(CHANGES.values(), 1):
            # A new link, of which the worker remembers nothing.
            again = f"{run} --frames 50 --out new.csv --shorten {seed}"
            on_worker(f"{script}owner.kept = vars(owner)[name]; setattr(owner, name, new)")
            error = cli.fails(again)
            assert words in error and "a worker on" in error
            on_worker(f"{script}setattr(owner, name, owner.kept)")
        on_worker("import sys; sys.modules['sogrand_sim.runs.workers'] = None")
        assert "install the same sogrand" in cli.fails(f"{run} --frames 100")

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
from types import SimpleNamespace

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
        "new = lambda self, llr, old=old: old(self, 0.95 * llr)\n",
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


@pytest.mark.parametrize(
    ("decoder", "results"),
    [
        ("fixed", "02e33a39"),
        ("float", "bd7ea9b5"),
        ("unquantised", "f7305d5b"),
        ("pyndiah", "5ebff382"),
    ],
)
def test_a_digest_never_changes(decoder, results):
    """Stored runs would be refused if it did, on another processor or in a later release."""
    options = {"revision": 2, "modulation": "16qam", "puncture": 9}
    assert digest("ebch-16-7", decoder, **options) == f"99d14f4c-{results}"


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


@pytest.fixture
def cluster():
    """Our own. It has a `client`, and `add_worker` starts a process that joins it."""
    distributed = pytest.importorskip("distributed")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", "--nthreads", "1"]
    command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
    with ExitStack() as stack:
        local = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        )
        address = stack.enter_context(local).scheduler_address

        def add_worker(*options):
            worker = subprocess.Popen([*command, *options, address], stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(worker).kill)

        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        yield SimpleNamespace(address=address, client=client, add_worker=add_worker)


@pytest.mark.signoff_only
def test_a_cluster_refuses_each_worker_with_other_code(cli, cluster):
    cluster.add_worker()
    cluster.client.wait_for_workers(1, timeout=120)
    run = RUN.replace("--workers 1", f"--scheduler {cluster.address}")

    def on_worker(script):
        cluster.client.run(lambda: exec(script, {}))

    for i, (script, words) in enumerate(CHANGES.values(), 1):
        on_worker(f"{script}owner.kept = vars(owner)[name]; setattr(owner, name, new)")
        error = cli.fails(f"{run} --frames 50 --shorten {i}")  # a code that it has not yet checked
        assert words in error and "a worker on" in error
        on_worker(f"{script}setattr(owner, name, owner.kept)")

    # One that joins a run under way adds nothing to it.
    script, words = CHANGES["decoder"]
    Path("changed.py").write_text(f"{script}setattr(owner, name, new)")
    late = {"errors": 10**9, "seconds": 200, "scheduler": cluster.address}
    sogrand.bler("ebch-16-11", "fixed", 1, frames=50, out="run.csv", **late)
    cluster.add_worker("--preload", "changed.py")
    with pytest.raises(sogrand.SograndError, match=words):
        sogrand.bler("ebch-16-11", "fixed", 1, out="run.csv", **late)
    (curve,) = to_curves(run_file.read("run.csv"))
    (local,) = sogrand.bler("ebch-16-11", "fixed", 1, frames=curve.points[1].frames)["fixed"]
    assert curve.points[1].half_iterations == local.half_iterations

    on_worker("import sys; sys.modules['sogrand_sim.runs.workers'] = None")
    assert "cannot read its task" in cli.fails(f"{run} --frames 1 --out other.csv")

"""Ctrl-C may fall on any line that writes. Each test tries them all, one after another."""

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sogrand
from measure import provenance
from sogrand_hdl.export import folder
from sogrand_hdl.export.banner import signature
from sogrand_model.families import by_name
from sogrand_model.structure import Structure
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.runs import failures, run_file, tally, tasks
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.pools import open_pool
from sogrand_sim.runs.run import Budget, simulate
from sogrand_support import storage


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # which would take most of the time


def interrupted(action, modules, start=lambda: None, visits=2):
    """Run the action again and again, from `start` in an empty folder, and yield after each
    interrupt. One falls before each of the first `visits` to each line of these modules."""
    files = {module.__file__ for module in modules}
    tried = set()
    while True:
        for path in Path().iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        start()
        seen = []

        def trace(frame, event, _, seen=seen):
            if frame.f_code.co_filename not in files:
                return None
            if event == "line":
                line = (frame.f_code.co_filename, frame.f_lineno)
                seen.append(line)
                place = (line, seen.count(line))
                if place not in tried and place[1] <= visits:
                    tried.add(place)
                    raise KeyboardInterrupt  # which also ends the tracing
            return trace

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            action()
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(before)
        yield seen[-1]
    assert len(tried) > 10


def contents():
    return {str(path): path.read_text() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("rows_between_tasks", [False, True])
def test_a_run_loses_doubles_and_renumbers_nothing(rows_between_tasks, monkeypatch):
    if rows_between_tasks:
        monkeypatch.setattr(tasks, "ROW_SECONDS", (0.0, 0.0))
    structure = Structure(by_name("ebch-8-4"))
    point = Point(Link(structure), Decoder("fixed", structure), -2.0, 0)
    frames = 9
    each = [replace(point.count(i, 1).until(np.inf), seconds=0) for i in range(frames)]
    failing = [i for i, counts in enumerate(each) if counts.block_errors]
    assert 1 < len(failing) < frames
    tallies = []

    class Watched(tally.Tally):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            tallies.append(self)

    monkeypatch.setattr("sogrand_sim.runs.run.Tally", Watched)

    def run():
        with run_file.open_run("run.csv") as file:
            bad = failures.FailureFile("bad.npz", point.link)
            simulate([point], Budget(frames=frames), file, pool, failures=bad)

    def saved_frames():
        end = 0
        for row in run_file.read("run.csv") if Path("run.csv").stat().st_size else ():
            assert row.first_frame == end
            assert replace(row.counts, seconds=0) == sum(each[end : row.end], Counts())
            end = row.end
        return end

    modules = (run_file, tally, tasks, failures)
    with open_pool(1) as pool:
        for line in interrupted(run, modules, tallies.clear):
            counted = tallies[0].next_frame if tallies else 0
            assert (saved_frames() if Path("run.csv").exists() else 0) == counted, line
            run()
            assert saved_frames() == frames, line
            with np.load("bad.npz") as bad:
                assert bad["frame"].tolist() == failing and len(bad["llr"]) == len(failing), line
            assert sorted(map(str, Path().iterdir())) == ["bad.npz", "run.csv"], line


def test_the_first_row_outlives_an_interrupt_of_every_sync(monkeypatch):
    def sync(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(KeyboardInterrupt):
        sogrand.bler("ebch-8-4", "fixed", 2, frames=20, workers=1, out="run.csv")
    assert run_file.read("run.csv")[0].first_frame == 0


def test_a_file_is_old_or_new():
    def start():
        Path("a").write_text("old")

    for line in interrupted(lambda: storage.write_text("a", "new"), [storage], start):
        assert contents() in ({"a": "old"}, {"a": "new"}), line


@pytest.mark.parametrize("exists", [False, True])
def test_a_cores_folder_is_old_or_new(exists):
    def core(text, *names):
        return {name: f"// {signature(name)} {text}" for name in names}

    old = core("old", "a.v", "b.v", "c.v", "d.v") | {"mine.txt": "mine"} if exists else {}
    new = core("new", "a.v", "b.v", "e.v")
    after = new | {"mine.txt": "mine"} if exists else new
    allowed = [{f"ip/{name}": text for name, text in files.items()} for files in (old, after)]

    def start():
        if exists:
            storage.write_folder("ip", old)

    for line in interrupted(lambda: folder.replace_ours("ip", new), [storage, folder], start, 9):
        assert contents() in allowed and not list(Path().rglob(".draft*")), line
    assert contents() == allowed[1]


def test_a_measurement_is_stale_until_it_is_whole():
    path = Path("run.csv")
    record = Path("made-by.json")

    def measurement(steps):
        def complete():
            for frames in (10, 20):
                sogrand.bler("ebch-8-4", "fixed", 2, frames=frames, steps=steps, out=path)

        return provenance.Measurement(path, lambda: {"fixed": str(steps)}, complete, is_run=True)

    def is_whole():
        rows = run_file.read(path)
        return [(row.series.arithmetic["steps"], row.end) for row in rows] == [(4, 10), (4, 20)]

    new = measurement(4)
    for line in interrupted(
        lambda: new.refresh(record), [provenance], lambda: measurement(8).refresh(record)
    ):
        assert new.stale(record) or is_whole(), line
        new.refresh(record)
        assert is_whole() and not new.stale(record), line

import multiprocessing
import os
import signal
import time

import pytest

from sogrand_support.storage import cached, whole_file


def _build_slowly(log):
    def build(path):
        with log.open("a") as file:
            file.write("built\n")
        path.write_text("half")
        time.sleep(0.5)
        path.write_text("whole")

    assert cached("thing", build).read_text() == "whole"


def _die_building():
    cached("thing", lambda path: (path.write_text("half"), os.kill(os.getpid(), signal.SIGKILL)))


def _run(*jobs):
    processes = [multiprocessing.get_context("fork").Process(target=f, args=a) for f, *a in jobs]
    for process in processes:
        process.start()
    return [process.join() or process.exitcode for process in processes]


def test_the_cache_is_shared_and_outlives_a_killed_build(tmp_path, monkeypatch):
    monkeypatch.setenv("SOGRAND_CACHE", str(tmp_path / "cache"))
    assert _run((_die_building,)) == [-signal.SIGKILL]
    assert _run((_build_slowly, tmp_path / "log"), (_build_slowly, tmp_path / "log")) == [0, 0]
    assert (tmp_path / "log").read_text() == "built\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "out") as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]

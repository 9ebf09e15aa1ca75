"""Runs on machines, clusters and files that are not as they should be."""

import csv
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand_sim.reports import plots
from sogrand_sim.runs import run_file
from sogrand_sim.runs.curves import to_curves
from sogrand_support.scratch import scratch_folder

FAULTS = Path(__file__).parent / "data/faults"
RUN = "bler --code ebch-16-11 --decoder fixed --ebn0 1 --out run.csv"


def table(rows, delimiter=",", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue()


SAVED = {
    "tabs, UTF-16": lambda rows: table(rows, "\t", "\r\n").encode("utf-16"),
    "reordered, no last newline": lambda rows: table([x[::-1] for x in rows]).strip().encode(),
    "pandas": lambda rows: table([[i or "", *x] for i, x in enumerate(rows)]).encode("utf-8-sig"),
    "notes in cp1252": lambda rows: table([[*x, "größer"] for x in rows], ";").encode("cp1252"),
    "decimal commas": lambda rows: b"sep=;\n" + table(rows, ";").replace(";1.0;", ";1,0;").encode(),
    "semicolons": lambda _: (FAULTS / "run-semicolons.csv").read_bytes(),
    "added column": lambda _: (FAULTS / "run-added-column.csv").read_bytes(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_run_that_a_spreadsheet_saved_carries_on(form, cli):
    cli(f"{RUN} --frames 200")
    saved = SAVED[form](list(csv.reader(Path("run.csv").read_text().splitlines())))
    Path("run.csv").write_bytes(saved)
    before = run_file.read("run.csv")
    cli(f"{RUN} --frames 300")
    cli("plot run.csv --out run.png")
    after = run_file.read("run.csv")
    assert Path("run.csv").read_bytes().startswith(saved) and after[: len(before)] == before
    assert (after[len(before)].first_frame, after[-1].end) == (200, 300)


def test_a_run_is_not_written_under_the_name_of_another_format(cli):
    assert "CSV" in cli.fails(RUN.replace("run.csv", "run.npz"))


def test_what_bler_returned_is_drawn(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "save", lambda figure, _: drawn.append(figure.axes[0]))
    runs = [
        sogrand.bler("ebch-8-4", "float,fixed", [0, 2, 6], frames=500, **x)
        for x in ({}, {"puncture": 1}, {"iterations": 2})
    ]
    sogrand.plot([*runs, runs[0]["fixed"][:2]], tmp_path / "a.png")
    lines, labels = drawn[0].get_legend_handles_labels()
    assert len(set(labels)) == len(labels) == 7
    for (line, *_), label in zip(lines, labels, strict=True):
        assert line.get_color() == plots.COLOURS[label[:5]]
        assert list(line.get_xdata()) == [0, 2]  # 6 dB has too few errors for a line
    with pytest.raises(SograndError, match="not int"):
        sogrand.plot(3, tmp_path / "a.png")


@pytest.mark.parametrize("figure", [2, 4])
def test_calibration_plots_keep_each_decoders_colour(figure, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "save", lambda picture, _: drawn.append(picture.axes[0]))
    sogrand.reproduce(figure, tmp_path, frames=200)
    handles, labels = drawn[0].get_legend_handles_labels()
    assert len(set(labels)) == len(labels) >= 6
    owners = {colour: name for name, colour in plots.COLOURS.items() if name != "rtl"}
    for handle, label in zip(handles, labels, strict=True):
        line, name = handle[0] if isinstance(handle, tuple) else handle, label.partition(":")[0]
        assert owners.get(line.get_color()) == (name if name in plots.COLOURS else None)


def test_the_default_decoders_are_those_that_take_the_code(cli):
    assert "fixed" not in cli("bler --code bch-31-11 --structure block --ebn0 9 --frames 1")
    assert "only float runs, since" in cli.stderr
    for code in ("crc-8-7-1", FAULTS / "spc.txt"):
        assert "fixed" in cli("bler --ebn0 5 --frames 50 --code", code)


def test_a_crc_says_which_polynomial_it_is(cli):
    for command in ("info", "bler --decoder float --structure block --ebn0 5 --frames 1"):
        assert "x^11 + x^10 + x^6 + x + 1" in cli(f"{command} --code crc-31-20-621")


def test_a_time_limit_ends_a_frame_that_would_take_hours():
    with pytest.warns(SograndWarning, match="no frame of float was finished"):
        assert not sogrand.bler(
            "bch-127-64", "float", 0, seconds=0.1, iterations=255, query_limit=10**7
        )


@pytest.mark.signoff_only
def test_no_cache_and_a_tmpdir_with_a_space(tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "file").touch()
    env = {"TMPDIR": str(tmp_path / "a b"), "SOGRAND_CACHE": str(tmp_path / "file/cache")}
    script = (
        "from sogrand import *; print(decode([1,2,-3], 'spc-3-2', 'rtl', structure='block').bits)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | env, capture_output=True, text=True
    )
    assert done.stdout == "[1 0 1]\n" and "SOGRAND_CACHE" in done.stderr, done.stderr
    assert not list((tmp_path / "a b").iterdir())


@pytest.fixture
def scheduler():
    """Our own, with no workers, in a process that can be killed."""
    with scratch_folder() as folder:
        file = folder / "scheduler.json"
        command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
        command += ["--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(
            [*command, "--scheduler-file", file], stderr=subprocess.DEVNULL
        ) as process:
            while not (file.exists() and "}" in file.read_text()):
                assert process.poll() is None
                time.sleep(0.1)
            yield file.read_text().split('"address": "')[1].split('"')[0], process
            process.kill()


@pytest.mark.signoff_only
def test_a_cluster_with_no_workers_and_then_no_scheduler(scheduler, cli):
    address, process = scheduler
    cli(f"{RUN} --frames 50")
    before = Path("run.csv").read_bytes()
    cli(f"{RUN} --seconds 0.5 --scheduler {address}")
    assert "has no workers" in cli.stderr
    command = [sys.executable, "-m", "sogrand", *f"{RUN} --scheduler {address}".split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert "has no workers" in run.stderr.readline()
        process.kill()
        (error,) = [
            line for line in run.stderr.read().splitlines() if "frames" not in line and line.strip()
        ]
    assert run.returncode == 1 and f"{address} has gone" in error
    assert Path("run.csv").read_bytes() == before
    assert to_curves(run_file.read("run.csv"))[0].points[1.0].frames == 50


def test_a_result_too_large_for_memory_says_what_it_needs(monkeypatch):
    def full(*_):
        raise MemoryError

    monkeypatch.setattr("sogrand_sim.runs.batch.decode_frames", full)
    with pytest.raises(SograndError, match=r"needs 0\.2 GiB"):
        sogrand.decode(np.broadcast_to(np.int8(-3), (2**18, 64)), "ebch-8-4")

"""Nothing that was compiled, run or measured before an edit is taken for what comes after it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sogrand
from measure.provenance import Measurement, run_measurement
from sogrand_model.families import by_name
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.runs import run_file
from sogrand_sim.runs.montecarlo import Point

ROOT = Path(__file__).parent.parent
PARTS = ("model", "hdl", "sim")


@pytest.fixture
def copy(tmp_path):
    """The source in a folder of its own. `copy.run` prints an expression there, with one cache."""

    class Copy:
        def edit(self, name, old, new):
            text = (tmp_path / name).read_text()
            assert text.count(old) == 1
            (tmp_path / name).write_text(text.replace(old, new))

        def run(self, script):
            env = {"PYTHONPATH": os.pathsep.join(str(tmp_path / part) for part in PARTS)}
            env |= {"SOGRAND_CACHE": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
            command = [sys.executable, "-c", f"import sogrand\n{script}"]
            return subprocess.check_output(command, env=os.environ | env, text=True)

    for part in PARTS:
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
    return Copy()


@pytest.mark.signoff_only
def test_an_edit_to_a_part_of_a_kernel_changes_the_result(copy):
    script = "print(sogrand.bler('ebch-16-11', 'fixed', 3, frames=100)['fixed'].block_errors[0])"
    assert int(copy.run(script)) < 5
    copy.edit("sim/sogrand_sim/kernels/fixed_word.py", "e * alpha", "e * 0")
    assert int(copy.run(script)) > 50


@pytest.mark.signoff_only
def test_an_edit_in_a_subfolder_changes_the_verilog(copy):
    script = (
        "from tb.cases import resolve; from sogrand_hdl.export.verilog import core_verilog\n"
        "print(core_verilog(resolve({'code': 'ebch-8-4', 'structure': 'block'})[2]))"
    )
    assert "edited" not in copy.run(script)
    copy.edit("hdl/sogrand_hdl/component/sorter.py", "marks its last", "edited")
    assert "edited" in copy.run(script)


@pytest.mark.signoff_only
def test_a_core_is_not_credited_with_the_run_of_another(cli):
    run = "bler --code ebch-8-4 --structure block --decoder rtl --ebn0 2 --frames 40 --out r.csv"
    for options, frames in (("--slots 2", 40), ("--slots 2", 40), ("--slots 4", 80)):
        assert "on 40 of 40 frames" in cli(f"{run} {options}")
        assert sum(row.counts.frames for row in run_file.read("r.csv")) == frames
    assert "steps" in cli.fails(f"{run} --steps 3")


def test_only_the_rows_of_a_changed_decoder_are_measured_again(tmp_path):
    path, record, runs = tmp_path / "run.csv", tmp_path / "made-by.json", []
    structure = Structure(by_name("ebch-8-4"))

    def measurement(steps):
        def run():
            runs.append({row.series.decoder for row in run_file.read(path)} if runs else set())
            sogrand.bler("ebch-8-4", "float,fixed", 2, frames=50, steps=steps, out=path)

        decoders = [Decoder(name, structure, Settings(steps=steps)) for name in ("float", "fixed")]
        return run_measurement(path, [Point(Link(structure), x, 2.0, 0) for x in decoders], run)

    measurement(8).refresh(record)
    assert (measurement(8).stale(record), measurement(4).stale(record)) == ([], ["fixed"])
    measurement(4).refresh(record)
    assert runs == [set(), {"float"}] and not measurement(4).stale(record)


def test_a_report_is_kept_until_its_maker_changes(tmp_path):
    path, record, made = tmp_path / "report", tmp_path / "made-by.json", []
    for verilog in "aab":
        Measurement(
            path, lambda x=verilog: {"core": x}, lambda x=verilog: made.append(path.write_text(x))
        ).refresh(record)
        assert path.read_text() == verilog
    assert len(made) == 2
